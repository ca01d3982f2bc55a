"""`Node`, and what runs inside a node's process."""
