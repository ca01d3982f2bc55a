"""The methods that sample outlines, and the search for a model's shape."""
