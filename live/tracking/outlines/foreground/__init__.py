"""The probability that each pixel round an outline is the target's (thesis 3.4.2)."""
