"""The identities that a track may be recognised as, and the gallery of those who are away."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask, all_of
from ocsort_ros.basics.limits import MAX_AWAY
from ocsort_ros.tracking.appearance.metric import Metric
from ocsort_ros.tracking.detections import EXTENTS
from ocsort_ros.tracking.table import TrackTable

NOBODY = -1  # the holder of an id that no track has


@dataclass(frozen=True, eq=False)
class Identities:
    """What is known of some ids. The last axis of each array runs over them, as in the table.

    Attributes:
        ids: The ids.
        holders: The track that has each, or NOBODY.
        templates: Their lasting looks.
        template_weights: How many views those count for.
        seen_at: When each was last seen.
        extents: Its box then.
        courses: Its position and velocity then; see `positions`.
        labels: Its class.
    """

    ids: Indices
    holders: Indices
    templates: Floats
    template_weights: Floats
    seen_at: Floats
    extents: Floats
    courses: Floats
    labels: Labels

    @classmethod
    def of(cls, table: TrackTable, tracks: Indices) -> Identities:
        """Return a copy of what some tracks know."""
        looks = table.template, table.template_weight
        place = table.seen_at, table.latest[EXTENTS], table.course
        copies = (each.take(tracks, -1) for each in (*looks, *place, table.labels))
        return cls(table.id[tracks], tracks, *copies)

    def __len__(self) -> int:
        return len(self.ids)

    def __add__(self, other: Identities) -> Identities:
        pairs = ((getattr(self, name), getattr(other, name)) for name in _NAMES)
        return Identities(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def where(self, chosen: Mask) -> Identities:
        """Return some of them."""
        if all_of(chosen):
            return self
        return Identities(*(getattr(self, name).compress(chosen, -1) for name in _NAMES))


class Gallery:
    """Those who are away, in bounded memory.

    Attributes:
        away: The identities that no track has, in the order in which they left.
        metric: For the embeddings in use, once there have been any.
        return_share: How many of the newcomers have been returners, lately.
        newcomers: How many that share is worth.
    """

    def __init__(self) -> None:
        self.away = Identities.of(TrackTable(), np.empty(0, np.intp))
        self.metric: Metric | None = None
        self.return_share, self.newcomers = 0.5, 2

    def add(self, leaving: Identities) -> None:
        """Remember some ids that have lost their tracks."""
        away = self.away + replace(leaving, holders=np.full(len(leaving), NOBODY))
        self.away = away.where(np.arange(len(away)) >= len(away) - MAX_AWAY)

    def keep(self, kept: Mask) -> None:
        """Forget all others."""
        self.away = self.away.where(kept)

    def use_metric(self, metric: Metric) -> None:
        """Forget all looks, since the embeddings are of another kind from now on."""
        self.metric, blank = metric, np.zeros((metric.length, len(self.away)))
        self.away = replace(self.away, templates=blank, template_weights=np.zeros(len(self.away)))


_NAMES = [each.name for each in fields(Identities)]
