"""The bounds past which input is refused. docs/limits.md explains them."""

MIN_FRAME_SIDE = 16
MAX_FRAME_SIDE = 8192
MAX_FRAME_PIXELS = 7680 * 4320
MAX_LOOK_AHEAD = 120
MAX_RECENT_FRAMES = 60
MAX_RECENT_BYTES = 96 * 2**20
MAX_TARGETS = 256
MAX_PARTICLES = 5000
MAX_OUTLINE_POINTS = 20_000
MAX_LANDMARKS = 1000
MAX_REGIONS = 32  # of each kind
MAX_REGION_POINTS = 100
MAX_COORDINATE = 100_000
MAX_REQUEST_BYTES = 16 * 2**20
MAX_TEXT_BYTES = 256 * 2**20
MAX_TRAVELLING_BYTES = 64 * 2**20
MAX_BREAK_SECONDS = 30.0
"""Automatic targets keep their ids through a break in the video that is no longer."""
