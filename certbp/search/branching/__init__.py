"""Plugins that divide a node into smaller ones."""
