"""One tree of nodes, which `engine` grows with the plugins that `plans` chooses for a problem. Start at `strategy`."""
