"""Keeping classes apart, while forgiving a detector whose label flickers."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Indices, Labels
from ocsort_ros.tracking.table import TrackTable

_MAX_LEAD = 10  # votes; so many frames with a new label always change a track's class
_FLICKER_OVERLAP = 0.5  # the least at which a box with another label is still the same object
_FLICKER_PENALTY = 0.2  # so that of two boxes on one object, the one with its label wins


def class_penalties(ours: Labels, theirs: Labels, overlaps: Floats, groups: str) -> Floats:
    """Return what its labels cost each pair: nothing, a little, or infinity."""
    group_of, penalties = _parse_groups(groups), np.zeros(len(ours))
    for pair in (ours != theirs).nonzero()[0].tolist():
        a, b = ours[pair], theirs[pair]
        if a is not None and b is not None:
            group_a, group_b = group_of.get(str(a).lower()), group_of.get(str(b).lower())
            ungrouped = group_a is None and group_b is None
            flicker = overlaps[pair] >= _FLICKER_OVERLAP if ungrouped else group_a == group_b
            penalties[pair] = _FLICKER_PENALTY if flicker else np.inf
    return penalties


def vote(table: TrackTable, tracks: Indices, labels: Labels) -> None:
    """Count one label for each track, by a running majority vote (Boyer and Moore)."""
    leads = np.minimum(table.label_lead[tracks] + 1, _MAX_LEAD)
    for index in (table.labels[tracks] != labels).nonzero()[0].tolist():
        track = tracks[index]
        leads[index] = table.label_lead[track] - (labels[index] is not None)
        if leads[index] < 0:
            table.labels[track], leads[index] = labels[index], 1
    table.label_lead[tracks] = leads


@lru_cache(maxsize=8)
def _parse_groups(groups: str) -> dict[str, int]:
    return {
        name.strip().lower(): number
        for number, group in enumerate(groups.split(";"))
        for name in group.split(",")
    }
