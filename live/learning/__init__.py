"""Learns how a thing is shaped and how it moves."""
