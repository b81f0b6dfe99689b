"""The live tracks, as one array with a column per track."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Labels, Mask

WINDOW_SLOTS = 8  # past moments kept for OCM


class _Field:
    """Names some rows of the table. Reading gives a view; assigning writes into it."""

    rows = 0  # taken by the fields so far

    def __init__(self, *shape: int) -> None:
        self.shape = shape
        self.span = slice(_Field.rows, _Field.rows + math.prod(shape))
        _Field.rows = self.span.stop

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, table: TrackTable, owner: type) -> Floats:
        # Kept on the instance, where later reads find it without coming here.
        view = table.data[self.span].reshape(*self.shape, len(table))
        table.__dict__[self.name] = view
        return view


class TrackTable:
    """All that is known of each track. Adding or removing tracks makes a new table.

    Counters are floats too, which hold integers exactly. Times are on the tracker's clock.
    """

    filter = _Field(5, 4)  # see `kalman`
    saved_filter = _Field(5, 4)  # as it was after the latest detection, for ORU
    last_extents = _Field(4)  # the latest detection, for ORU and OCR
    window = _Field(WINDOW_SLOTS, 2)  # observed centres, for OCM
    direction = _Field(2)  # a unit vector or zero, for OCM
    id = _Field()  # 0 until first reported
    serial = _Field()
    score = _Field()  # of the latest detection
    born_at = _Field()
    seen_at = _Field()
    observed_at = _Field()  # as seen_at, but -inf while the founding detection does not count
    embedded_at = _Field()
    streak = _Field()  # matches since birth or the last miss
    misses = _Field()  # frames since the latest detection
    label_lead = _Field()  # by how many votes the label is ahead

    def __init__(self, data: Floats, labels: Labels, embeddings: Floats, trails: Floats) -> None:
        self.data = data
        self.labels = labels  # (T,) objects
        self.embeddings = embeddings  # (T, D), unit length or zero
        self.trails = trails  # (T, K, 5) past time and extents, for the virtual paths that fit them

    @classmethod
    def blank(cls, count: int) -> TrackTable:
        """Return a table of zeros, without embeddings or trails."""
        return cls(
            np.zeros((_Field.rows, count)),
            np.empty(count, dtype=object),
            np.empty((count, 0)),
            np.empty((count, 0, 5)),
        )

    def __len__(self) -> int:
        return len(self.labels)

    def keeping(self, kept: Mask) -> TrackTable:
        """Return the chosen tracks."""
        return TrackTable(
            self.data.compress(kept, 1),
            self.labels[kept],
            self.embeddings.compress(kept, 0),
            self.trails.compress(kept, 0),
        )

    def extended(self, count: int) -> TrackTable:
        """Return these tracks, followed by some that are all zeros."""
        old = len(self)
        table = TrackTable(
            np.zeros((_Field.rows, old + count)),
            np.empty(old + count, dtype=object),
            np.zeros((old + count, *self.embeddings.shape[1:])),
            np.zeros((old + count, *self.trails.shape[1:])),
        )
        table.data[:, :old], table.labels[:old] = self.data, self.labels
        table.embeddings[:old], table.trails[:old] = self.embeddings, self.trails
        return table
