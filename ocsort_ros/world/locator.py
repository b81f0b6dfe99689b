"""Gives tracks a place in metres: a range for each, and then a filter."""

from __future__ import annotations

import math
from collections import Counter, OrderedDict
from dataclasses import dataclass, field

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.consistency import Sighting
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.frustums import Frustum, frustums
from ocsort_ros.world.ranging import FrameInputs, RangeEstimator
from ocsort_ros.world.rig import View
from ocsort_ros.world.track_3d import CameraPose, Track3D
from ocsort_ros.world.tracks import Tracks3D
from ocsort_ros.world.vectors import Vector

_COAST_SECONDS = 0.5  # so long after a range was due, a track is still predicted
_FORGET_SECONDS = 5.0  # one that comes back later starts afresh


@dataclass(slots=True)
class _Track:
    seen_at: float = 0.0
    ranges: RangeEstimator = field(default_factory=RangeEstimator)
    estimate: Track3D | None = None

    def update(
        self,
        inputs: FrameInputs,
        pose: CameraPose,
        name: object,
        frustum: Frustum | None,
        position: Vector | None,
    ) -> Track3D | None:
        """Take a sighting. Return the estimate, if it has a range that can be trusted."""
        expected = self.estimate.predict(pose, inputs.now) if self.estimate else math.nan
        measurement = self.ranges.measure(inputs, name, frustum, position, expected)
        if measurement and self.estimate:
            self.estimate.correct(measurement, pose)
        if not self.estimate or self.estimate.ranged_at < inputs.horizon:
            self.estimate = Track3D(measurement, pose, inputs.now) if measurement else None
        return self.estimate


class Locator:
    """Follows tracks in metres, by their ids.

    Attributes:
        sightings: What each row of the latest result rests on.
    """

    def __init__(self) -> None:
        self.sightings: list[Sighting] = []
        self._restart("")

    def update(
        self,
        tracks: Tracks,
        stamp: float,
        view: View,
        positions: Floats | None = None,
        depth_image: DepthImage | None = None,
    ) -> Tracks3D:
        """Place a frame's tracks, and return those that have a trustworthy range.

        Args:
            tracks: The tracks seen in the frame.
            stamp: Its time in seconds.
            view: The camera then.
            positions: (N, 3) centres in the optical frame, one for each track, if the detector
                gives any. Zeros or NaN stand for none.
            depth_image: The depths at that time.
        """
        if view.frame_id != self._frame_id or self._clock.restarts_at(stamp):
            self._restart(view.frame_id)
        self._clock.advance(stamp)
        self._forget(self._clock.horizon(_FORGET_SECONDS))
        placed: dict[int, tuple[float, ...]] = {}  # by row
        self.sightings = []
        if view.to_world is not None and len(tracks):
            now, horizon = self._clock.now, self._clock.horizon(_COAST_SECONDS)
            inputs = FrameInputs(now, horizon, view.origin, depth_image, view.floor)
            pose, none = CameraPose(view.to_world.tolist(), view.is_fixed), [None] * len(tracks)
            boxes = frustums(view.camera, tracks.boxes) if view.camera else none
            given = none if positions is None else positions.tolist()
            rows = zip(tracks.ids.tolist(), tracks.classes.tolist(), boxes, given, strict=True)
            for row, (track_id, name, frustum, position) in enumerate(rows):
                if estimate := self._recall(track_id).update(inputs, pose, name, frustum, position):
                    placed[row] = estimate.describe(pose, frustum)
                    self.sightings.append(Sighting(name, frustum, estimate.measurement))
        return Tracks3D.of_rows(view.frame_id, tracks, placed)

    def _restart(self, frame_id: str) -> None:
        self._frame_id, self._clock = frame_id, Clock(Counter(), use_stamps=True)
        self._tracks: OrderedDict[int, _Track] = OrderedDict()  # the longest unseen first

    def _forget(self, horizon: float) -> None:
        while self._tracks and next(iter(self._tracks.values())).seen_at < horizon:
            self._tracks.popitem(last=False)

    def _recall(self, track_id: int) -> _Track:
        track = self._tracks[track_id] = self._tracks.get(track_id) or _Track()
        self._tracks.move_to_end(track_id)
        track.seen_at = self._clock.now
        return track
