"""The objects that one camera sees, under the ids of its tracks in pixels.

A range is sometimes that of the wall behind an object, or of something in front of it. So a range
that a track's object does not expect starts a rival, and the one with more sightings gets the id.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.config import ObjectsConfig
from ocsort_ros.world.objects import duplicates
from ocsort_ros.world.objects.filter import Matches, ObjectFilter
from ocsort_ros.world.objects.report import Objects, describe
from ocsort_ros.world.objects.table import POSITION, SIZE, STILL, VELOCITY, ObjectTable
from ocsort_ros.world.ranging import Ranges
from ocsort_ros.world.sightings import CameraFrame
from ocsort_ros.world.tracks import Tracks3D

_LINK_ODDS = 8.0
_TRACKED = 2.0  # the least log odds of presence for what has a track in pixels
_COAST_SECONDS = 0.5  # so long after a range was due, a track still has its last one
_SAME_BEARING = 1.0  # sizes, within which a rival lies on the line of sight of the id's holder


class Locator:
    """Follows one camera's tracks in metres, and keeps them while they are out of sight."""

    def __init__(self, config: ObjectsConfig | None = None) -> None:
        self.config = config or ObjectsConfig()
        self.reset()

    def reset(self, frame_id: str = "") -> None:
        """Forget all objects."""
        self._frame_id, self._clock = frame_id, Clock(Counter(), use_stamps=True)
        self._filter = ObjectFilter(1, self.config, _LINK_ODDS, only_tracks=True)

    def update(
        self, stamp: float, frame: CameraFrame | None, ranges: Ranges, tracks: Tracks
    ) -> tuple[Tracks3D, Objects]:
        """Take a frame, which is None if the camera is blind or its pose is unknown.

        Returns:
            Those of its tracks that have a trustworthy range, and all objects.
        """
        if ranges.view.frame_id != self._frame_id or self._clock.restarts_at(stamp):
            self.reset(ranges.view.frame_id)
        self._clock.advance(stamp)
        model, table, now = self._filter, self._filter.table, self._clock.now
        model.config = self.config
        with np.errstate(all="ignore"):
            model.predict(now)
            if frame is not None:
                matches = model.update({0: frame}, np.zeros(1))
                self._name(matches)
                is_shown = (table.ids > 0) & (table.presence > 0) & ~table.is_unsound
                model.note_hazards(matches, is_shown)
            is_disputing = (table.links[:, 0] > 0) & (table.seen_at >= now)
            is_there = model.is_current & (table.presence > 0)
            table.keep(np.where(table.ids > 0, is_there, is_disputing) & ~table.is_unsound)
            viewpoint = frame.viewpoint if frame else None
            objects = describe(model, table.ids > 0, self._frame_id, viewpoint)
            self._add_disputes(objects)
        is_ranged = np.isin(
            objects.ids, table.ids[table.ranged_at >= self._clock.horizon(_COAST_SECONDS)]
        )
        return _of_tracks(objects, is_ranged & (frame is not None), ranges, tracks), objects

    def _name(self, matches: Matches) -> None:
        """Give each track's id to the object that it has matched, unless that is a weak rival."""
        table, ids = self._filter.table, matches.batch.sightings.ids
        seen = ((ids > 0) & (matches.owners >= 0)).nonzero()[0]
        rows, ids = matches.owners[seen], ids[seen]
        table.presence[rows] = np.maximum(table.presence[rows], _TRACKED)
        if (table.ids[rows] == ids).all():
            return
        holders = {number: row for row, number in enumerate(table.ids.tolist()) if number}
        is_busy = np.isin(np.arange(len(table)), rows)
        leapers = []
        for at in (table.ids[rows] != ids).nonzero()[0].tolist():
            row, holder = rows[at], holders.get(ids[at])
            is_rival = holder is not None and not is_busy[holder] and not table.ids[row]
            if is_rival and holder is not None and self._keeps_id(holder, row):
                table.presence[holder] = max(table.presence[holder], _TRACKED)
                leapers += [(row, holder)] * bool(matches.is_first[seen[at]])
                continue
            if holder is None and matches.is_first[seen[at]]:
                lost, odds = duplicates.predecessors(table, row, self._filter.now)
                holder = int(lost[0]) if odds.max(initial=0) > 0 else None
            if holder is not None and not is_busy[holder]:
                table.ids[holder] = table.links[holder] = 0
            table.ids[row] = ids[at]
        if leapers:
            rivals, sources = np.transpose(leapers)
            table.extend(_leaping(table, rivals, sources, self._filter.now))

    def _keeps_id(self, holder: int, rival: int) -> bool:
        table = self._filter.table
        sight, other = table.states[[rival, holder], POSITION] - table.viewed_from[rival]
        aside = np.linalg.norm(np.cross(sight, other)) / np.linalg.norm(sight)
        return bool(
            table.hits[rival] <= table.hits[holder]
            and table.ranged_at[holder] >= self._clock.horizon(_COAST_SECONDS)
            and aside < _SAME_BEARING * table.states[holder, SIZE].max()
        )

    def _add_disputes(self, objects: Objects) -> None:
        """Widen the covariances by the chance that a rival is right."""
        table = self._filter.table
        rivals = {table.links[row, 0]: row for row in (table.ids == 0).nonzero()[0][::-1]}
        for number, rival in rivals.items():
            holder = table.ids == number
            apart = table.states[rival, POSITION] - table.states[holder, POSITION]
            shares = table.hits[rival] / (table.hits[rival] + table.hits[holder])
            objects.covariances[objects.ids == number] += (shares * apart.T).dot(apart)


def _leaping(table: ObjectTable, rivals: Indices, holders: Indices, now: float) -> ObjectTable:
    """Return copies of new rivals that are their holders after all, and really so fast."""
    copies, seconds = table.taken(rivals), (now - table.seen_at[holders])[:, None] + 1e-9
    leaps = (copies.states - table.states[holders])[:, POSITION] / seconds
    copies.states[:, VELOCITY] = table.states[holders, VELOCITY] + leaps
    copies.mode_states[:], copies.mode_weights[:, STILL] = copies.states[:, None], 0
    copies.mode_weights /= copies.mode_weights.sum(axis=1, keepdims=True)
    return copies


def _of_tracks(objects: Objects, is_ranged: Mask, ranges: Ranges, tracks: Tracks) -> Tracks3D:
    """Return the objects of a frame's tracks, in their order and with the sizes of their boxes."""
    places = dict(zip(objects.ids[is_ranged].tolist(), is_ranged.nonzero()[0], strict=True))
    rows = np.array([places.get(number, -1) for number in tracks.ids.tolist()], np.intp)
    own = (rows >= 0).nonzero()[0]
    rows, seen, frustums = rows[own], tracks.detection_indices[own], ranges.frustums
    positions, sizes = objects.positions[rows], objects.sizes[rows]
    if objects.viewpoint is not None:
        pose = objects.viewpoint.pose
        depths = abs((positions - pose[:, 3]).dot(pose[:, 2]))
        sizes[:, 1] = frustums.widths[seen] * depths
        sizes[:, 2] = frustums.heights[seen] * abs(depths - objects.centre_offsets[rows])
        sizes[~frustums.is_valid[seen]] = 0
    return Tracks3D(
        objects.frame_id,
        *(tracks.ids[own], tracks.classes[own], tracks.scores[own]),
        *(positions, objects.velocities[rows], objects.covariances[rows]),
        *(objects.orientations[rows], sizes),
    )
