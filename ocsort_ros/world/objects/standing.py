"""What is known of an object that stands on the floor, besides its boxes.

Its base is on the floor, it is about as tall as others of its kind, and a person is about a third
as wide. One camera without depth has no other way to tell a range.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world import ground_plane, size_priors
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.motion import Information
from ocsort_ros.world.objects.table import POSITION, STATES
from ocsort_ros.world.sightings import HEIGHT, WIDTH

_POSTURE = 0.03  # of a height
_SLENDER_DEVIATION, _ANY_DEVIATION = 0.06, 100.0  # of a width, in heights
_NOT_SLENDER = 2.5  # times the chance that it is not of its kind, a box is of another shape
_LASTING_SECONDS = 0.25  # their errors last, so it takes this long for them to count once more
_USUAL = 1.5  # deviations
_TOLERANCE = 3.0  # deviations, beyond which one is taken less and less for true


class Expectations(NamedTuple):
    """Three constraints on each of P states: on its base, its height and its width.

    Attributes:
        residuals: (P, 3), in metres.
        matrices: (P, 3, 8).
        variances: (P, 3).
        stray: (P, 3), the chance that one does not apply.
    """

    residuals: Floats
    matrices: Floats
    variances: Floats
    stray: Floats

    @classmethod
    def of(cls, batch: Batch, seen: Indices, states: Floats) -> Expectations:
        """Apply them to (P, 8) states, by the floors of the cameras of some sightings."""
        grounds = batch.grounds[batch.frames[seen]]
        ups, places, heights = grounds[:, :, 2], batch.places[seen], states[:, HEIGHT]
        kinds = batch.sightings.kinds[seen]
        prior = size_priors.priors_of(kinds, states[:, WIDTH] / heights)
        usual, floors = np.exp(prior.log_height), (ups * grounds[:, :, 3]).sum(axis=1)

        matrices, values = np.zeros((len(seen), 3, STATES)), np.zeros((len(seen), 3))
        matrices[:, 0, POSITION] = ups
        matrices[:, :2, HEIGHT] = -0.5, 1
        # It is the aspect that is expected, which shrinking the whole object does not mend.
        matrices[:, 2, HEIGHT], matrices[:, 2, WIDTH] = -states[:, WIDTH] / heights, 1
        values[:, 0], values[:, 1] = floors, usual
        values[:, 2] = size_priors.SLENDER_ASPECT * heights - states[:, WIDTH]

        distances = np.sqrt(((states[:, POSITION] - places) ** 2).sum(axis=1))
        is_slender = prior.slender > 0
        variances, stray = np.zeros((2, len(seen), 3))
        variances[:, 0] = ground_plane.unevenness((ups * places).sum(axis=1) - floors, distances)
        variances[:, 1] = (prior.deviation**2 + _POSTURE**2) * usual**2
        variances[:, 2] = (heights * np.where(is_slender, _SLENDER_DEVIATION, _ANY_DEVIATION)) ** 2
        stray[:, 1], stray[:, 2] = 1 - prior.weight, is_slender * _NOT_SLENDER * (1 - prior.weight)
        return cls(values - (matrices @ states[..., None])[..., 0], matrices, variances, stray)

    def are_met(self) -> Mask:
        """Tell which states are much as expected."""
        return np.all(self.residuals**2 < _USUAL**2 * self.variances, axis=1)

    def information(self, seconds: Floats) -> Information:
        """Return what they tell anew, some seconds after they were last applied."""
        misfit = self.residuals**2 / (self.variances * _TOLERANCE**2) * (self.stray > 0)
        misfit[:, 2] = misfit[:, 1:].max(axis=1)  # of another height, it is of another shape too
        share = np.minimum(seconds / _LASTING_SECONDS, 1)[:, None]
        weighted = self.matrices * (share / (self.variances * (1 + misfit**4)))[..., None]
        weighted = weighted.transpose(0, 2, 1)
        return Information(weighted @ self.matrices, (weighted @ self.residuals[..., None])[..., 0])
