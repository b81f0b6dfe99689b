"""From header stamps, which may be missing, late or rewound, to time that only moves on."""

from __future__ import annotations

import math
from collections import Counter, deque
from typing import Any, Final

from ocsort_ros.errors import InputError

NOMINAL_STEP: Final = 1 / 30  # seconds: the papers' frame, and the step until stamps show another
STAMP_TOLERANCE: Final = 1e-4  # seconds: rounding in stamps must not decide a comparison
HIDDEN_SECONDS: Final = 0.2  # unseen for longer, an object is shown as out of sight
_RESTART_SECONDS: Final = (
    1.0  # a stamp further back than this is a new timeline, not a late message
)
_MAX_LATE_RUN: Final = 3  # and so are more late stamps than this in a row
_MAX_PERIOD: Final = 10.0  # seconds: a longer interval is a gap, however often it comes
_BUNCHED_SECONDS: Final = (
    0.008  # frames closer than this, and far closer than usual, came in a burst
)
_BURST_FRAMES: Final = 32  # over which the intervals of bursts are averaged
_MAX_STEP: Final = 1e5  # seconds: ends every track, and leaves the clock its precision


def as_stamp(stamp: Any) -> float | None:
    """Return a stamp as a float, if there is one.

    Raises:
        InputError: It is no number.
    """
    try:
        return None if stamp is None else float(stamp)
    except (TypeError, ValueError):
        raise InputError(f"stamp must be a number of seconds, not {stamp!r}") from None


def jumped_back(previous: float, stamp: float) -> bool:
    """Tell whether time has restarted, as when a bag loops. A stamp of zero says nothing."""
    return stamp != 0 and stamp < previous - _RESTART_SECONDS


class Clock:
    """The tracker's time, in seconds. Without `use_stamps`, every step is the nominal one.

    Attributes:
        frame: The number of the current frame, from 1.
        now: Its time, which is above zero.
        step: The time since the frame before; never negative.
        period: The usual interval between stamps.
    """

    def __init__(self, counts: Counter[str], *, use_stamps: bool) -> None:
        self.frame = 0
        self.now = self.step = 0.0
        self.period = NOMINAL_STEP
        self._counts, self._use_stamps = counts, use_stamps
        self._stamp: float | None = None  # the newest one
        self._guessed = 0.0  # time stepped since then, for want of a stamp
        self._late_run = 0
        self._intervals: deque[float] = deque(maxlen=5)
        self._arrivals = deque([NOMINAL_STEP] * (_BURST_FRAMES // 4), maxlen=_BURST_FRAMES)
        self._bunched: deque[bool] = deque(maxlen=_BURST_FRAMES)

    @property
    def pace(self) -> float:
        """Real seconds per second of this clock."""
        return 1.0 if self._use_stamps else self.period / NOMINAL_STEP

    @property
    def usual_step(self) -> float:
        """The period, in seconds of this clock."""
        return self.period if self._use_stamps else NOMINAL_STEP

    def ago(self, seconds: float) -> float:
        """Return the time so long ago, and just after any frame that is exactly so old."""
        return self.now - seconds + STAMP_TOLERANCE

    def horizon(self, seconds: float) -> float:
        """Return when a track was last seen that has by now been missing for so long."""
        return self.now - self.usual_step - seconds - STAMP_TOLERANCE

    def restarts_at(self, stamp: float | None) -> bool:
        """Tell whether this stamp begins a new timeline."""
        if not stamp or self._stamp is None or not -math.inf < stamp < self._stamp:
            return False
        return jumped_back(self._stamp, stamp) or self._late_run >= _MAX_LATE_RUN

    def advance(self, stamp: float | None) -> None:
        """Move on to the next frame."""
        elapsed = self._elapsed(stamp)
        self.step = min(elapsed, _MAX_STEP) if self._use_stamps else NOMINAL_STEP
        self.now += self.step
        self.frame += 1

    def _elapsed(self, stamp: float | None) -> float:
        if stamp is not None and math.isfinite(stamp):
            if self._stamp is None:
                self._stamp, self._guessed = stamp, 0.0
                return self.period
            if stamp > self._stamp:
                return self._forward(stamp - self._stamp, stamp)
            if stamp not in (0, self._stamp):
                self._counts["late_stamps"] += 1
                self._late_run += 1
                return 0.0
        self._counts["missing_stamps"] += 1
        self._guessed += self.period
        return self.period

    def _forward(self, interval: float, stamp: float) -> float:
        if not self._guessed and STAMP_TOLERANCE < interval <= _MAX_PERIOD:
            self._intervals.append(interval)
            self.period = sorted(self._intervals)[(len(self._intervals) - 1) // 2]
        if self._use_stamps and not self._guessed:
            interval = self._even_out(interval)
        elapsed = max(interval - self._guessed, 0.0)
        self._stamp, self._guessed, self._late_run = stamp, 0.0, 0
        return elapsed

    def _even_out(self, interval: float) -> float:
        """Return the mean interval in place of this one, if frames are stamped as they arrive.

        They then come in bursts, although they were taken at even steps.
        """
        mean = sum(self._arrivals) / len(self._arrivals)
        if interval > max(_RESTART_SECONDS, _BURST_FRAMES * mean):  # a true gap
            return interval
        self._arrivals.append(interval)
        self._bunched.append(bunched := interval < min(_BUNCHED_SECONDS, mean / 4))
        self._counts["bunched_stamps"] += bunched
        if bunched or sum(self._bunched) > len(self._bunched) / 4:
            self.period = interval = mean
        return interval
