"""Plugins that find feasible points, which give the other side of the enclosure and so the cutoff."""
