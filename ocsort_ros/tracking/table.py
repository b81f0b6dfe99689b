"""The track store: arrays whose last axis runs over the tracks."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.tracking.detections import QUANTITIES

WINDOW_SLOTS = 8  # past moments kept for OCM
LASTING_HITS = 4  # from which a track is taken to be real, and the online estimates learn from it

# A track's status. All but the first are confirmed, and those from LOST on are missing.
TENTATIVE = 0
ACTIVE = 1
LOST = 2  # it coasts on its prediction
STATIONARY = 3  # it stood still, and is expected in the same place
OCCLUDED = 4  # it went behind an edge, or out of the picture


def _column(writer: str, *shape: int, dtype: type = float) -> Any:
    """Declare what each track has one of, and the only module that writes it."""
    return field(default_factory=lambda: np.empty((*shape, 0), dtype), metadata={"writer": writer})


@dataclass(eq=False, slots=True)
class TrackTable:
    """All that is known of each track. Times are on the tracker's clock."""

    filter: Floats = _column("filter", 5, 4)  # see `kalman`
    posterior: Floats = _column("filter", 5, 4)  # as it was after the latest detection
    residual: Floats = _column("filter", 4)  # that detection less the filter, if just seen
    truncation: Floats = _column("filter", 4)  # its box less the whole object's, in box sizes

    latest: Floats = _column("observations", QUANTITIES)  # the detection; see `detections`
    hits: Indices = _column("observations", dtype=np.intp)  # how many detections it has had
    born_at: Floats = _column("observations")
    seen_at: Floats = _column("observations")
    observed_at: Floats = _column("observations")  # as seen_at, or 0 before an observation counts
    seen_frame: Indices = _column("observations", dtype=np.intp)
    seen_detector_frame: Indices = _column("observations", dtype=np.intp)

    window: Floats = _column("momentum", WINDOW_SLOTS, 2)  # observed centres
    direction: Floats = _column("momentum", 2)  # a unit vector or zero
    trails: Floats = _column("reupdate", 0, 5)  # past times and extents, for the fitted paths

    serial: Indices = _column("initiation", dtype=np.intp)
    track_score: Floats = _column("track_score")  # the evidence that it is real
    miss_rate: Floats = _column("track_score")  # a running mean
    confidence: Floats = _column("track_score")  # a running mean of its detections'
    id: Indices = _column("numbering", dtype=np.intp)  # 0 until first reported
    reported: Mask = _column("numbering", dtype=bool)  # in the latest frame
    founder: Mask = _column("numbering", dtype=bool)  # whether its id began with it, or will
    superseded: Mask = _column("numbering", dtype=bool)  # its id has gone to another track
    returned_at: Floats = _column("numbering")  # when it was given an old id
    seconds_away: Floats = _column("numbering")  # and how long that had been away
    streak_start: Indices = _column("confirmation", dtype=np.intp)  # a detector frame
    status: Indices = _column("status", dtype=np.intp)
    exit: Floats = _column("retention", 2)  # the direction in which an occluded track went

    on_trial: Mask = _column("adaptation", dtype=bool)  # born strong, and yet to last
    speed: Floats = _column("adaptation")  # a running mean, in box sizes per second
    usual_velocity: Floats = _column("adaptation", 2)  # a running mean, in px/s
    stationary: Mask = _column("adaptation", dtype=bool)  # whether that is next to nothing
    aspect: Floats = _column("adaptation")  # a running mean of its width over its height

    labels: Labels = _column("classes", dtype=object)
    label_lead: Indices = _column("classes", dtype=np.intp)  # by how many votes it is ahead
    embeddings: Floats = _column("deep_ocsort", 0)  # unit length or zero
    embedded_at: Floats = _column("deep_ocsort")  # 0 for never

    looks: Floats = _column("views", 0)  # the mean of its recent views
    view_weight: Floats = _column("views")  # how many those count for
    template: Floats = _column("views", 0)  # the lasting looks of its id
    template_weight: Floats = _column("views")
    viewed_at: Floats = _column("views")
    doubted_at: Floats = _column("views")  # when it might last have passed to another object
    course: Floats = _column("positions", 8)  # in metres; see `positions`

    def __len__(self) -> int:
        return len(self.id)

    @property
    def confirmed(self) -> Mask:
        """Which tracks are no longer tentative."""
        return self.status.astype(bool)

    def drop(self, tracks: Indices | Mask) -> None:
        """Forget some tracks."""
        kept = np.ones(len(self), dtype=bool)
        kept[tracks] = False
        indices = kept.nonzero()[0]
        for name in _NAMES:
            setattr(self, name, getattr(self, name).take(indices, -1))

    def extend(self, count: int) -> slice:
        """Add some tracks that are all zeros and have no label. Return their place."""
        old = len(self)
        for name in _NAMES:
            values = getattr(self, name)
            longer = np.zeros((*values.shape[:-1], old + count), values.dtype)
            longer[..., :old] = values
            setattr(self, name, longer)
        self.labels[old:] = None
        return slice(old, None)


_NAMES = [each.name for each in fields(TrackTable)]
