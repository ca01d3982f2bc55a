"""The particle filter, and what a method is."""
