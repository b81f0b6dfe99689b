"""Telling a frame in which the detector found nothing from one that it skipped."""

from __future__ import annotations

from collections import deque

from ocsort_ros.basics.clock import Clock

_LONGEST_SKIP = 0.55  # seconds
_GAPS = 4  # that must agree


class Cadence:
    """A detector that runs on every Nth frame may send empty messages in between.

    Those are no misses. They can be told by their regularity.

    Attributes:
        frame: The number of the latest frame on which the detector ran, counting only those.
        period: The usual seconds between two such frames.
        ran: Whether the current frame is one.
    """

    def __init__(self) -> None:
        self.frame, self.period, self.ran = 0, 0.0, False
        self._stride = 0  # frames from one run to the next; 0 while unknown
        self._filled = 0  # the latest frame that had detections
        self._gaps: deque[int] = deque(maxlen=_GAPS)

    def advance(self, clock: Clock, *, empty: bool) -> None:
        """Move on to the clock's frame."""
        gap, period = clock.frame - self._filled, clock.usual_step
        if not empty:
            if self._filled:
                self._gaps.append(gap)
                least, most = min(self._gaps), max(self._gaps)
                regular = least > 1 and most - least <= 1 + least // 4
                self._stride = most if regular and least * period <= _LONGEST_SKIP else 1
            self._filled = clock.frame
        overdue = gap >= self._stride if self._stride else gap * period > _LONGEST_SKIP
        self.ran = overdue or not empty
        self.frame += self.ran
        self.period = period * (self._stride or 1)
