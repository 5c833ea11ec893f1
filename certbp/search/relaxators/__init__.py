"""Plugins that close a node, by proving a bound on the objective in it or that it is empty."""
