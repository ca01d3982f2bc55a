"""Steers a pan-and-tilt camera by what its picture shows.

Places are in views: 1 is the picture's width across, and its height down. Home is at 0, 0. A frame's time is
when it arrives if nothing holds it up, on the same clock as the commands.
"""
