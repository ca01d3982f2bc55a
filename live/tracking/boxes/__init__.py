"""The methods that follow a box, and their cues."""
