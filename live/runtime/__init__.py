"""Runs the nodes as processes."""
