"""Splines, normal lines, and the methods that follow outlines."""
