"""`live.track`: its side in the caller, and the supervisor that it starts."""
