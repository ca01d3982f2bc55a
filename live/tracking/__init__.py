"""The particle filter, the methods built on it, and the life of a target."""
