"""Branching rules: each divides a node into smaller ones."""
