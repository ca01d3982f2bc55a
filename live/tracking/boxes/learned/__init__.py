"""What a pretrained network adds to `fused`."""
