"""Keeping classes apart, while forgiving a detector whose label flickers."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels
from ocsort_ros.tracking.table import TrackTable

_MAX_LEAD = 10  # votes; so many frames with a new label always change a track's class
_FLICKER_OVERLAP = 0.5  # the least at which a box with another label is still the same object
_FLICKER_PENALTY = 0.2  # so that of two boxes on one object, the one with its label wins


def class_penalties(ours: Labels, theirs: Labels, overlaps: Floats, groups: str) -> Floats:
    """Return what its labels cost each pair: nothing, a little, or infinity."""
    penalties, unlike = np.zeros(len(ours)), (ours != theirs).nonzero()[0]
    if len(unlike):
        pairs = list(zip(ours[unlike], theirs[unlike], strict=True))
        by_labels = {pair: _penalties(*pair, groups) for pair in set(pairs)}
        apart, close = np.array([by_labels[pair] for pair in pairs]).T
        penalties[unlike] = np.where(overlaps[unlike] >= _FLICKER_OVERLAP, close, apart)
    return penalties


def vote(table: TrackTable, matches: Indices, found: Labels | None) -> None:
    """Count the label of each track's detection, by a running majority vote (Boyer and Moore)."""
    if found is None:
        return
    tracks = (matches >= 0).nonzero()[0]
    labels = found[matches[tracks]]
    leads = np.minimum(table.label_lead[tracks] + 1, _MAX_LEAD)
    for index in (table.labels[tracks] != labels).nonzero()[0].tolist():
        track = tracks[index]
        leads[index] = table.label_lead[track] - (labels[index] is not None)
        if leads[index] < 0:
            table.labels[track], leads[index] = labels[index], 1
    table.label_lead[tracks] = leads


def _penalties(a: Hashable, b: Hashable, groups: str) -> tuple[float, float]:
    """Return what two labels cost a pair of boxes that overlap little, and much."""
    if a is None or b is None:
        return 0.0, 0.0
    group_a, group_b = (_parse_groups(groups).get(str(label).lower()) for label in (a, b))
    if group_a != group_b:
        return np.inf, np.inf
    return (np.inf if group_a is None else _FLICKER_PENALTY), _FLICKER_PENALTY


@lru_cache(maxsize=8)
def _parse_groups(groups: str) -> dict[str, int]:
    return {
        name.strip().lower(): number
        for number, group in enumerate(groups.split(";"))
        for name in group.split(",")
    }
