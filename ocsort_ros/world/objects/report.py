"""What is reported of the objects."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels
from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.geometry.vectors import ZERO, Axes, Vector, added, dot, minus, scaled, widened
from ocsort_ros.world.objects.hazards import Hazards
from ocsort_ros.world.objects.scan import Observation
from ocsort_ros.world.objects.tracked_object import (
    HEIGHT,
    MANOEUVRING,
    VELOCITY,
    WIDTH,
    TrackedObject,
)
from ocsort_ros.world.objects.tracker import SENSED_SECONDS, ObjectTracker

# The filter is always ready for a change of speed, which most objects most often do not make. So a
# velocity is surer than the filter says, the more so the less the objects here manoeuvre.
_CALM_SHARE: Final = 0.15
_LEAST_SPEED: Final = 0.01  # m/s, as a deviation
_HIDDEN_STIR: Final = 0.01  # m²/s³, for what stood still too


@dataclass(eq=False)
class Objects:
    """A table with one row for each of some objects, in a frame.

    Attributes:
        positions: (N, 3) of the centres, in metres.
        velocities: (N, 3) in m/s.
        covariances: (N, 3, 3) of the positions.
        velocity_covariances: (N, 3, 3).
        orientations: (N, 4) quaternions as x, y, z, w. They turn x away from the camera and z up.
            They are not the objects' headings.
        sizes: (N, 3) length, width and height along those axes.
        seconds_unseen: Since any camera saw each.
        track_ids: For each, its track in pixels in each camera that saw it last, or 0.
        viewpoint: Of the newest frame at this moment, if a camera sees and its pose is known.
        hazards: The corners around each thing that is detected, and has no object to stand for it.
        correction: The 3x4 jump of the robot's localisation since the last moment, if any.
        has_blind_side: Whether a view that should be there is missing.
        target: The row of the object that the robot is to follow, if there is one.
    """

    frame_id: str
    ids: Indices
    classes: Labels
    scores: Floats
    positions: Floats
    velocities: Floats
    covariances: Floats
    velocity_covariances: Floats
    orientations: Floats
    sizes: Floats
    seconds_unseen: Floats
    track_ids: list[list[int]]
    viewpoint: Viewpoint | None
    hazards: list[list[Vector]] = field(default_factory=list)
    correction: Floats | None = None
    has_blind_side: bool = False
    target: int | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def row(self, number: int) -> int | None:
        """Return the row of the object that has an id, if one has."""
        ids = self.ids.tolist()
        return ids.index(number) if number in ids else None


class Row:
    """One object, as it is reported."""

    def __init__(self, number: int, each: TrackedObject, state: list[float]) -> None:
        self.id = number
        self.source = each
        self.position: Vector = state[0], state[1], state[2]
        self.velocity: Vector = state[VELOCITY], state[VELOCITY + 1], state[VELOCITY + 2]
        height, width = state[HEIGHT], state[WIDTH]
        self.size: Vector = max(2 * each.centre_offset, min(width, height)), width, height
        self.covariance: Axes = ZERO
        self.velocity_covariance: Axes = ZERO


class Reporter:
    """Copies a tracker's objects out, after each of its updates.

    Args:
        tracker: That tracker.
        frame_id: The frame of its objects.
        by_tracks: Whether to show them under the ids of their tracks in the first camera.
    """

    def __init__(self, tracker: ObjectTracker, frame_id: str, by_tracks: bool) -> None:
        self.frame_id = frame_id
        self.tracker = tracker
        self._by_tracks = by_tracks
        self._hazards = Hazards()
        self._rows: dict[int, Row] = {}  # the latest, by id

    def id_of(self, each: TrackedObject | None) -> int:
        """Return the id that an object is shown under, or 0 if it is not shown."""
        if each is None or not self.tracker.is_shown(each):
            return 0
        return each.links[0].track_id if self._by_tracks else each.id

    def objects(self) -> Objects:
        """Return all that is around, seen or not, in the order of the ids."""
        tracker = self.tracker
        self._rows = self._describe()
        for scan in tracker.scans:
            unexplained = [each for each in scan.observations if not self._is_explained(each)]
            self._hazards.add(scan, unexplained, tracker.now)
        objects = self._table([self._rows[number] for number in sorted(self._rows)])
        objects.hazards = self._hazards.current(tracker.now)
        objects.correction = tracker.localisation.correction
        return objects

    def tracks(self, ids: list[int]) -> Objects:
        """Return those of a frame's tracks that have a range, with the sizes of their boxes.

        Call it after `objects`, for a tracker of one camera.
        """
        tracker, rows = self.tracker, []
        since = tracker.now - min(tracker.step, SENSED_SECONDS) - SENSED_SECONDS - 1e-4
        for scan in tracker.scans:
            boxes = {each.seen.track_id: each.seen for each in scan.observations}
            for number in ids:
                row, box = self._rows.get(number), boxes.get(number)
                if row is None or box is None or row.source.ranged_at < since:
                    continue
                depth = abs(dot(minus(row.position, scan.place), scan.axes[2]))
                height = box.height * abs(depth - row.source.centre_offset)
                row.size = (
                    (row.size[0], box.width * depth, height) if box.has_box else (0.0, 0.0, 0.0)
                )
                rows.append(row)
        return self._table(rows)

    def _is_explained(self, seen: Observation) -> bool:
        """An object whose range was not measured lately may be far off, and stands for nothing."""
        owner = seen.owner
        if owner is None or not self.id_of(owner):
            return not seen.seen.is_credible
        return seen.seen.source > 0 or self.tracker.now - owner.ranged_at <= SENSED_SECONDS

    def _describe(self) -> dict[int, Row]:
        tracker, rows = self.tracker, dict[int, Row]()
        if not tracker.bank.objects:
            return rows
        likely = tracker.bank.likely()
        states, covariances = likely[0].tolist(), likely[1].tolist()
        share = _CALM_SHARE + (1 - _CALM_SHARE) * tracker.bank.agility()
        for each in tracker.bank.objects:
            if not (number := self.id_of(each)):
                continue
            row = rows[number] = Row(number, each, states[each.row])
            errors = added(each.lasting_errors or ZERO, _block(covariances[each.row], 0))
            row.covariance = widened(errors, each.latest.extra_variance, row.position, 0.0)
            change = scaled(minus(row.velocity, each.trend), each.mode_weights[MANOEUVRING])
            stir = _LEAST_SPEED**2 + _HIDDEN_STIR * (tracker.now - each.seen_at)
            errors = added(ZERO, _block(covariances[each.row], VELOCITY), share)
            row.velocity_covariance = widened(errors, stir, change, 1.0)

        # A covariance also covers the chance that an alternative hypothesis is right.
        for each in tracker.bank.objects:
            holder = (
                None
                if each.id or each.original
                else tracker.identities.disputed(each, tracker.scans)
            )
            if holder is not None and (number := self.id_of(holder)):
                apart = minus(each.estimate.position, holder.estimate.position)
                chance = each.hits / (each.hits + holder.hits)
                rows[number].covariance = widened(rows[number].covariance, 0.0, apart, chance)
        return rows

    def _table(self, rows: list[Row]) -> Objects:
        tracker, viewpoint, least_lag = self.tracker, None, math.inf
        for scan in tracker.scans:
            if scan.lag < least_lag:
                viewpoint, least_lag = scan.frame.viewpoint, scan.lag
        is_optical = viewpoint is not None and viewpoint.is_optical
        numbers: list[float] = []
        track_ids = []
        for row in rows:
            each = row.source
            x, y, _ = minus(row.position, each.viewed_from)
            half_yaw = math.atan2(y, x) / 2
            numbers += [each.latest.score, tracker.now - each.seen_at, *row.position, *row.velocity]
            for vector in (*row.covariance, *row.velocity_covariance, row.size):
                numbers.extend(vector)
            if is_optical:
                numbers += [0.5, -0.5, 0.5, 0.5]  # which turns x forward and z up
            else:
                numbers += [0.0, 0.0, math.sin(half_yaw), math.cos(half_yaw)]
            since = each.seen_at - HIDDEN_SECONDS
            track_ids.append([link.track_id if link.seen_at >= since else 0 for link in each.links])
        table = np.array(numbers).reshape(len(rows), 33)
        return Objects(
            self.frame_id,
            ids=np.array([row.id for row in rows], np.intp),
            classes=np.array([row.source.latest.label for row in rows], object),
            scores=table[:, 0],
            seconds_unseen=table[:, 1],
            positions=table[:, 2:5],
            velocities=table[:, 5:8],
            covariances=table[:, 8:17].reshape(-1, 3, 3),
            velocity_covariances=table[:, 17:26].reshape(-1, 3, 3),
            sizes=table[:, 26:29],
            orientations=table[:, 29:],
            track_ids=track_ids,
            viewpoint=viewpoint,
        )


def _block(covariance: list[list[float]], first: int) -> Axes:
    """Return the 3x3 block on a covariance's diagonal that begins at some state."""
    x, y, z = covariance[first], covariance[first + 1], covariance[first + 2]
    return (
        (x[first], x[first + 1], x[first + 2]),
        (y[first], y[first + 1], y[first + 2]),
        (z[first], z[first + 1], z[first + 2]),
    )
