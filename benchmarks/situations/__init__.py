"""Generated situations that break trackers in the field, each at any size, speed and rate.

A person who looks at these boxes has no doubt about the right ids. Sizes are in pixels, speeds in
box widths per second, and every box gets a little noise.
"""

from benchmarks.situations import camera, looks, motion, occlusion, scores
from benchmarks.situations.stage import SITUATIONS, drawn, idf1

__all__ = ["SITUATIONS", "camera", "drawn", "idf1", "looks", "motion", "occlusion", "scores"]
