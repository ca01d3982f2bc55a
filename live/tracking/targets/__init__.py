"""A target's life, whichever method follows it."""
