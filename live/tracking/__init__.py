"""Follows targets from frame to frame."""
