"""Puts the frames of several cameras in order, and groups those of about one moment into a round.

Rounds are made by stamp alone, for as long as no camera is later than the wait allows. So a bag
gives the rounds that the robot had, whatever the network did. No clock is read here.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from ocsort_ros.diagnostics.cameras import Timing
from ocsort_ros.world.range.measurement import CameraFrame

MAX_LAG_NS = 10**9  # a frame that is further from the others' time is of another clock
_MAX_LEAD_NS = 300_000_000  # and so is one that is further ahead, since no frame can come early
_CLOCK_ERROR_NS = 50_000_000  # between hosts whose clocks are synchronised
_MAX_SPAN_NS, _FIRST_SPAN_NS = 100_000_000, 20_000_000  # of a round; and before any rate is known
_EARLY = 0.9  # of a camera's shortest interval: its next frame comes no sooner
_LIVE_NS = 2 * 10**9  # a camera that has been quiet for longer has no say in what time it is
_MAX_QUEUED = 64  # frames of one camera


class Round(NamedTuple):
    """At most one frame of each camera.

    Attributes:
        frames: By camera.
        stamp_ns: The latest of their stamps.
        time_ns: When it was complete, or waited no longer.
        waited_ns: Since its first frame arrived.
        is_new_timeline: Whether time has jumped back before it.
    """

    frames: dict[int, CameraFrame]
    stamp_ns: int
    time_ns: int
    waited_ns: int
    is_new_timeline: bool


@dataclass(eq=False)
class Channel:
    """What is known of one camera's timing.

    Attributes:
        heard_ns: When its latest frame arrived, if any has.
        delay_ns: That time less the frame's stamp. Only differences between cameras mean anything.
        is_awaited: False from a wait in vain until it is in time again.
        is_astray: Whether its latest stamp was far from the others'.
    """

    heard_ns: int | None = None
    delay_ns: int = 0
    is_awaited: bool = True
    is_astray: bool = False
    queue: deque[tuple[CameraFrame, int]] = field(default_factory=lambda: deque(maxlen=_MAX_QUEUED))
    overdue: CameraFrame | None = None  # its newest frame from before the last round
    fused_ns: int | None = None  # the stamp of its last frame in a round
    intervals: deque[int] = field(default_factory=lambda: deque(maxlen=15))

    @property
    def period_ns(self) -> float:
        """The usual interval between its frames, or 0."""
        return median(self.intervals or [0])

    def is_due_before(self, stamp_ns: float) -> bool:
        """Tell whether a frame with an earlier stamp may still come."""
        if self.queue or not self.is_awaited:
            return False
        soonest = _EARLY * min(self.intervals, default=0)
        return self.fused_ns is None or stamp_ns - self.fused_ns > soonest

    def note_fused(self, stamp_ns: int) -> None:
        """Take note of a frame that goes into a round."""
        if self.fused_ns is not None and stamp_ns > self.fused_ns:
            self.intervals.append(stamp_ns - self.fused_ns)
        self.fused_ns = stamp_ns


class Rounds:
    """`add` only queues: call `release` before it, with the same time, and after it.

    Attributes:
        channels: One for each camera.
        wait_ns: How long a frame waits for those of the other cameras.
        clock_ns: What to add to a time of arrival to get the time of the node's own clock.
    """

    def __init__(self, cameras: int, wait_ns: int) -> None:
        self.channels, self.wait_ns = [Channel() for _ in range(cameras)], wait_ns
        self.clock_ns = 0
        self._fused_ns: int | None = None  # the last round's stamp
        self._newest: tuple[int, int] | None = None  # the latest stamp, and when it arrived
        self._has_jumped, self._time_ns = False, 0

    @property
    def deadline_ns(self) -> int | None:
        """The time after which `release` has a round to give, if any frame waits."""
        arrivals = [each.queue[0][1] for each in self.channels if each.queue]
        return min(arrivals) + self.wait_ns if arrivals else None

    def timings(self, time_ns: int) -> list[Timing]:
        """Return how each camera's frames arrive."""
        return [
            Timing(
                channel.heard_ns,
                channel.period_ns,
                self._lateness_ns(channel, time_ns) / 1e9,
                channel.is_awaited,
                channel.is_astray,
            )
            for channel in self.channels
        ]

    def _lateness_ns(self, channel: Channel, time_ns: int) -> int:
        """Return by how much a camera's frames arrive after the quickest camera's."""
        others = [each.delay_ns for each in self._live(time_ns) if not each.is_astray]
        return channel.delay_ns - min(others, default=channel.delay_ns)

    def add(self, camera: int, frame: CameraFrame, time_ns: int) -> None:
        """Queue a frame that arrived at `time_ns`."""
        channel, stamp_ns = self.channels[camera], frame.stamp_ns
        channel.heard_ns, channel.delay_ns = time_ns, time_ns - stamp_ns
        self._time_ns = time_ns
        is_ahead = self._is_ahead(channel)
        if is_ahead and not channel.is_astray:
            self._take_back(channel)
        channel.is_astray = is_ahead or self._is_astray(channel, stamp_ns, time_ns)
        if channel.is_astray and not self._follow_the_majority(stamp_ns, time_ns):
            channel.is_awaited = False
            return
        if self._newest is None or stamp_ns >= self._newest[0]:
            self._newest = stamp_ns, time_ns
        is_late = self._fused_ns is not None and stamp_ns <= self._fused_ns
        if not channel.is_awaited:
            channel.is_awaited = self._lateness_ns(channel, time_ns) <= _EARLY * self.wait_ns
        if is_late:
            channel.overdue = frame
        elif not channel.queue or stamp_ns > channel.queue[-1][0].stamp_ns:
            channel.queue.append((frame, time_ns))

    def release(self, time_ns: float = math.inf) -> Iterator[Round]:
        """Give the rounds that, at this time, are complete or wait no longer."""
        while (deadline_ns := self.deadline_ns) is not None:
            queued = [each for each in self.channels if each.queue]
            periods = [min(each.intervals) for each in self.channels if each.intervals]
            span_ns = min(_EARLY * min(periods), _MAX_SPAN_NS) if periods else _FIRST_SPAN_NS
            end_ns = min(each.queue[0][0].stamp_ns for each in queued) + max(int(span_ns), 1)
            missing = [each for each in self.channels if each.is_due_before(end_ns)]
            if missing and time_ns <= deadline_ns:
                return
            for channel in missing:
                channel.is_awaited = False
            self._time_ns = max(self._time_ns, deadline_ns) if missing else self._time_ns
            yield self._take(end_ns, deadline_ns - self.wait_ns)

    def _take(self, end_ns: int, first_arrival_ns: int) -> Round:
        frames = {}
        for camera, channel in enumerate(self.channels):
            frame, channel.overdue = channel.overdue, None
            if channel.queue and channel.queue[0][0].stamp_ns < end_ns:
                frame = channel.queue.popleft()[0]
            if frame is not None and frame.stamp_ns != channel.fused_ns:
                frames[camera] = frame
                channel.note_fused(frame.stamp_ns)
        self._fused_ns = max(each.stamp_ns for each in frames.values())
        has_jumped, self._has_jumped = self._has_jumped, False
        waited_ns = self._time_ns - first_arrival_ns
        return Round(frames, self._fused_ns, self._time_ns, waited_ns, has_jumped)

    def _live(self, time_ns: int) -> list[Channel]:
        heard = (each for each in self.channels if each.heard_ns is not None)
        return [each for each in heard if time_ns - (each.heard_ns or 0) <= _LIVE_NS]

    def _is_astray(self, channel: Channel, stamp_ns: int, time_ns: int) -> bool:
        if self._newest is None:
            return False
        newest_ns, arrival_ns = self._newest
        ahead_ns = max(time_ns - arrival_ns, max(channel.intervals, default=0))
        return not -MAX_LAG_NS <= stamp_ns - newest_ns <= ahead_ns + MAX_LAG_NS

    def _is_on_time(self, channel: Channel) -> bool:
        """Tell whether a camera's stamps agree with the node's own clock."""
        return -_CLOCK_ERROR_NS <= channel.delay_ns + self.clock_ns <= MAX_LAG_NS

    def _is_ahead(self, channel: Channel) -> bool:
        """Tell whether a camera's clock runs ahead: of the node's, or else of most cameras'."""
        others = [each for each in self._live(self._time_ns) if each is not channel]
        if any(map(self._is_on_time, [channel, *others])):
            return channel.delay_ns + self.clock_ns < -_MAX_LEAD_NS
        behind = [
            each
            for each in others
            if each.delay_ns - channel.delay_ns > _MAX_LEAD_NS + min(each.intervals, default=0)
        ]
        return len(behind) > len(others) + 1 - len(behind) and len(behind) > 1

    def _take_back(self, channel: Channel) -> None:
        """Start afresh if a camera whose clock is ahead was heard first, and has set the time."""
        others = [each.delay_ns for each in self._live(self._time_ns) if each is not channel]
        if self._newest and self._newest[0] > self._time_ns - min(others) + _MAX_LEAD_NS:
            self._restart()

    def _restart(self) -> None:
        self._has_jumped, self._fused_ns, self._newest = True, None, None
        for channel in self.channels:
            channel.queue.clear()
            channel.overdue = channel.fused_ns = None

    def _follow_the_majority(self, stamp_ns: int, time_ns: int) -> bool:
        """Begin a new timeline if most cameras have left this one, as when a bag loops.

        Between two halves, the node's own clock decides.
        """
        live, delay_ns = self._live(time_ns), time_ns - stamp_ns
        agreeing = [
            each for each in live if each.is_astray and abs(each.delay_ns - delay_ns) < MAX_LAG_NS
        ]
        lead = 2 * len(agreeing) - len(live)
        on_time = [each for each in live if self._is_on_time(each)]
        if lead < 0 or (lead == 0 and on_time != agreeing):
            return False
        if self._newest and stamp_ns < self._newest[0]:
            self._restart()
        for channel in agreeing:
            channel.is_astray = False
        self._newest = stamp_ns, time_ns
        return True
