"""Plugins that add rows which the relaxation's solution breaks."""
