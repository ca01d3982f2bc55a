"""Starts the nodes, routes their messages, and restarts them."""
