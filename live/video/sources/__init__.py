"""Files, network cameras and webcams, each read as upright 8-bit 4:2:0 frames."""
