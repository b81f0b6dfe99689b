"""The interface of the parts that keep something for each track."""

from __future__ import annotations

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.motion.warp import Warp
from ocsort_ros.tracking.state import State


class Recorder:
    """The writer of some columns of the track table. It overrides the events that concern it."""

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Fill in the columns of new tracks, from their detections."""

    def follow_camera(self, state: State, warp: Warp) -> None:
        """Carry what is stored in pixels into this frame."""

    def observe(self, state: State, matching: Matching) -> None:
        """Take in this frame's matches. `Observations` does so last, so all others see the past."""

    def remember(self, state: State, matching: Matching, matches: Indices) -> None:
        """Take in the detection of every track, the new ones too. `matches` has -1 for none."""

    def end(self, state: State, tracks: Indices) -> None:
        """Take leave of some tracks that are about to be dropped."""
