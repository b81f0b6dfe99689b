"""Camera-motion compensation: carry all that is stored for a track into this frame's pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, all_of
from ocsort_ros.basics.limits import MAX_COORDINATE, MIN_SIZE
from ocsort_ros.tracking.detections import SIZE
from ocsort_ros.tracking.motion import kalman
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State

_STILL = np.eye(3)
_MAX_MAGNITUDE = MAX_COORDINATE**3  # leaves room for areas and their variances


@dataclass(frozen=True)
class Compensation:
    """Hands the camera's motion to each recorder, once."""

    recorders: tuple[Recorder, ...]

    def warp(self, state: State, homography: Floats) -> None:
        """Follow a given warp. A track that is thrown out of range is dropped."""
        if all_of(homography == _STILL):
            return
        table = state.table
        warp = Warp(homography, table.filter[kalman.VALUE, :2])
        for recorder in self.recorders:
            recorder.follow_camera(state, warp)

        stored = [*table.filter, *table.posterior, *table.window, table.latest]
        bounded = np.abs(np.concatenate(stored)) < _MAX_MAGNITUDE  # which NaN is not
        sized = table.latest[SIZE] > MIN_SIZE
        if not (all_of(bounded) and all_of(sized)):
            table.drop(np.asarray(~(bounded.all(0) & sized.all(0))))
