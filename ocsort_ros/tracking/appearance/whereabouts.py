"""What place, time, size and class say of whether a track is someone who was seen before."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.appearance.gallery import Identities
from ocsort_ros.tracking.constants import WhereaboutsConstants
from ocsort_ros.tracking.lifecycle.classes import class_penalties
from ocsort_ros.tracking.motion.positions import POSITION, TIME, VELOCITY, Positions

# The deviations of a stranger from anyone who has left.
_STRANGER_PLACE = 3.0  # box sizes, or metres
_STRANGER_SIZE = 0.5  # of the logarithm of the height

_STANDING_SPEED = 0.2  # m/s
_STANDING_PLACE = 0.3  # metres, within which something that stands still is found again
_STANDING_SECONDS = 60.0  # for which it is likely to stay


@dataclass(frozen=True)
class Whereabouts:
    """Judges candidates by all but their looks.

    Attributes:
        positions: Judges distances in metres.
        class_groups: `tracker.class_groups`, or None if classes are not kept apart.
        constants: The fitted ones.
    """

    positions: Positions
    class_groups: str | None
    constants: WhereaboutsConstants

    def of_class(self, candidates: Identities, label: Hashable) -> Identities:
        """Return the candidates whose class allows them to be a track with this label."""
        if self.class_groups is None or label is None:
            return candidates
        labels, apart = np.full(len(candidates), label, dtype=object), np.zeros(len(candidates))
        penalties = class_penalties(candidates.labels, labels, apart, self.class_groups)
        return candidates.where(np.isfinite(penalties))

    def log_ratios(self, candidates: Identities, own: Identities, seconds: Floats) -> Floats:
        """Return how much likelier a track's box and position are if it is each candidate.

        Args:
            candidates: Who it may be.
            own: The one track.
            seconds: How long each candidate was away before the track came.
        """
        constants, theirs, ours = self.constants, candidates.extents, own.extents
        sides = np.maximum(theirs[2:].max(0), ours[2:].max())
        distances = ((theirs[:2] - ours[:2]) ** 2).sum(0) / sides**2
        variances = constants.first_place**2 + (constants.place_drift * seconds) ** 2
        ratios = self._near_or_anywhere(distances, variances, _STRANGER_PLACE**2, dimensions=1.5)
        if own.courses[TIME, 0] and (located := candidates.courses[TIME] > 0).any():
            ratios = np.where(located, self._in_metres(candidates, own, seconds), ratios)

        growths = np.log(theirs[3] / ours[3]) ** 2
        variances = constants.first_size**2 + (constants.size_drift * seconds) ** 2
        return ratios + self._near_or_anywhere(growths, variances, _STRANGER_SIZE**2, dimensions=1)

    def _near_or_anywhere(
        self, squares: Floats, variances: Floats, stranger: float, dimensions: float
    ) -> Floats:
        """Compare a Gaussian with a stranger's wider one. Some returners fit only the latter."""
        anywhere, narrower = self.constants.anywhere, 1 + stranger / variances
        near = narrower ** (dimensions / 2) * np.exp(-squares / variances / 2)
        return np.log(anywhere + (1 - anywhere) * near)

    def _in_metres(self, candidates: Identities, own: Identities, seconds: Floats) -> Floats:
        """Rule out those who cannot have got here, and favour those who stood on this spot."""
        courses, point = candidates.courses, own.courses[POSITION]
        moved = -self.positions.squared_misfits(courses, point, seconds) / 2
        stayed = 2 * np.log(_STRANGER_PLACE / _STANDING_PLACE) - seconds / _STANDING_SECONDS
        stayed -= ((point - courses[POSITION]) ** 2).sum(0) / _STANDING_PLACE**2 / 2
        stayed -= (courses[VELOCITY] ** 2).sum(0) / _STANDING_SPEED**2 / 2
        return np.maximum(np.logaddexp(moved, stayed), -self.positions.constants.most_cost)
