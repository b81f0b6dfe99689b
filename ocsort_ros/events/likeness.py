"""How much each track in sight looks like the target.

A lasting gallery of the target is compared with one of the *distractors*: those who were seen
beside it, and so are certainly not it. Being nearer to the one than to the other says far more than
being near to the target.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.tracking.appearance.metric import Metric

_TARGET_SAMPLES, _DISTRACTOR_SAMPLES = 100, 200
_NEIGHBOURS = 3  # the nearest samples of a gallery, whose distances are averaged
_PRIOR_SAMPLES = 2  # with which the target's gallery is half trusted
# With distractors, the weights of the metric's own log likelihood ratio, and of the contrast:
_OWN_WEIGHT, _CONTRAST_WEIGHT = 0.3, 5.0
_MOST_CONTRAST = 1.0  # a stranger is far from the distractors too
_LEAST_RATIO, _MOST_RATIO = -4.0, 6.0  # of one sample


class _Samples:
    """Embeddings in bounded memory. Once it is full, old ones thin out but do not all go."""

    def __init__(self, most: int) -> None:
        self.vectors: list[Floats] = []
        self._most, self._turn = most, 0

    def add(self, vector: Floats) -> None:
        if len(self.vectors) == self._most:
            self._turn = (self._turn + 1) % self._most
            del self.vectors[self._turn]
        self.vectors.append(vector)

    def distances(self, metric: Metric, embeddings: Floats) -> Floats:
        every = metric.distances(np.array(self.vectors), embeddings[:, None])
        return np.sort(every, axis=1)[:, :_NEIGHBOURS].mean(axis=1)


class Likeness:
    """What the target looks like, and those who were seen with it.

    Attributes:
        metric: Compares the embeddings.
    """

    def __init__(self, metric: Metric) -> None:
        self.metric = metric
        self._target, self._distractors = _Samples(_TARGET_SAMPLES), _Samples(_DISTRACTOR_SAMPLES)

    @property
    def is_new(self) -> bool:
        """Whether too little is known to doubt a sample by it."""
        return len(self._target.vectors) < _NEIGHBOURS

    @property
    def has_contrast(self) -> bool:
        """Whether others have been seen, so that a likeness is known to be the target's own."""
        return len(self._distractors.vectors) >= _NEIGHBOURS

    def learn(self, target: Floats, others: list[Floats]) -> None:
        """Take in a sample of the target, and those of others at the same moment."""
        self._target.add(target)
        for each in others:
            self._distractors.add(each)

    def log_ratios(self, embeddings: Floats) -> list[float]:
        """Return how much likelier each embedding is of the target than of someone else."""
        if self.is_new:
            return [0.0] * len(embeddings)
        metric, own = self.metric, np.array(self._target.vectors)
        mean = own.mean(axis=0)
        distances = (
            metric.distances(mean, embeddings) + self._target.distances(metric, embeddings)
        ) / 2
        # The target may vary more than the metric has yet seen anything do.
        spread = metric.distances(mean, own).mean() + 2 * math.log(len(own) / (len(own) - 1))
        ratios = metric.log_ratios_at(distances - max(spread - metric.usual_distance, 0.0))
        if self.has_contrast:
            contrasts = self._distractors.distances(metric, embeddings) - distances
            ratios = _OWN_WEIGHT * ratios + _CONTRAST_WEIGHT * np.minimum(contrasts, _MOST_CONTRAST)
        trust = len(own) / (len(own) + _PRIOR_SAMPLES)
        return (trust * ratios.clip(_LEAST_RATIO, _MOST_RATIO)).tolist()
