"""Follows the things that a detector names."""
