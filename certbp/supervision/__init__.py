"""The clock, and the processes that keep a search to it. Start at `supervisor`."""
