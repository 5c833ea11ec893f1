"""Propagators: each tightens ranges by facts, which are proved once and hold in the whole subtree."""
