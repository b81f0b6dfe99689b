"""OCM, observation-centric momentum: a match should keep the track's direction of travel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, unit
from ocsort_ros.basics.clock import STAMP_TOLERANCE
from ocsort_ros.tracking.association.matching import Matching, Pairs
from ocsort_ros.tracking.detections import CENTRE
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import WINDOW_SLOTS

_ALMOST_ONE = 1 - 1e-12  # keeps a rounded cosine within the arcsine's range


@dataclass(frozen=True)
class Momentum(Recorder):
    """OCM's cost term, and the recent observations from which it measures directions.

    The table has a ring of slots, each for one past moment. A slot holds the track's first
    observed centre from that moment on, or its latest while there has been none since. Moments
    are spread over the window, so the ring has the same size at any frame rate.

    Attributes:
        weight: Of the term.
        seconds: The length of the window.
        trust: The row of a detection, its score or its confidence, by which the term is scaled.
    """

    weight: float
    seconds: float
    trust: int

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rate each track's step from half the weight, straight on, to minus that, straight back.

        A track that has no direction yet gets 0.
        """
        steps = unit(pairs.found[CENTRE] - self._anchors(state).take(pairs.tracks, 1))
        products = state.table.direction.take(pairs.tracks, 1) * steps
        cosines = (products[0] + products[1]) * _ALMOST_ONE
        pairs.affinities += self.weight * pairs.found[self.trust] * (np.arcsin(cosines) / np.pi)

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Fill each new track's window with its centre."""
        state.table.window[..., born] = found[CENTRE]

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Move the window, and turn the directions."""
        warp.move(state.table.window)
        state.table.direction[...] = unit(warp.turn(state.table.direction))

    def observe(self, state: State, matching: Matching) -> None:
        """Measure the directions of the matched tracks, and add their centres to the window."""
        if not len(matching.rows):
            return
        table, now, centres = state.table, state.clock.now, matching.seen[CENTRE]
        directed = np.logical_and(matching.matched, table.observed_at)
        np.copyto(table.direction, unit(centres - self._anchors(state)), where=directed)

        times = state.window_times
        if now - times.item(state.window_head) >= self.seconds / WINDOW_SLOTS - STAMP_TOLERANCE:
            state.window_head = (state.window_head + 1) % WINDOW_SLOTS
            times[state.window_head] = now
            table.window[state.window_head] = table.latest[CENTRE]
        np.copyto(table.window, centres, where=matching.matched & (table.observed_at < times))

    def _anchors(self, state: State) -> Floats:
        """Return each track's oldest centre in the window, or else its latest."""
        anchors = state.table.latest[CENTRE]
        start = state.clock.now - self.seconds - STAMP_TOLERANCE
        for slot in range(state.window_head, state.window_head - WINDOW_SLOTS, -1):
            if state.window_times.item(slot) < start:
                break
            anchors = state.table.window[slot]
        return anchors
