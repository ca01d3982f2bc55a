"""The stabiliser, camera geometry and heights."""
