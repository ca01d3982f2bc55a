"""What runs on a camera's machine."""
