"""From floating Gram matrices to exact rational ones: find the face, round, correct, and write the witness."""
