"""The still scene, and what differs from it."""
