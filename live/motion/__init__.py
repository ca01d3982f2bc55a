"""How the camera and the things before it moved between frames."""
