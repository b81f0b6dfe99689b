"""When a track is confirmed, and when it is reported before that.

Waiting for a second detection keeps flickers out, at the price of one look's delay. Where that
delay is long and this detector's new boxes have seldom been flickers, a sure one is reported at
first sight. In matching, its track stays as doubtful as any other until it is confirmed.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask, any_of
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.evidence import PROOF
from ocsort_ros.tracking.table import TrackTable

_SURE = 0.7  # the confidence that it takes, well clear of the threshold
_RISK_PER_SECOND = 2.5  # the chance of reporting a flicker that is worth so much less delay
_MOST_RISK = 0.25
_FIRST_RISK = 0.35  # more than that, so a detector must first earn the trust
_GAIN = 0.1  # the share of the risk that comes from the latest new track


class Confirmation:
    """Confirms tracks, and keeps count of how often a strong new box is a flicker."""

    def __init__(self) -> None:
        self._risk = _FIRST_RISK

    def judge(self, table: TrackTable, waiting: Mask, clock: Clock, config: TrackerConfig) -> Mask:
        """Confirm those of some seen tracks that have earned it. Tell which to report."""
        learned = config.confirmation_matches < 0
        needed = 1 if learned else config.confirmation_matches
        earned = proven = waiting & (table.evidence >= PROOF)
        if not any_of(proven):
            return proven
        if clock.frame > needed:  # before that, no track could have a streak
            earned = proven & (table.streak_look <= clock.look - needed)
        table.confirmed |= earned
        if not learned or config.confirmation == "streak":
            return earned
        self._learn(proven & (table.hits == 2), flickered=False)
        early = table.id > 0
        if self._risk < min(_RISK_PER_SECOND * clock.look_period, _MOST_RISK):
            early |= (table.hits == 1) & (table.confidence > _SURE)
        return earned | (proven & early)

    def note_ended(self, table: TrackTable, ended: Indices) -> None:
        """Learn from the tracks that end with a single, strong detection."""
        self._learn((table.hits[ended] == 1) & (table.evidence[ended] >= PROOF), flickered=True)

    def _learn(self, tracks: Mask, *, flickered: bool) -> None:
        kept = (1 - _GAIN) ** int(np.count_nonzero(tracks))
        self._risk = kept * self._risk + (1 - kept) * flickered
