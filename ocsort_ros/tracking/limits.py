"""Bounds on the input, far above real use, that keep time and memory per frame bounded."""

MAX_DETECTIONS = 4_000  # per frame; a frame with more is refused
MAX_TRACKS = 8_000  # alive at once; at the limit no track starts

# Between these, in pixels, no area or variance overflows or vanishes.
MIN_SIZE = 1e-12
MAX_COORDINATE = 1e15
