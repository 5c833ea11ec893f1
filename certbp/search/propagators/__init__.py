"""Plugins that narrow a node by facts, each proved once and kept for the whole subtree."""
