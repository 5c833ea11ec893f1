"""What several plugins of one tree work out about a node: its convex or linear program, or its prover."""
