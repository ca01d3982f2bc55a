"""Zones, lines, and what happens at them."""
