"""Bounds on the input, far above real use, that keep time and memory per frame bounded."""

from typing import Final

MAX_DETECTIONS: Final = 4_000  # per frame; a frame with more is refused
MAX_TRACKS: Final = 8_000  # alive at once; at the limit no track starts
MAX_MEASUREMENTS: Final = 1_000  # per frame in metres; a frame with more tracks is refused there
MAX_CAMERAS: Final = 64  # in one fusion
MAX_OBJECTS: Final = 4_000  # alive at once; at the limit no object starts
MAX_REMEMBERED: Final = 500  # tracks kept beyond their coasting; the longest unseen go first
MAX_AWAY: Final = 200  # identities remembered without a track; the longest away go first
MAX_TOUCHING_PAIRS: Final = 150_000  # in one round; a frame whose own boxes make so many is refused
MAX_JUDGED_PAIRS: Final = 30_000  # by their likelihood, in one round; the nearest count
MAX_PAIRS: Final = 350_000  # up to here a round can look at every pair, and not only touching

# Between these, in pixels, no area or variance overflows or vanishes.
MIN_SIZE: Final = 1e-12
MAX_COORDINATE: Final = 1e15
TINY: Final = 1e-30  # added to a divisor that may be zero
