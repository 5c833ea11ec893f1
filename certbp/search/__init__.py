"""Branch and bound by plugins. Start at `strategy`, which grows a `tree` for each of the `configurations`."""
