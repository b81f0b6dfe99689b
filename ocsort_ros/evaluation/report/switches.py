"""Which track followed each real object when, and so where the ids switched."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ocsort_ros.evaluation import metrics
from ocsort_ros.recordings.box_table import Labelled, Rows

_LOYALTY = 1000  # CLEAR keeps the previous frame's pairs, whatever overlaps better


@dataclass(frozen=True)
class Switch:
    """An object's change of track.

    Attributes:
        object_id: The object's id in the ground truth.
        before: The old track's rows on the object.
        after: The new track's, up to the next switch.
    """

    object_id: int
    before: Rows
    after: Rows

    @property
    def severity(self) -> int:
        """The frames that would have had the right id without it: the shorter side's."""
        return min(len(self.before), len(self.after))


def follow(truth: Labelled, tracks: Rows) -> dict[int, list[Rows]]:
    """Return, for each scored object, the stretches that one track followed it for.

    TrackEval only counts switches, so its CLEAR matching is done again here to place them.
    """
    matched: dict[int, list[int]] = {}
    previous: dict[int, int] = {}
    for frame in metrics.compare(truth, tracks):
        objects, ids = truth.rows.ids[frame.truth].tolist(), tracks.ids[frame.tracks]
        for object_id in objects:
            matched.setdefault(object_id, [])
        if not frame.overlap.size:
            continue
        kept = np.array([previous.get(object_id, np.nan) for object_id in objects])[:, None] == ids
        rows, columns = metrics.match(frame.overlap, _LOYALTY * kept + frame.overlap)
        previous = {objects[row]: ids[column] for row, column in zip(rows, columns, strict=True)}
        for row, column in zip(rows, columns, strict=True):
            matched[objects[row]].append(frame.tracks[column])
    return {object_id: _stretches(tracks[rows]) for object_id, rows in matched.items()}


def switches(followed: dict[int, list[Rows]]) -> Iterator[Switch]:
    """Yield every id switch."""
    for object_id, stretches in followed.items():
        for before, after in pairwise(stretches):
            yield Switch(object_id, before, after)


def _stretches(rows: Rows) -> list[Rows]:
    cuts = [0, *(np.flatnonzero(np.diff(rows.ids)) + 1), len(rows)]
    return [rows[start:end] for start, end in pairwise(cuts) if end > start]
