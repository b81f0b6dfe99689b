"""The identities that a track may be recognised as, and the gallery of those who are away."""

from __future__ import annotations

from ocsort_ros.basics.limits import MAX_AWAY
from ocsort_ros.tracking.appearance.metric import Metric
from ocsort_ros.tracking.track import NO_FEATURE, Track


class Identity:
    """What is known of one id, as a track had it when it was last seen.

    Attributes:
        holder: That track, or None once the id is away.
    """

    def __init__(self, track: Track) -> None:
        self.holder: Track | None = track
        self.id = track.id
        self.label = track.label
        self.feature = track.gallery_feature
        self.feature_weight = track.gallery_weight
        self.seen_at = track.seen_at
        self.first_box = track.first_box
        self.box = track.latest.box
        self.metric_state = track.metric_state


class Gallery:
    """Those who are away, in bounded memory.

    Attributes:
        away: The identities that no track has, in the order in which they left.
        metric: For the embeddings in use, once there have been any.
        return_share: How many of the newcomers have been returners, lately.
        newcomers: How many that share is worth.
    """

    def __init__(self) -> None:
        self.away: list[Identity] = []
        self.metric: Metric | None = None
        self.return_share = 0.5
        self.newcomers = 2

    def add(self, track: Track) -> None:
        """Remember the id of a track that loses it, if there is anything to know it by."""
        if track.id and (track.gallery_weight > 0 or track.metric_state is not None):
            identity = Identity(track)
            identity.holder = None
            self.away.append(identity)
            del self.away[:-MAX_AWAY]

    def use_metric(self, metric: Metric) -> None:
        """Forget all features, since the embeddings are of another kind from now on."""
        self.metric = metric
        for identity in self.away:
            identity.feature = NO_FEATURE
            identity.feature_weight = 0.0
