"""What starts, feeds and watches the nodes."""
