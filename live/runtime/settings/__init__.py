"""What a run is told to do, and the checks before it starts."""
