"""One track: its filter, its status, its observations and its id."""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.detections import Detection, Ranking, Vector
from ocsort_ros.tracking.motion.kalman import BoxFilter

LASTING_HITS: Final = 4  # from which a track is taken to be real, and the tracker learns from it
NO_FEATURE: Final[Floats] = np.empty(0)

# A track's status. All but the first are confirmed, and those from LOST on are missing.
TENTATIVE: Final = 0
ACTIVE: Final = 1
LOST: Final = 2  # it coasts on its prediction
STATIONARY: Final = 3  # it stood still, and is expected in the same place
OCCLUDED: Final = 4  # it went behind an edge, or out of the picture


class Observation:
    """A box that a track had at some time."""

    def __init__(self, time: float, box: Box) -> None:
        self.time = time
        self.box = box


class MetricState:
    """Where a track was at some time, in metres. It is never changed once it is made.

    Attributes:
        time: That time.
        position: In metres.
        velocity: In m/s.
        error: The mean distance of the track's positions from their predictions.
    """

    def __init__(self, time: float, position: Vector, velocity: Vector, error: float) -> None:
        self.time = time
        self.position = position
        self.velocity = velocity
        self.error = error


class Track:
    """All that is known of one object. Times are on the tracker's clock, which is above zero."""

    def __init__(self, detection: Detection, box_filter: BoxFilter, now: float) -> None:
        # Identity
        self.serial = 0  # counted in the order of birth
        self.id = 0  # until it is first reported
        self.is_reported = False  # in the latest frame
        self.has_own_id = True  # whether its id began with it, or will
        self.is_superseded = False  # its id has gone to another track
        self.returned_at = 0.0  # when it was given an old id
        self.seconds_away = 0.0  # and for how long that id had been unseen
        self.label: object = None
        self.label_lead = 0  # by how many votes that class is ahead

        # Motion
        self.filter = box_filter
        self.posterior = box_filter.copy()  # as it was after the latest detection
        self.predicted = detection.box  # in this frame
        self.residual = Offset()  # that detection less the posterior, in pixels
        self.truncation = Offset()  # that detection less the whole object, in box sizes
        self.metric_state: MetricState | None = None

        # This frame's match
        self.row = 0  # its place among the tracks
        self.was_just_seen = False  # in the detector's previous frame
        self.detection: Detection | None = detection
        self.affinity = 0.0
        self.misfit = 0.0  # how far the edges that agree best lie apart, in box sizes
        self.is_partial_across = False  # whether one of the two boxes is a part of the other
        self.is_partial_down = False
        self.ranking = Ranking()  # of the pairs that are being looked at

        # Observations
        self.first_box = detection.box
        self.latest = detection
        self.hits = 1
        self.born_at = now
        self.seen_at = now
        self.observed_at = 0.0  # as `seen_at`, or 0 while no detection counts as an observation
        self.seen_frame = 0
        self.seen_detector_frame = 0
        self.window: list[Observation] = []  # those from which OCM measures a direction
        self.direction = 0.0, 0.0  # a unit vector, or zero
        self.trail: list[Observation] = []  # those to which ORU fits a curved path

        # Track management
        self.status = TENTATIVE
        self.streak_start = 0  # the detector frame since which it has not been missed
        self.score = 0.0  # the evidence that it is real
        self.is_on_trial = detection.margin > 0  # born strong, and yet to last
        self.exit = 0.0, 0.0  # the direction in which it went, if it is occluded

        # Running means
        self.miss_rate = 0.0
        self.confidence = detection.confidence
        self.aspect = detection.box.width / detection.box.height
        self.recent_aspect = self.aspect  # of its box in the latest adaptation step
        self.recent_velocity = 0.0, 0.0  # likewise
        self.speed = 0.0  # in box sizes per second
        self.usual_velocity = 0.0, 0.0  # in px/s, when its shape was last steady
        self.is_stationary = False
        self.moved_at = now  # when it was last found not to be

        # Appearance. A weight is the number of embeddings that a feature counts for.
        self.feature: Floats = NO_FEATURE  # the mean of its recent embeddings
        self.feature_weight = 0.0
        self.gallery_feature: Floats = NO_FEATURE  # the lasting one of its id
        self.gallery_weight = 0.0
        self.sampled_at = 0.0  # when an embedding was last taken for those
        self.ambiguous_at = -math.inf  # when it might last have passed to another object
        self.embedding: Floats = NO_FEATURE  # Deep OC-SORT's, of unit length
        self.embedded_at = 0.0

    def edge_losses(self) -> tuple[float, float, float, float]:
        """Return its `truncation` as the shares that are lost at the left, top, right and foot."""
        x, y = self.truncation.x, self.truncation.y
        across, down = -self.truncation.width / 2, -self.truncation.height / 2
        return across + x, down + y, across - x, down - y

    def clear_match(self) -> None:
        """Leave it without a detection in this frame."""
        self.detection = None
        self.affinity = 0.0
        self.misfit = 0.0
        self.is_partial_across = False
        self.is_partial_down = False


class Offset:
    """A difference between two boxes, in their centres and their sizes."""

    def __init__(self) -> None:
        self.x = 0.0
        self.y = 0.0
        self.width = 0.0
        self.height = 0.0

    def set(self, x: float, y: float, width: float, height: float) -> None:
        """Replace all four numbers."""
        self.x = x
        self.y = y
        self.width = width
        self.height = height
