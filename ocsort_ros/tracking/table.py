"""The live tracks, as arrays whose last axis runs over the tracks."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.tracking.detections import QUANTITIES

WINDOW_SLOTS = 8  # past moments kept for OCM


def _each(*shape: int, dtype: type = float) -> Any:
    """Declare what each track has one of."""
    return field(default_factory=lambda: np.empty((*shape, 0), dtype))


@dataclass(eq=False, slots=True)
class TrackTable:
    """All that is known of each track. Times are on the tracker's clock."""

    filter: Floats = _each(5, 4)  # see `kalman`
    saved_filter: Floats = _each(5, 4)  # as it was after the latest detection, for ORU
    latest: Floats = _each(QUANTITIES)  # that detection; see `detections`
    window: Floats = _each(WINDOW_SLOTS, 2)  # observed centres, for OCM
    direction: Floats = _each(2)  # a unit vector or zero, for OCM
    trails: Floats = _each(0, 5)  # past times and extents, for the virtual paths that fit them
    id: Indices = _each(dtype=np.intp)  # 0 until first reported
    serial: Indices = _each(dtype=np.intp)
    confidence: Floats = _each()  # a running mean of its detections'
    born_at: Floats = _each()
    seen_at: Floats = _each()
    observed_at: Floats = _each()  # as seen_at, but 0 while the founding detection does not count
    seen_frame: Indices = _each(dtype=np.intp)
    seen_look: Indices = _each(dtype=np.intp)
    streak_look: Indices = _each(dtype=np.intp)  # it has been matched in every look after this
    hits: Indices = _each(dtype=np.intp)  # how many detections it has had
    evidence: Floats = _each()  # that it is real; see `evidence`
    confirmed: Mask = _each(dtype=bool)  # see `confirmation`
    lasted: Mask = _each(dtype=bool)  # whether it has been counted among the lasting tracks
    labels: Labels = _each(dtype=object)
    label_lead: Indices = _each(dtype=np.intp)  # by how many votes the label is ahead
    embeddings: Floats = _each(0)  # unit length or zero
    embedded_at: Floats = _each()  # 0 for never
    # For `permanence`:
    speed: Floats = _each()  # a running mean, in box sizes per second
    aspect: Floats = _each()  # a running mean of its width over its height
    missing: Mask = _each(dtype=bool)
    still: Mask = _each(dtype=bool)  # missing, having stood still
    gone: Mask = _each(dtype=bool)  # missing, having gone behind an edge
    exit: Floats = _each(2)  # the direction in which it went, along one axis
    remembered_until: Floats = _each()  # 0 for a track that only coasts

    def __len__(self) -> int:
        return len(self.id)

    def drop(self, tracks: Indices | Mask) -> None:
        """Forget some tracks."""
        kept = np.ones(len(self), dtype=bool)
        kept[tracks] = False
        indices = kept.nonzero()[0]
        for name in _NAMES:
            setattr(self, name, getattr(self, name).take(indices, -1))

    def extend(self, count: int) -> None:
        """Add some tracks that are all zeros, and have no label."""
        old = len(self)
        for name in _NAMES:
            values = getattr(self, name)
            longer = np.zeros((*values.shape[:-1], old + count), values.dtype)
            longer[..., :old] = values
            setattr(self, name, longer)
        self.labels[old:] = None


_NAMES = [each.name for each in fields(TrackTable)]
