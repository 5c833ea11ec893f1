"""One tree, grown by several workers. The coordinator holds it, and lends open nodes to their copies of it."""
