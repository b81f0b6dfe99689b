"""Compares sightings with objects: the residuals, their noise, and what they tell of a state."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Mask
from ocsort_ros.world.frustums import LEFT, RIGHT
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.motion import Information
from ocsort_ros.world.objects.table import POSITION
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import HEIGHT, RANGE, WIDTH

# The parts of a camera's noise: of a box's sides, of its top and foot, of the whole box's place,
# and of a sensor's range. Each is learned, as a variance in sizes of the object.
SIDES, ENDS, PLACE, SENSOR = range(4)
PART_OF_ROW = [SIDES, ENDS, SIDES, ENDS, SENSOR]
# Far away, errors of angle outgrow those that go by size. For each size of range, they add:
_PIXELS = 0.001  # sizes, to every edge
_ROCKING, _DISPARITY = 0.15, 0.15  # this share, to the box's place and to the sensor's range
_UNSURE_EDGE = 3.0  # times its variance is added to an edge that is as likely cut as not
_WEAK_BOX = 4.0  # likewise, to the boxes with the lowest scores
_LAG_NOISE = 0.1  # m²/s³, of a sighting that is older than the state

_STRAY = 0.004  # the chance that an edge is far off for no known reason
# By row. A detector's own position comes with two rows of size, and only those can be off.
_STRAY_EDGES, _STRAY_SIZES = np.array([[1, 1, 1, 1, 0], [0, 0, 1, 1, 0]]) * _STRAY
# What is left of an object that is cut from the side has neither its height nor its front. By
# row, this much of the lost width is added to the noise.
_SLIVER = np.array([0, 0.7, 0, 0.7, 0.7, 0, 0, 0])
_IGNORED = 1e8  # a variance


class Residuals(NamedTuple):
    """P pairs of an object and a sighting, with K constraints each.

    Everything is divided by the object's size, so that near and far pairs compare fairly.

    Attributes:
        values: (P, K).
        matrices: (P, K, 8), their derivatives by the state, negated.
        noise: (P, K, K), their covariance if the state were known.
        edge_noise: (P, K), the share of that which each row's own part makes.
        place_noise: (P, K, K), and which the part of the whole box's place makes.
        cut: (P, K) chances, as `outliers.snoop` takes them.
        stray: Likewise.
    """

    values: Floats
    matrices: Floats
    noise: Floats
    edge_noise: Floats
    place_noise: Floats
    cut: Floats
    stray: Floats

    def taken(self, pairs: Indices | Mask) -> Residuals:
        """Return some of the pairs."""
        return Residuals(*(each[pairs] for each in self))

    def covariances(self, of_states: Floats) -> Floats:
        """Return the residuals' covariances, given the (P, 8, 8) ones of the states."""
        return self.matrices @ of_states @ self.matrices.transpose(0, 2, 1) + self.noise

    def weights(self, errors: Floats) -> Floats:
        """Return the inverse of the noise, without the rows that have errors."""
        lost = np.maximum(errors[:, LEFT], 0) + np.maximum(errors[:, RIGHT], 0)
        more = _IGNORED * (errors != 0) + (_SLIVER[: errors.shape[1]] * lost[:, None]) ** 2
        return np.linalg.inv(self.noise + np.eye(errors.shape[1]) * more[:, None])

    def information(self, errors: Floats) -> Information:
        """Return what the rows without errors tell of the states."""
        weighted = self.matrices.transpose(0, 2, 1) @ self.weights(errors)
        return Information(weighted @ self.matrices, (weighted @ self.values[..., None])[..., 0])


class Measurements:
    """A batch's sightings, with the noise of their cameras, which is (C, 4) variances by part."""

    def __init__(self, batch: Batch, noise: Floats) -> None:
        self.batch, seen, count = batch, batch.sightings, batch.values.shape[1]
        self._eye, parts = np.eye(count), noise[batch.cameras]
        self._is_given = seen.sources[:, None] == Source.DETECTOR
        self._stray = np.where(self._is_given, _STRAY_SIZES[:count], _STRAY_EDGES[:count])
        self._cut = np.zeros((len(batch), count))
        cut = self._cut[:, :RANGE] = seen.cut_chances
        self._variances, self._place = parts[:, PART_OF_ROW[:count]], parts[:, PLACE]
        weakness = 1 + _WEAK_BOX * (1 - seen.ranks[:, None]) ** 2
        self._variances[:, :RANGE] *= weakness * (1 + 4 * _UNSURE_EDGE * cut * (1 - cut))

    def compare(self, seen: Indices, states: Floats, offsets: Floats) -> Residuals:
        """Compare some sightings with (P, 8) states, whose objects have some centre offsets."""
        batch, heights = self.batch, states[:, HEIGHT]
        matrices, is_sensed = batch.matrices[seen], batch.is_sensed[seen]
        offset_terms = batch.offset_terms[seen] * offsets[:, None]
        values = batch.values[seen] - (matrices @ states[..., None])[..., 0] - offset_terms
        # The derivatives are those of the planes that the state predicts. The measured ones share
        # the residuals' noise, which would draw every object towards the camera.
        sights = states[:, POSITION] - batch.places[seen]
        squares = (sights * sights).sum(axis=1) + TINY
        turns = values[:, :RANGE] * (~self._is_given[seen] / squares[:, None])
        matrices[:, :RANGE, POSITION] += turns[..., None] * sights[:, None]
        matrices[..., HEIGHT] += offset_terms * (~is_sensed / heights)[:, None]
        areas = heights * states[:, WIDTH]
        sizes = np.sqrt(areas)
        values /= sizes[:, None]
        matrices /= sizes[:, None, None]
        squares /= areas

        own = self._variances[seen]
        variances = own + _PIXELS**2 * squares[:, None]
        if len(self._eye) > RANGE:
            own[:, RANGE] *= is_sensed * (1 + _DISPARITY**2 * squares)
            # Where there is no range, this makes its residual of zero weigh nothing.
            variances[:, RANGE] = np.where(is_sensed, own[:, RANGE], 1 / math.tau)
        normals = matrices[..., POSITION]
        together = normals @ normals.transpose(0, 2, 1)
        shifts = self._place[seen] * areas * (1 + _ROCKING**2 * squares)
        moved = shifts + _LAG_NOISE * batch.lags[seen] ** 3
        noise = together * moved[:, None, None] + self._eye * variances[:, None]
        chances = self._cut[seen], self._stray[seen]
        return Residuals(values, matrices, noise, own, together * shifts[:, None, None], *chances)
