"""Draws overlays, and writes video."""
