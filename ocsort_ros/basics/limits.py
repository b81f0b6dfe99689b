"""Bounds on the input, far above real use, that keep time and memory per frame bounded."""

MAX_DETECTIONS = 4_000  # per frame; a frame with more is refused
MAX_TRACKS = 8_000  # alive at once; at the limit no track starts
MAX_REMEMBERED = 500  # tracks kept beyond their coasting; the longest unseen go first
MAX_AWAY = 200  # identities remembered without a track; the longest away go first
MAX_TOUCHING_PAIRS = 150_000  # in one round; a frame whose own boxes make so many is refused
MAX_PAIRS = 350_000  # up to here a round can look at every pair, and beyond at those that touch

# Between these, in pixels, no area or variance overflows or vanishes.
MIN_SIZE = 1e-12
MAX_COORDINATE = 1e15
