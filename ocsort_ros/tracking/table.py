"""The live tracks, as one array with a column per track."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.tracking.arrays import Floats, Labels, Mask
from ocsort_ros.tracking.detections import QUANTITIES

WINDOW_SLOTS = 8  # past moments kept for OCM


class _Field:
    """Names some rows of the table. It gives a view: write into that, and never assign to it."""

    rows = 0  # taken by the fields so far

    def __init__(self, *shape: int) -> None:
        start, _Field.rows = _Field.rows, _Field.rows + math.prod(shape)
        self.shape = shape
        self.span = slice(start, _Field.rows) if shape else start

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, table: TrackTable, owner: type) -> Floats:
        view = table.data[self.span]
        if len(self.shape) > 1:
            view = view.reshape((*self.shape, -1))
        table.__dict__[self.name] = view  # where later reads find it without coming here
        return view


class TrackTable:
    """All that is known of each track. Adding or removing tracks makes a new table.

    Counters are floats too, which hold integers exactly. Times are on the tracker's clock.
    """

    filter = _Field(5, 4)  # see `kalman`
    saved_filter = _Field(5, 4)  # as it was after the latest detection, for ORU
    latest = _Field(QUANTITIES)  # that detection; see `detections`
    window = _Field(WINDOW_SLOTS, 2)  # observed centres, for OCM
    direction = _Field(2)  # a unit vector or zero, for OCM
    id = _Field()  # 0 until first reported
    serial = _Field()
    confidence = _Field()  # a running mean of its detections'
    born_at = _Field()
    seen_at = _Field()
    observed_at = _Field()  # as seen_at, but 0 while the founding detection does not count
    embedded_at = _Field()  # 0 for never
    seen_frame = _Field()
    streak_frame = _Field()  # it has been matched in every frame after this one
    label_lead = _Field()  # by how many votes the label is ahead

    def __init__(self, data: Floats, labels: Labels, embeddings: Floats, trails: Floats) -> None:
        self.data = data
        self.labels = labels  # (T,) objects
        self.embeddings = embeddings  # (T, D), unit length or zero
        self.trails = trails  # (T, K, 5) past time and extents, for the virtual paths that fit them

    @classmethod
    def empty(cls) -> TrackTable:
        """Return a table without tracks."""
        labels = np.empty(0, dtype=object)
        return cls(np.empty((_Field.rows, 0)), labels, np.empty((0, 0)), np.empty((0, 0, 5)))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def has_tentative(self) -> bool:
        """Whether any track has no id yet."""
        return bool(np.count_nonzero(self.id) < len(self.labels))

    def keeping(self, kept: Mask) -> TrackTable:
        """Return the chosen tracks."""
        rows = kept.nonzero()[0]
        return TrackTable(
            self.data.take(rows, 1),
            self.labels[rows],
            self.embeddings.take(rows, 0),
            self.trails.take(rows, 0),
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
