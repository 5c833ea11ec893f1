"""The follower's responses and the rows' worst cases, and the proofs that a point is feasible."""
