"""The methods that follow an outline, with their splines, normal lines and shape models."""
