"""What a tracker learns as it runs: the worth of scores, the noise of boxes, and its view."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking import evidence, kalman, permanence
from ocsort_ros.tracking.detections import CONFIDENCE, CORNERS, EXTENTS, SCORE, Detections
from ocsort_ros.tracking.scores import CONFIDENCE_AT_THRESHOLD, ScoreScale
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.uncertainty import Uncertainty, innovations

# Neighbouring frames teach much the same, and a lesson costs a quarter of an update.
_LESSON_SECONDS = 0.49
_FIRST_LOOKS = 8  # each of which is a lesson
_SETTLED_HITS = 3  # after which a track's innovations are the detector's noise


class Experience:
    """The slowly changing knowledge that all tracks share.

    Attributes:
        scale: What scores are worth.
        uncertainty: How far detections stray.
        view: (4, 1) corners around all the boxes so far. No image tells the picture's own.
        lesson: Whether this frame is one to learn from.
    """

    def __init__(self, threshold: float | None) -> None:
        self.scale = ScoreScale(threshold)
        self.uncertainty = Uncertainty()
        self.view = np.array([[np.inf], [np.inf], [-np.inf], [-np.inf]])
        self.lesson = False
        self._taught_at = 0.0

    def open(self, clock: Clock, detections: Detections) -> None:
        """Begin a frame."""
        due = clock.look <= _FIRST_LOOKS or clock.now - self._taught_at >= _LESSON_SECONDS
        self.lesson = due and detections.given > 0

    def learn_noise(
        self, table: TrackTable, seen: Floats, steady: Mask, offsets: Floats, variance: Floats
    ) -> None:
        """Learn from the tracks that are seen twice in a row, before they take in `seen`."""
        self.scale.note_changes((seen[SCORE] - table.latest[SCORE])[steady])
        sound = (
            steady & (table.hits >= _SETTLED_HITS) & (seen[CONFIDENCE] > CONFIDENCE_AT_THRESHOLD)
        )
        variances = table.filter[kalman.VALUE_VARIANCE] + variance
        residuals = innovations(table.saved_filter[kalman.VALUE], table.latest[EXTENTS])
        self.uncertainty.learn(offsets[:, sound], variances[:, sound], residuals[:, sound])

    def learn(self, table: TrackTable, detections: Detections, seen: Mask, clock: Clock) -> None:
        """Learn from a finished frame that had detections."""
        permanence.note_habits(table, seen, clock.now - self._taught_at or clock.look_period)
        proved = evidence.learn_from_lasting(table, seen, self.scale, clock)
        self.uncertainty.learn_speeds(table.filter[kalman.RATE, :2].compress(proved, 1))
        corners = np.hstack([self.view, detections.data[CORNERS]])
        self.view[:2, 0], self.view[2:, 0] = corners[:2].min(1), corners[2:].max(1)
        self._taught_at = clock.now
