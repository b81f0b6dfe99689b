"""One id for each object, across cameras."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ocsort_ros.basics.arrays import Mask
from ocsort_ros.world.config import ObjectsConfig
from ocsort_ros.world.objects import duplicates
from ocsort_ros.world.objects.filter import GIVEN_UP, ObjectFilter
from ocsort_ros.world.objects.presence import ESTABLISHED
from ocsort_ros.world.objects.report import Objects, describe
from ocsort_ros.world.sightings import CameraFrame

_LINK_ODDS = 1.3  # until each camera's have been learned
_TENTATIVE_SECONDS = 1.0  # for which an object without an id may go unseen
_MEMORY_SECONDS = 15.0  # for which one that is no longer reported can still pass its id on
_CLEAR = 3.0  # log odds by which one lost object must lead the next, to pass its id on at once
_DECIDING_SECONDS = 0.6  # for which a new object's id may wait for such a lead


class Fusion:
    """Follows the objects that some cameras see.

    Attributes:
        filter: Holds them, and what has been learned of the cameras.
        last_id: The highest that was given.
    """

    def __init__(self, cameras: int, config: ObjectsConfig, last_id: int = 0) -> None:
        self.filter = ObjectFilter(cameras, config, _LINK_ODDS, only_tracks=False)
        self.last_id = last_id
        self._start_ns: int | None = None

    def forget_tracks(self, camera: int) -> None:
        """Say that a camera's tracker has restarted, so that its ids mean something else now."""
        self.filter.table.links[:, camera] = 0

    def ids_of(self, camera: int) -> dict[int, int]:
        """Return the id of the object that each of a camera's tracks in pixels is of."""
        table = self.filter.table
        rows = (table.ids * table.links[:, camera]).nonzero()[0]
        return dict(zip(table.links[rows, camera].tolist(), table.ids[rows].tolist(), strict=True))

    def update(self, frames: Mapping[int, CameraFrame]) -> Objects:
        """Take at most one frame of each camera, and return the objects at the latest stamp."""
        stamps_ns, model = [frame.stamp_ns for frame in frames.values()], self.filter
        self._start_ns = max(stamps_ns) if self._start_ns is None else self._start_ns
        times = np.array([(each - self._start_ns) / 1e9 for each in stamps_ns])
        with np.errstate(all="ignore"):
            model.predict(max(times.max(), model.now))
            matches = model.update(frames, model.now - times)
            is_kept = np.ones(len(model.table), bool)
            if matches.is_audit:
                is_gone = self._merge_splits()
                self._confirm(is_gone)
                is_kept = ~(is_gone | self._is_over)
            model.note_hazards(matches, is_kept & self._is_shown)
            model.table.keep(is_kept)
            viewpoint = max(frames.values(), key=lambda frame: frame.stamp_ns).viewpoint
            return describe(model, self._is_shown, viewpoint.frame_id, viewpoint)

    @property
    def _is_shown(self) -> Mask:
        table = self.filter.table
        return (table.ids > 0) & (table.presence > 0) & self.filter.is_current

    @property
    def _is_over(self) -> Mask:
        table, unseen = self.filter.table, self.filter.now - self.filter.table.seen_at
        is_forgotten = ~self.filter.is_current & (unseen > _MEMORY_SECONDS)
        is_refuted = (table.presence < GIVEN_UP) | (unseen > _TENTATIVE_SECONDS)
        return np.where(table.ids > 0, is_forgotten, is_refuted) | table.is_unsound

    def _merge_splits(self) -> Mask:
        """Join the objects that cameras have each made of the same thing. Return those that go."""
        table = self.filter.table
        is_gone = np.zeros(len(table), bool)
        for pair in duplicates.splits(table, self.filter.now):
            if not is_gone[list(pair)].any():
                kept, other = sorted(pair, key=lambda row: (not table.ids[row], row))
                is_newer = table.seen_by[other] > table.seen_by[kept]
                table.links[kept, is_newer] = table.links[other, is_newer]
                is_gone[other], table.ids[other] = True, 0
        return is_gone

    def _confirm(self, is_gone: Mask) -> None:
        """Give ids to the objects that have proven real: a lost object's, or else a new one."""
        table, now = self.filter.table, self.filter.now
        for row in ((table.ids == 0) & (table.presence > ESTABLISHED) & ~is_gone).nonzero()[0]:
            lost, odds = duplicates.predecessors(table, row, now)
            if not len(lost) or odds[0] <= 0:
                self.last_id += 1
                table.ids[row] = self.last_id
                continue
            is_clear = len(lost) == 1 or odds[0] - odds[1] >= _CLEAR
            if is_clear or now - table.born_at[row] >= _DECIDING_SECONDS:
                table.ids[[row, lost[0]]], is_gone[lost[0]] = (table.ids[lost[0]], 0), True
