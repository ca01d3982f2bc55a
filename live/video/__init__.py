"""Video in, and video with overlays out."""
