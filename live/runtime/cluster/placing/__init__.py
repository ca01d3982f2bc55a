"""Has Ray place the cameras and restart them. The launcher itself never imports Ray."""
