"""The supervisor's side of the nodes that serve all cameras."""
