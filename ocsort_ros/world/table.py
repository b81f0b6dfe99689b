"""What is stored for each track: one array, with a column for each id."""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import Indices
from ocsort_ros.world import floor, kalman

# The rows. First, when the track was last seen, last had any range, and last had a sensor's.
SEEN_AT, RANGED_AT, SENSED_AT = range(3)
DOUBT, SETBACK = 3, 4  # of the latest fix that was taken
ROUNDNESS, ROUNDNESS_VIEWS = 5, 6  # a mean over depth images, and how many it rests on
SIZE = slice(7, 9)  # the width and height in metres that its boxes have lately had, by a sensor
FILTER = slice(SIZE.stop, SIZE.stop + kalman.ROWS)
MEMORY = slice(FILTER.stop, FILTER.stop + floor.MEMORY_ROWS)

COAST_SECONDS = 0.5  # so long after a range was due, a track is still predicted
FORGET_SECONDS = 5.0  # one that comes back later starts afresh

_NEW = np.zeros((MEMORY.stop, 1))
_NEW[:DOUBT] = -1e3  # seconds: long ago


class Table:
    """The columns of the tracks seen lately, in `data`."""

    def __init__(self) -> None:
        self.data = _NEW[:, :0]
        self._columns: dict[int, int] = {}  # by id

    def columns(self, ids: Indices, now: float) -> list[int]:
        """Find or add the tracks' columns. Whenever one is added, those long unseen are dropped."""
        wanted = ids.tolist()
        if new := [each for each in wanted if each not in self._columns]:
            kept = self.data[SEEN_AT] > now - FORGET_SECONDS
            kept[[self._columns[each] for each in wanted if each in self._columns]] = True
            old = [each for each, stays in zip(self._columns, kept, strict=True) if stays]
            self._columns = {each: column for column, each in enumerate(old + new)}
            self.data = np.hstack([self.data[:, kept], _NEW.repeat(len(new), 1)])
        return [self._columns[each] for each in wanted]
