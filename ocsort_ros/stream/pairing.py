"""Finds each detections message's image by stamp, without ever depending on there being one.

No clock is read here. Every decision follows from the messages' order, stamps and arrival times,
so a bag pairs just as the robot did.
"""

from __future__ import annotations

import bisect
import math
from collections import Counter, deque
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

from ocsort_ros.basics.clock import jumped_back
from ocsort_ros.settings import InputConfig

MAX_QUEUED_IMAGES = 1024
MAX_WAITING_DETECTIONS = 64
_BY_STAMP = attrgetter("stamp_ns")

T = TypeVar("T")  # what waits
P = TypeVar("P")  # what it waits for: a picture, or a depth image


@dataclass(slots=True)
class Match(Generic[P]):
    """What a stamp found.

    Attributes:
        picture: Its image, if one was near enough.
        offset_seconds: The stamp minus that of the nearest image, if there was any image.
    """

    picture: P | None = None
    offset_seconds: float | None = None


@dataclass(slots=True)
class _Image(Generic[P]):
    stamp_ns: int
    picture: P
    size: int  # bytes


class _Cadence:
    """The latest stamp of a topic, and the recent intervals between its stamps."""

    def __init__(self) -> None:
        self.latest: int | None = None
        self.intervals: deque[int] = deque(maxlen=15)

    def advance(self, stamp_ns: int) -> bool:
        """Take the next stamp, and tell whether time has restarted with it."""
        previous, self.latest = self.latest, stamp_ns
        if previous is not None and stamp_ns > previous:
            self.intervals.append(stamp_ns - previous)
            return False
        return previous is not None and jumped_back(previous / 1e9, stamp_ns / 1e9)


class Pairer(Generic[T, P]):
    """Holds recent images, and holds detections back, in order, only while their image is due.

    `add_image` and `add_detections` only queue: call `release` after them.
    """

    def __init__(self, config: InputConfig, counts: Counter[str]) -> None:
        self.config = config
        self._counts = counts
        self._images: list[_Image[P]] = []  # by stamp
        self._bytes = 0
        self._waiting: deque[tuple[int, int, T]] = deque()  # stamp, deadline, item
        self._camera, self._detector = _Cadence(), _Cadence()
        self._camera_keeps_up = False  # false with no camera, and after a wait in vain
        self._camera_restarted = False  # and the detector has yet to follow

    @property
    def deadline_ns(self) -> int | None:
        """When the oldest waiting detections give up, if any wait."""
        return self._waiting[0][1] if self._waiting else None

    def expect_images(self) -> None:
        """Say that a camera exists, so that the first image is waited for like any other."""
        self._camera_keeps_up = True

    def add_image(self, stamp_ns: int, picture: P, size: int) -> None:
        """Queue an image of `size` bytes, at the cost of the oldest ones if need be."""
        if self._camera.advance(stamp_ns):
            self._drop(len(self._images))
            self._camera_restarted = self._camera_keeps_up = True
        behind_ns = (self._detector.latest or 0) - stamp_ns
        if behind_ns <= self.config.image_wait_seconds * 1e9:
            self._camera_keeps_up = True

        at = bisect.bisect_left(self._images, stamp_ns, key=_BY_STAMP)
        if at < len(self._images) and self._images[at].stamp_ns == stamp_ns:
            self._bytes -= self._images.pop(at).size
        self._images.insert(at, _Image(stamp_ns, picture, size))
        self._bytes += size
        room = self.config.image_queue_megabytes * 2**20
        while len(self._images) > MAX_QUEUED_IMAGES or (self._bytes > room and self._images[1:]):
            self._drop(1)
            self._counts["evicted_images"] += 1

    def add_detections(self, stamp_ns: int, item: T, time_ns: int) -> None:
        """Queue detections that arrived at `time_ns`."""
        if self._detector.advance(stamp_ns):
            if not self._camera_restarted:
                self._drop(len(self._images))
            self._camera_restarted = False
        deadline_ns = time_ns + round(self.config.image_wait_seconds * 1e9)
        self._waiting.append((stamp_ns, deadline_ns, item))

    def release(self, time_ns: float = math.inf) -> list[tuple[T, Match[P]]]:
        """Hand over the detections that, at this time, have their image or wait no longer."""
        released = []
        while self._waiting:
            stamp_ns, deadline_ns, item = self._waiting[0]
            if self._camera_keeps_up and self._better_image_is_due(stamp_ns):
                if time_ns <= deadline_ns and len(self._waiting) <= MAX_WAITING_DETECTIONS:
                    break
                self._camera_keeps_up = False
            self._waiting.popleft()
            released.append((item, self._take(stamp_ns)))
        return released

    def likely_next(self) -> P | None:
        """Return the image that the next detections will probably get, once it is here."""
        if not self._images or self._detector.latest is None or not self._detector.intervals:
            return None
        intervals = sorted(self._detector.intervals)
        stamp_ns = self._detector.latest + intervals[len(intervals) // 2]
        if self._waiting or self._better_image_is_due(stamp_ns):
            return None
        at = self._choose(stamp_ns)
        return None if at is None else self._images[at].picture

    def _better_image_is_due(self, stamp_ns: int) -> bool:
        if not self._images:
            return True
        return 2 * (stamp_ns - self._images[-1].stamp_ns) > min(self._camera.intervals, default=0)

    def _neighbours(self, stamp_ns: int) -> list[tuple[int, int]]:
        """Return the offset and index of the images on either side of a stamp, nearest first."""
        after = bisect.bisect_right(self._images, stamp_ns, key=_BY_STAMP)
        indices = range(max(after - 1, 0), min(after + 1, len(self._images)))
        offsets = [(stamp_ns - self._images[at].stamp_ns, at) for at in indices]
        return sorted(offsets, key=lambda neighbour: abs(neighbour[0]))

    def _choose(self, stamp_ns: int) -> int | None:
        tolerance_ns = self.config.image_tolerance_seconds * 1e9
        # An image a whole period ahead belongs to the next detections: ours was lost.
        ahead_ns = min(tolerance_ns, 0.75 * min(self._camera.intervals, default=math.inf))
        neighbours = self._neighbours(stamp_ns)
        return next((at for offset, at in neighbours if -ahead_ns <= offset <= tolerance_ns), None)

    def _take(self, stamp_ns: int) -> Match[P]:
        if not self._images:
            return Match()
        at = self._choose(stamp_ns)
        if at is None:
            return Match(None, self._neighbours(stamp_ns)[0][0] / 1e9)
        self._drop(at)  # the image itself stays, as the next detections may be nearest to it too
        return Match(self._images[0].picture, (stamp_ns - self._images[0].stamp_ns) / 1e9)

    def _drop(self, count: int) -> None:
        self._bytes -= sum(image.size for image in self._images[:count])
        del self._images[:count]
