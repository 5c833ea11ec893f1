"""Builds the proof of a bound from the pieces that the search finds."""
