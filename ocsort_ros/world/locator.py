"""Gives tracks a place in metres: a range for each, and then a filter."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ocsort_ros.tracking.arrays import Floats
from ocsort_ros.tracking.clock import Clock
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world import kalman
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.outlines import outline
from ocsort_ros.world.ranging import Evidence, Fixes, measure
from ocsort_ros.world.rig import View
from ocsort_ros.world.table import (
    COAST_SECONDS,
    DOUBT,
    FILTER,
    FORGET_SECONDS,
    RANGED_AT,
    SEEN_AT,
    SETBACK,
    Table,
)
from ocsort_ros.world.tracks import Tracks3D

_BEARING_NOISE = 0.004  # rad, of a box's centre from frame to frame
_BEARING_DOUBT = 0.006  # rad, that lasts
_MIN_NOISE = 0.04  # m: a centre shifts so much with the posture and the side in view
_SHAPE_DOUBT = 0.1  # of an object's size, by which its box misses its true centre
_MAX_RANGE = 1e4  # m

# What a velocity's variance gains in a second, in m²/s³.
_AGILITY = 0.15
_AGILITY_PER_SETBACK = 0.4  # per m²: long things are vehicles, and change speed faster
_SWING = 0.1  # per m² of range, in the camera's own frame, where its turns move everything

_OPTICAL_TO_BODY = (0.5, -0.5, 0.5, 0.5)  # the quaternion that turns x forward and z up
_IDENTITY = np.eye(3)[..., None]


class Locator:
    """Follows tracks in metres, by their ids."""

    def __init__(self) -> None:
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
        if view.to_world is None or not len(tracks):
            return Tracks3D.none(view.frame_id)

        now, horizon = self._clock.now, self._clock.horizon(COAST_SECONDS)
        columns = self._table.columns(tracks.ids, now)
        table = self._table.data.take(columns, 1)
        with np.errstate(all="ignore"):  # NaN stands for no range throughout
            seen = outline(view.camera, tracks.boxes) if view.camera else None
            evidence = Evidence(tracks, seen, positions, depth_image, view.to_world, view.to_ground)
            _predict(table, now, view.is_fixed)
            _correct(table, now, horizon, measure(evidence, table, now, horizon), view.to_world)
            table[SEEN_AT] = now
            self._table.data[:, columns] = table
            return _report(table, horizon, evidence, view)

    def _restart(self, frame_id: str) -> None:
        self._frame_id, self._table = frame_id, Table()
        self._clock = Clock(Counter(), use_stamps=True)


def _predict(table: Floats, now: float, is_fixed: bool) -> None:
    agility = _AGILITY + _AGILITY_PER_SETBACK * table[SETBACK] ** 2
    if not is_fixed:
        agility += _SWING * (table[FILTER][kalman.POSITION] ** 2).sum(0)
    kalman.predict(table[FILTER], now - table[SEEN_AT], agility)


def _correct(table: Floats, now: float, horizon: float, fixes: Fixes, to_world: Floats) -> None:
    state = table[FILTER]
    offsets = to_world[:, :3].dot(fixes.points)
    points, squares = offsets + to_world[:, 3:], (offsets * offsets).sum(0)
    variances = np.array([squares * fixes.noises**2, squares * _BEARING_NOISE**2 + fixes.slips])
    variances += _MIN_NOISE**2
    # When a range grows more or less sure, it may jump without the object having moved.
    state[kalman.ALONG] += np.fmax(squares * abs(fixes.doubts**2 - table[DOUBT] ** 2), 0)
    taken = kalman.correct(state, points, variances, offsets / np.sqrt(squares))

    stale = table[RANGED_AT] < np.where(taken, min(now - FORGET_SECONDS, horizon), horizon)
    if np.count_nonzero(stale):
        np.copyto(state, kalman.initiate(points, variances), where=stale)
        np.copyto(taken, squares < _MAX_RANGE**2, where=stale)
    np.copyto(table[RANGED_AT], now, where=taken)
    np.copyto(table[DOUBT], fixes.doubts, where=taken)
    np.copyto(table[SETBACK], fixes.setbacks, where=taken)


def _report(table: Floats, horizon: float, evidence: Evidence, view: View) -> Tracks3D:
    state, tracks, seen = table[FILTER], evidence.tracks, evidence.seen
    offsets = state[kalman.POSITION] - evidence.to_world[:, 3:]
    squares = (offsets * offsets).sum(0)
    sizes, orientations = np.zeros((3, len(tracks))), np.zeros((4, len(tracks)))
    if seen is not None:
        depths = abs(evidence.to_world[:, 2].dot(offsets))
        sizes[1], sizes[2] = seen.widths * depths, seen.heights * abs(depths - table[SETBACK])
        sizes[0] = np.maximum(2 * table[SETBACK], np.minimum(sizes[1], sizes[2]))
    if view.is_fixed:
        half_yaws = np.arctan2(offsets[1], offsets[0]) / 2
        orientations[2], orientations[3] = np.sin(half_yaws), np.cos(half_yaws)
    else:
        orientations.T[:] = _OPTICAL_TO_BODY

    # The filter averages noise away, but not the errors that last.
    variances = state[kalman.POSITION_VARIANCE] + (_SHAPE_DOUBT * sizes[:2]) ** 2
    along = variances[0] + squares * table[DOUBT] ** 2
    across = variances[1] + squares * _BEARING_DOUBT**2
    excess = (along - across) / squares
    covariances = offsets * offsets[:, None] * excess + _IDENTITY * across

    columns = [tracks.ids, tracks.classes, tracks.scores, state[kalman.POSITION].T]
    columns += [state[kalman.VELOCITY].T, covariances.T, orientations.T, sizes.T]
    known = (table[RANGED_AT] >= horizon) & np.isfinite(excess)
    if np.count_nonzero(known) < len(known):
        columns = [each[known] for each in columns]
    return Tracks3D(view.frame_id, *columns)
