"""From header stamps, which may be missing, late or rewound, to time that only moves on."""

from __future__ import annotations

import math
from collections import Counter

NOMINAL_STEP = 1 / 30  # seconds: the papers' frame, and the step until stamps show another
STAMP_TOLERANCE = 1e-4  # seconds: rounding in stamps must not decide a comparison
_RESTART_SECONDS = 1.0  # a stamp further back than this is a new timeline, not a late message
_MAX_LATE_RUN = 3  # and so are more late stamps than this in a row


def jumped_back(previous: float, stamp: float) -> bool:
    """Tell whether time has restarted, as when a bag loops. A stamp of zero says nothing."""
    return stamp != 0 and stamp < previous - _RESTART_SECONDS


class Clock:
    """The tracker's time, in seconds.

    Attributes:
        now: The time of the current frame.
        step: The time since the frame before; never negative.
        period: The usual interval between stamps.
    """

    def __init__(self, counts: Counter[str]) -> None:
        self.now = 0.0
        self.step = 0.0
        self.period = NOMINAL_STEP
        self._counts = counts
        self._stamp: float | None = None  # the newest one
        self._guessed = 0.0  # time stepped since then, for want of a stamp
        self._late_run = 0
        self._measured = False

    def restarts_at(self, stamp: float | None) -> bool:
        """Tell whether this stamp begins a new timeline."""
        if not stamp or self._stamp is None or not -math.inf < stamp < self._stamp:
            return False
        return jumped_back(self._stamp, stamp) or self._late_run >= _MAX_LATE_RUN

    def advance(self, stamp: float | None, *, use_stamps: bool) -> None:
        """Move on to the next frame. Without `use_stamps`, every step is the nominal one."""
        elapsed = self._elapsed(stamp)
        self.step = elapsed if use_stamps else NOMINAL_STEP
        self.now += self.step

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
        if not self._guessed:
            # The cap keeps one long gap from passing for the usual interval.
            smoothed = 0.9 * self.period + 0.1 * min(interval, 3 * self.period)
            self.period = smoothed if self._measured else min(interval, _RESTART_SECONDS)
            self._measured = True
        elapsed = max(interval - self._guessed, 0.0)
        self._stamp, self._guessed, self._late_run = stamp, 0.0, 0
        return elapsed
