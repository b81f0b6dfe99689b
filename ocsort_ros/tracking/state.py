"""All that a tracker remembers. Its parts hold only settings, so they can be swapped as it runs."""

from __future__ import annotations

import math
from collections import Counter
from typing import Final

from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.appearance.gallery import Gallery
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.motion.noise import NoiseEstimate
from ocsort_ros.tracking.scores import ScoreEstimate
from ocsort_ros.tracking.track import Track

_LONGEST_SKIP: Final = 0.55  # seconds
_GAPS: Final = 4  # that must agree


class Cadence:
    """Tells a frame in which the detector found nothing from one that it skipped.

    A detector that runs on every Nth frame may send empty messages in between. Those are no
    misses, and can be told by their regularity.

    Attributes:
        frame: The number of the latest frame on which the detector ran, counting only those.
        period: The usual seconds between two such frames.
        ran: Whether the current frame is one.
    """

    def __init__(self) -> None:
        self.frame = 0
        self.period = 0.0
        self.ran = False
        self._stride = 0  # frames from one run to the next; 0 while unknown
        self._filled = 0  # the latest frame that had detections
        self._gaps: list[int] = []

    def advance(self, clock: Clock, is_empty: bool) -> None:
        """Move on to the clock's frame."""
        gap, step = clock.frame - self._filled, clock.usual_step
        if not is_empty:
            if self._filled:
                self._learn_stride(gap, step)
            self._filled = clock.frame
        is_overdue = gap >= self._stride if self._stride else gap * step > _LONGEST_SKIP
        self.ran = is_overdue or not is_empty
        if self.ran:
            self.frame += 1
        self.period = step * (self._stride or 1)

    def _learn_stride(self, gap: int, step: float) -> None:
        self._gaps = [*self._gaps[1 - _GAPS :], gap]
        least, most = min(self._gaps), max(self._gaps)
        is_regular = least > 1 and most - least <= 1 + least // 4
        self._stride = most if is_regular and least * step <= _LONGEST_SKIP else 1


class State:
    """The tracks, the time, and the online estimates that all tracks share."""

    def __init__(self, counts: Counter[str], use_stamps: bool, last_id: int) -> None:
        self.counts = counts  # the tracker's running totals, which outlast a reset
        self.last_id = last_id  # and so does this
        self.clock = Clock(counts, use_stamps=use_stamps)
        self.cadence = Cadence()
        self.tracks: list[Track] = []  # in the order of birth
        self.moments: list[float] = []  # the recent times between which OCM keeps one observation

        # What the stream has shown
        self.scores = ScoreEstimate()
        self.noise = NoiseEstimate()
        self.birth_rate = 0.1  # how many strong detections of a frame are new, on average
        self.real_share = 0.65  # the share of those that go on to last
        self.verdicts = 4  # how many tracks that share is worth
        self.view: Box | None = None  # around all boxes so far, as the picture's size is unknown
        self.is_adapting = False  # whether this frame is an adaptation step, in which those learn
        self.adapted_at = 0.0
        self.adaptation_steps = 0

        # Appearance
        self.gallery = Gallery()
        self.refreshed_at = -math.inf  # when an embedding was last taken of every track
        self.sampled_at = -math.inf  # and of the ambiguous ones
        self.embedding_length = 0  # of Deep OC-SORT's
