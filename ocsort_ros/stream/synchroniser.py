"""Gathers each frame's detections, image, depth and transforms by their stamps.

A frame has two deadlines. After the first it is tracked with what has come, and after the second
it is placed in metres. No clock is read here. Every decision follows from the messages' order,
stamps and arrival times, so a bag pairs just as the robot did.
"""

from __future__ import annotations

import bisect
import enum
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar, cast

from ocsort_ros.basics.clock import Clock, jumped_back
from ocsort_ros.frame_record import DepthMessage, FrameRecord
from ocsort_ros.settings import Settings
from ocsort_ros.stream.rig_reader import RigReader
from ocsort_ros.vision.picture import Picture

MAX_QUEUED_IMAGES = 1024
MAX_WAITING_FRAMES = 64  # for each deadline

_BY_STAMP = attrgetter("stamp_ns")

T = TypeVar("T")


class Deadline(enum.Enum):
    """What a frame waits to be ready for."""

    TRACKS = enum.auto()
    METRES = enum.auto()


class _Queued(NamedTuple):
    stamp_ns: int
    image: object
    size: int  # bytes


class ImageQueue(Generic[T]):
    """A camera's recent pictures or depths, by stamp.

    Attributes:
        exists: Whether there are any, or some are expected.
        awaited: The deadlines that it meets. It misses one from a wait in vain until it catches up.
        evictions: How many were dropped for want of room.
    """

    def __init__(self) -> None:
        self.exists = False
        self.awaited: set[Deadline] = set()
        self.evictions = 0
        self._queue: list[_Queued] = []
        self._bytes = 0
        self._latest_ns: int | None = None
        self._intervals: deque[int] = deque(maxlen=15)
        self._has_restarted = False  # and the detections are yet to follow

    def expect(self) -> None:
        """Say that the topic exists, so that even its first image is waited for."""
        self.exists, self.awaited = True, set(Deadline)

    def add(self, stamp_ns: int, image: T, size: int, room: float) -> None:
        """Queue an image of `size` bytes, at the cost of the oldest ones if need be."""
        previous_ns, self._latest_ns, self.exists = self._latest_ns, stamp_ns, True
        if previous_ns is not None and stamp_ns > previous_ns:
            self._intervals.append(stamp_ns - previous_ns)
        elif previous_ns is not None and jumped_back(previous_ns / 1e9, stamp_ns / 1e9):
            self._drop(len(self._queue))
            self._has_restarted = True
            self.expect()
        at = bisect.bisect_left(self._queue, stamp_ns, key=_BY_STAMP)
        if at < len(self._queue) and self._queue[at].stamp_ns == stamp_ns:
            self._bytes -= self._queue.pop(at).size
        self._queue.insert(at, _Queued(stamp_ns, image, size))
        self._bytes += size
        while len(self._queue) > MAX_QUEUED_IMAGES or (self._bytes > room and self._queue[1:]):
            self._drop(1)
            self.evictions += 1

    def restart(self) -> None:
        """Say that the detections' time has jumped back. The new timeline's images are kept."""
        if not self._has_restarted:
            self._drop(len(self._queue))
        self._has_restarted = False

    def is_due(self, stamp_ns: int) -> bool:
        """Tell whether an image is still to come that would be nearer to a stamp."""
        if not self._queue:
            return True
        return 2 * (stamp_ns - self._queue[-1].stamp_ns) > min(self._intervals, default=0)

    def find(self, stamp_ns: int, tolerance: float) -> tuple[T | None, float | None]:
        """Return a stamp's image if one is near enough, and the stamp less the nearest one's."""
        after = bisect.bisect_right(self._queue, stamp_ns, key=_BY_STAMP)
        beside = self._queue[max(after - 1, 0) : after + 1]
        beside.sort(key=lambda each: abs(stamp_ns - each.stamp_ns))
        # An image a whole period ahead belongs to the next detections: ours was lost.
        ahead_ns = min(tolerance * 1e9, 0.75 * min(self._intervals, default=math.inf))
        for each in beside:
            if -ahead_ns <= stamp_ns - each.stamp_ns <= tolerance * 1e9:
                return cast(T, each.image), (stamp_ns - each.stamp_ns) / 1e9
        return None, (stamp_ns - beside[0].stamp_ns) / 1e9 if beside else None

    def drop_before(self, image: T | None) -> None:
        """Drop the images before one. It stays, as the next frame may be nearest to it too."""
        if image is not None:
            self._drop(next((at for at, each in enumerate(self._queue) if each.image is image), 0))

    def _drop(self, count: int) -> None:
        self._bytes -= sum(each.size for each in self._queue[:count])
        del self._queue[:count]


class Synchroniser:
    """Holds frames back, in order, only while an input of theirs is due.

    Attributes:
        settings: Those in force.
        pictures: The camera's.
        depths: Likewise.
        waiting: The frames before each deadline. Its owner passes them on from one to the next.
    """

    def __init__(self, settings: Settings, rig_reader: RigReader) -> None:
        self.settings = settings
        self.pictures: ImageQueue[Picture] = ImageQueue()
        self.depths: ImageQueue[DepthMessage] = ImageQueue()
        self.waiting: dict[Deadline, deque[FrameRecord]] = {each: deque() for each in Deadline}
        self._rig_reader = rig_reader
        self._rig_keeps_up = True  # with the first deadline
        self._clock = Clock(Counter(), use_stamps=True)
        self._stamp_ns = 0  # of the latest detections
        self._followed: FrameRecord | None = None  # the frame whose stamp TF has last been told

    @property
    def has_range(self) -> bool:
        """Whether the settings or the inputs so far give a source of range."""
        has_sensor = self.depths.exists or self._rig_reader.has_positions
        return has_sensor or bool(self.settings.world.ground_frame)

    @property
    def deadline_ns(self) -> int | None:
        """When the next waiting frame gives up, if any waits."""
        times = [q[0].time_ns + self._patience_ns(at) for at, q in self.waiting.items() if q]
        return min(times, default=None)

    def add_frame(self, record: FrameRecord) -> None:
        """Queue a frame, and decide whether time has jumped back."""
        self._stamp_ns = record.detections.stamp_ns
        if self._clock.restarts_at(self._stamp_ns / 1e9):
            record.is_restart, self._clock = True, Clock(Counter(), use_stamps=True)
            self.pictures.restart()
            self.depths.restart()
        self._clock.advance(self._stamp_ns / 1e9)
        record.seconds = self._clock.now
        self.waiting[Deadline.TRACKS].append(record)

    def add_image(self, queue: ImageQueue[T], stamp_ns: int, image: T, size: int) -> None:
        """Put an image into one of the two queues."""
        queue.add(stamp_ns, image, size, self.settings.input.image_queue_megabytes * 2**20)
        behind_ns = self._stamp_ns - stamp_ns
        queue.awaited.update(each for each in Deadline if behind_ns <= self._patience_ns(each))

    def release(
        self, deadline: Deadline, time_ns: float, wait_for_images: bool = True
    ) -> Iterator[FrameRecord]:
        """Give the frames that, at this time, have their inputs or wait no longer."""
        queue = self.waiting[deadline]
        while queue:
            record = queue[0]
            may_wait = time_ns <= record.time_ns + self._patience_ns(deadline)
            may_wait &= len(queue) <= MAX_WAITING_FRAMES
            if deadline is Deadline.TRACKS:
                is_ready = self._gather_for_tracks(record, may_wait, wait_for_images)
            else:
                is_ready = self._gather_for_metres(record, may_wait)
            if not is_ready:
                return
            yield queue.popleft()

    def likely_next(self) -> Picture | None:
        """Return the picture that the next detections will probably get, once it is here."""
        stamp_ns = self._stamp_ns + round(self._clock.period * 1e9)
        if self.waiting[Deadline.TRACKS] or self._clock.frame < 2 or self.pictures.is_due(stamp_ns):
            return None
        return self.pictures.find(stamp_ns, self.settings.input.image_tolerance_seconds)[0]

    def _patience_ns(self, deadline: Deadline) -> int:
        if deadline is Deadline.TRACKS:
            return round(self.settings.input.image_wait_seconds * 1e9)
        return round(self.settings.world.wait_seconds * 1e9)

    def _awaits(
        self, queue: ImageQueue[T], deadline: Deadline, stamp_ns: int, may_wait: bool
    ) -> bool:
        is_due = deadline in queue.awaited and queue.is_due(stamp_ns)
        if is_due and not may_wait:
            queue.awaited.discard(deadline)
        return is_due and may_wait

    def _gather_for_tracks(
        self, record: FrameRecord, may_wait: bool, wait_for_images: bool
    ) -> bool:
        stamp_ns, tolerance = (
            record.detections.stamp_ns,
            self.settings.input.image_tolerance_seconds,
        )
        if self._awaits(self.pictures, Deadline.TRACKS, stamp_ns, may_wait and wait_for_images):
            return False
        if self._awaits(self.depths, Deadline.TRACKS, stamp_ns, may_wait):
            return False
        if record is not self._followed:
            self._followed = record
            self._rig_reader.follow(record)
        if self.has_range:
            record.depth, record.depth_offset = self.depths.find(stamp_ns, tolerance)
            self._rig_reader.look_up(record)
            if not record.is_complete and self._is_rig_due(record):
                if may_wait and record.stored is None:
                    return False
                self._rig_keeps_up = False
        if record.stored is None:
            record.picture, record.image_offset = self.pictures.find(stamp_ns, tolerance)
            self.pictures.drop_before(record.picture)
        if not self.waiting[Deadline.METRES]:
            self.depths.drop_before(record.depth)
        return True

    def _gather_for_metres(self, record: FrameRecord, may_wait: bool) -> bool:
        """Look again for what a frame lacked when it was tracked, and have it measured anew."""
        stamp_ns, tolerance = (
            record.detections.stamp_ns,
            self.settings.input.image_tolerance_seconds,
        )
        if self._awaits(self.depths, Deadline.METRES, stamp_ns, may_wait):
            return False
        depth, offset = self.depths.find(stamp_ns, tolerance)
        if (depth is not None and depth is not record.depth) or record.depth is None:
            record.depth_offset = offset
        is_newer = depth is not None and depth is not record.depth
        if is_newer or not record.is_complete:
            record.depth, record.measurements = depth or record.depth, None
            self._rig_reader.look_up(record)
        if may_wait and not record.is_complete and record.stored is None:
            return False
        self.depths.drop_before(record.depth)
        return True

    def _is_rig_due(self, record: FrameRecord) -> bool:
        """Tell whether the calibration or transform that a frame lacks is worth waiting for."""
        if not self._rig_keeps_up and record.view.missing:
            earlier_ns = record.detections.stamp_ns - self._patience_ns(Deadline.TRACKS)
            earlier = replace(record, view=self._rig_reader.view(record, earlier_ns))
            self._rig_keeps_up = earlier.is_complete
        return self._rig_keeps_up
