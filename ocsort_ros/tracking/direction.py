"""OCM, observation-centric momentum: a match should keep the track's direction of travel."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, unit
from ocsort_ros.basics.clock import STAMP_TOLERANCE
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CENTRE
from ocsort_ros.tracking.table import WINDOW_SLOTS, TrackTable

_ALMOST_ONE = 1 - 1e-12  # keeps a rounded cosine within the arcsine's range


class DirectionWindow:
    """The recent observations from which directions are measured.

    The table has a ring of slots, each for one past moment. A slot holds the track's first
    observed centre from that moment on, or its latest while there has been none since. Moments
    are spread over the window, so the ring has the same size at any frame rate.
    """

    def __init__(self) -> None:
        self._moments = np.full((WINDOW_SLOTS, 1, 1), -np.inf)
        self._newest = 0
        self._seconds = 0.0
        self._anchors = np.empty((2, 0))

    def open(self, table: TrackTable, now: float, config: TrackerConfig) -> Floats:
        """Begin a frame. Return each track's oldest centre in the window, or else its latest."""
        self._seconds = config.direction_window_seconds
        self._anchors, start = table.latest[CENTRE], now - self._seconds - STAMP_TOLERANCE
        for slot in range(self._newest, self._newest - WINDOW_SLOTS, -1):
            if self._moments.item(slot) < start:
                break
            self._anchors = table.window[slot]
        return self._anchors

    def record(self, table: TrackTable, centres: Floats, matched: Mask, now: float) -> None:
        """Take in this frame's matches, before the table's other fields do."""
        travel = centres - self._anchors
        np.copyto(table.direction, unit(travel), where=np.logical_and(matched, table.observed_at))

        if now - self._moments.item(self._newest) >= self._seconds / WINDOW_SLOTS - STAMP_TOLERANCE:
            self._newest = (self._newest + 1) % WINDOW_SLOTS
            self._moments[self._newest] = now
            table.window[self._newest] = table.latest[CENTRE]
        np.copyto(table.window, centres, where=matched & (table.observed_at < self._moments))


def direction_agreement(
    table: TrackTable, anchors: Floats, tracks: Indices, centres: Floats
) -> Floats:
    """Rate each track's step to a centre from 0.5, straight on, to -0.5, straight back.

    A track that has no direction yet gets 0.
    """
    products = table.direction.take(tracks, 1) * unit(centres - anchors.take(tracks, 1))
    cosines = (products[0] + products[1]) * _ALMOST_ONE
    return np.arcsin(cosines) / np.pi
