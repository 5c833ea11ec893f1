"""Separators: each adds inequalities that the relaxation lacks."""
