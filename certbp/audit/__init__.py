"""Published claims and the proofs that came with them. These readers run no code from a file, and are not trusted."""
