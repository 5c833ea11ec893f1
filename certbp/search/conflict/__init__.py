"""Conflict analysis: clauses that are learnt from closed nodes."""
