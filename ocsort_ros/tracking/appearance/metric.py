"""How alike two samples of one object are, learned from the stream for any kind of embedding.

A track's own samples show how one object varies, and all samples together show how objects differ.
The first covariance whitens the second, and directions count as far as objects differ along them
(linear discriminant analysis). Distances between samples that are known to be of one object, and of
two, then turn any distance into a likelihood ratio. So no threshold of similarity is ever set.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.constants import AppearanceConstants

_MAX_DIMENSIONS = 128  # longer embeddings are projected, which bounds the cost of a fit
_MEMORY = 2000  # samples, over which the covariances are averaged
_REFIT = 0.2  # the share of those that must be new before the metric is fitted again
_DISTANCES = 300  # over which the calibration is averaged
_PRIOR = 3  # distances that its first variance counts for


def reduced(vectors: Floats) -> Floats:
    """Return vectors with no more than the greatest dimension, by a fixed random projection."""
    length = vectors.shape[1]
    return vectors if length <= _MAX_DIMENSIONS else vectors.dot(_projection(length))


@lru_cache(maxsize=1)
def _projection(length: int) -> Floats:
    return np.random.default_rng(0).normal(0, _MAX_DIMENSIONS**-0.5, (length, _MAX_DIMENSIONS))


@dataclass
class _Moments:
    """The running mean and variance of some logarithms of distances."""

    mean: float  # NaN to take the first values'
    variance: float
    count: int = _PRIOR

    def add(self, values: Floats) -> None:
        if len(values):
            if math.isnan(self.mean):
                self.mean = float(values.mean())
            self.count = max(min(self.count + len(values), _DISTANCES), len(values))
            share, offsets = len(values) / self.count, values - self.mean
            self.mean += share * float(offsets.mean())
            self.variance += share * (float(offsets.dot(offsets)) / len(values) - self.variance)


class Metric:
    """The learned distance between embeddings of one length, and what it says."""

    def __init__(self, length: int, constants: AppearanceConstants) -> None:
        self.length, self._constants = length, constants
        self._count = self._new = 0
        self._mean = np.zeros(length)
        self._within, self._total = np.zeros((2, length, length))
        self._same = _Moments(0.0, 0.0)
        self._other = _Moments(math.nan, constants.first_variance)
        self._fit()

    @property
    def usual_distance(self) -> float:
        """Between a sample and its own object's gallery feature."""
        return self._same.mean

    def frozen(self) -> Metric:
        """Return a copy that goes on judging as this one does now. It must not learn."""
        copy = Metric(1, self._constants)
        copy.length, copy._mean, copy._axes = self.length, self._mean.copy(), self._axes
        copy._same, copy._other, copy._scatter = (
            replace(self._same),
            replace(self._other),
            self._scatter,
        )
        return copy

    def log_ratios(self, ours: Floats, theirs: Floats) -> Floats:
        """Return how much likelier each pair of vectors is of one object than of two."""
        return self.log_ratios_at(self.distances(ours, theirs))

    def log_ratios_at(self, distances: Floats) -> Floats:
        """Return the same for pairs whose `distances` are known."""
        constants, same, other = self._constants, self._same, self._other
        gap, slope = constants.first_gap, constants.most_slope
        if other.count > _PRIOR:
            gap = min(max(other.mean - same.mean, 0.0), constants.most_gap)
            slope = min(gap / (other.variance + TINY), slope)
        # However far apart most objects are, a few are near each other.
        even = same.mean + max(min(gap / 2, constants.most_drift), gap - constants.safe_gap)
        ratios = slope * (even - distances)
        # Any one sample may mislead, but less often where the embeddings tell objects far apart.
        most = max(constants.most_ratio, constants.ratio_per_gap * gap)
        return np.maximum(ratios, -most)

    def learn_from_absent(self, samples: Floats, gallery_features: Floats) -> None:
        """Take in how some samples differ from those who passed before.

        A sample may be of one of those, come back unrecognised. So its nearest is left out.
        """
        distances = np.sort(self.distances(samples[:, None], gallery_features))
        self._other.add(distances[:, 1:].ravel())

    def learn(self, samples: Floats, gallery_features: Floats) -> None:
        """Take in a frame's samples of different objects, and each one's gallery feature."""
        count, distances = len(samples), self.distances(samples[:, None], gallery_features)
        own = np.eye(count, dtype=bool)
        self._same.add(distances[own])
        self._other.add(distances[~own])

        self._count, self._new = max(min(self._count + count, _MEMORY), count), self._new + count
        share, changes = count / self._count, samples - gallery_features
        self._mean += share * (samples.mean(0) - self._mean)
        offsets = samples - self._mean
        self._within += share * (changes.T.dot(changes) / count - self._within)
        self._total += share * (offsets.T.dot(offsets) / count - self._total)
        if self._new >= _REFIT * self._count:
            self._fit()

    def distances(self, ours: Floats, theirs: Floats) -> Floats:
        """Return the logarithms of the squared distances, which are about 0 for one object.

        Many objects share a common appearance, and few a rare one. So a distance counts for less
        the further its two vectors lie from the mean, as in cosine scoring. That takes a mean of
        several objects, so it sets in as different ones are seen together.
        """
        ours, theirs = (ours - self._mean).dot(self._axes), (theirs - self._mean).dot(self._axes)
        least = self._constants.least_distance
        rarity = ((_squares(ours) + _squares(theirs)) / 2 + least) / (self._scatter + least)
        weight = self._constants.rarity_weight * (self._other.count - _PRIOR) / _DISTANCES
        return np.log(_squares(ours - theirs) + least) - weight * np.log(rarity)

    def _fit(self) -> None:
        constants, identity = self._constants, np.eye(self.length)
        # Until many samples have shown otherwise, they vary alike in all directions.
        trust = self._count / (self._count + constants.shrinkage * self.length)
        spread = np.trace(self._within) * (1 - trust) + constants.least_spread
        within = trust * self._within + spread / self.length * identity
        whitening = np.linalg.inv(np.linalg.cholesky(within))
        # Unlike `eigh`, this wakes no BLAS threads at the default's size, to spin for 0.1 s.
        axes, ratios, _ = np.linalg.svd(whitening.dot(self._total).dot(whitening.T))
        between = trust * np.maximum(ratios - constants.least_ratio, 0) + (1 - trust)
        weights = between / (1 + between)
        self._axes = whitening.T.dot(axes) * np.sqrt(weights / weights.sum())
        self._scatter, self._new = np.trace(self._axes.T.dot(self._total).dot(self._axes)), 0


def _squares(vectors: Floats) -> Floats:
    return (vectors * vectors).sum(-1)
