"""ORU, observation-centric re-update: undo the error that a filter gathers while it coasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.detections import EXTENTS
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.motion.virtual_paths import TRAIL_LENGTH, Gaps
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State


@dataclass(frozen=True)
class Reupdate:
    """ORU along one of the `virtual_paths`, with at most so many virtual observations in a gap."""

    model: BoxModel
    path: Callable[[Gaps, Floats], Floats]
    points: int

    def refit(self, state: State, tracks: Indices, start: Floats, end: Floats) -> Floats:
        """Return the filters of refound tracks, rewound and led from one box to the other.

        As in the paper, the path has a point for each frame, this one included. A gap of more
        frames than `points` gets that many, spread evenly between its ends.
        """
        table, clock, noise = state.table, state.clock, self.model.noise
        filters = table.posterior.take(tracks, 2)
        gaps = Gaps(
            start,
            end,
            clock.now - table.seen_at[tracks],
            filters[kalman.RATE, :2],
            table.trails.take(tracks, 2).transpose(2, 0, 1),
        )
        steps = np.minimum(clock.frame - table.seen_frame[tracks], self.points + 1)
        counted = np.arange(1.0, max(steps.tolist()) + 1)[:, None]
        virtual = self.model.encode(self.path(gaps, np.minimum(counted / steps, 1.0)))

        # All tracks step together; one that has arrived stands still and measures nothing.
        under_way = counted <= steps
        seconds = under_way * (gaps.seconds / steps)
        for step in range(len(counted)):
            kalman.predict(filters, seconds[step], noise, state.noise.agility)
            if step < self.points:
                kalman.correct(filters, virtual[:, step], noise.measurement, under_way[step])
        return filters


class Trails(Recorder):
    """The history of observations that the fitted paths need."""

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Move the past boxes."""
        if state.table.trails.size:
            warp.move(state.table.trails[:, 1:3])
            state.table.trails[:, 3:] *= warp.zoom

    def observe(self, state: State, matching: Matching) -> None:
        """Add this frame's boxes."""
        table, seen = state.table, matching.matched
        if not len(matching.rows):
            return
        if not len(table.trails):
            table.trails = np.zeros((TRAIL_LENGTH, 5, len(table)))
        table.trails[:-1, :, seen] = table.trails[1:, :, seen]
        table.trails[-1, 0, seen] = state.clock.now
        table.trails[-1, 1:][:, seen] = matching.seen[EXTENTS][:, seen]
