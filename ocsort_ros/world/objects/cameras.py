"""What is learned of each camera and its detector, from the objects that it helps to follow."""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Mask
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.coverage import Coverage
from ocsort_ros.world.objects.measurement import PART_OF_ROW, PLACE, Residuals
from ocsort_ros.world.objects.table import POSITION

# Deviations by part, in sizes of the object: at first, and the least and the most.
_FIRST_NOISE = np.array([0.035, 0.025, 0.02, 0.03])
_NOISE_LIMITS = np.array([[0.007, 0.007, 0.005, 0.015], [0.15, 0.15, 0.2, 0.2]])
_FIRST_EVIDENCE, _MOST_EVIDENCE = 2.0, 200.0  # in sightings, roughly
_MAX_SURPRISE, _MAX_STEP = 3.0, 0.7  # deviations; and of a variance's logarithm
_IN_PART = np.equal(np.arange(4)[:, None], PART_OF_ROW)

_TURN, _SETTLED_TURN = 0.01, 0.0005  # rad: the doubt about a camera's angles, at first and at least
_TURN_FADING = 0.015  # of a correction with each step, so that it stays as small as it can

# The chance that a sighting is real, by whether it has a track and by the rank of its score.
_FIRST_REAL = np.array([[0.1, 0.2, 0.3, 0.5, 0.6], [0.6, 0.7, 0.8, 0.9, 0.95]])
_LEAST_REAL = 0.8  # of those, lest nothing be believed and so nothing ever borne out
_FIRST_VOTES, _MOST_VOTES = 10.0, 300.0

_FIRST_LINKS = 0.0, 15.0  # broken and kept
_SHARED_ODDS = 1.5  # of a link's log odds, which rest on the geometry that a match has too
_MAX_LINK_ODDS = 4.0

_JUDGED_VOTES, _JUDGING_MEMORY = 60.0, 300.0  # sightings that another camera could have borne out
# A camera seems badly calibrated if it alone sees too large a share of those: its dissent.
_PAIR_DISSENT = 0.35  # of two cameras, neither of which is the usual one
_WORSE, _DISSENT_LIMITS = 3.0, (0.3, 0.6)  # of more: times the usual one's, within these limits
_HYSTERESIS = 0.05
_MAX_PLACE_NOISE = 0.08  # sizes


class CameraModels:
    """One row for each camera.

    Attributes:
        noise: (C, 4) variances, by the parts that `measurement` names.
        link_odds: (C,), the log odds that it adds to a match if a track in pixels has its id still.
        angles: (C, 3), the rotation vector along its optical axes that makes it fit the others.
        turns: (C, 3, 3), the same as matrices.
        disagrees: (C,), whether the others seldom see what it sees, or see it elsewhere.
        is_outvoted: (C,), whether it disagrees with at least two that agree.
        coverage: Where each one sees.
    """

    def __init__(self, count: int, link_odds: float) -> None:
        self.noise, self.link_odds = np.tile(_FIRST_NOISE**2, (count, 1)), np.full(count, link_odds)
        self.angles, self.turns = np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))
        self.disagrees, self.is_outvoted = np.zeros((2, count), bool)
        self.coverage = Coverage(count)
        self._evidence = np.full((count, 4), _FIRST_EVIDENCE)
        self._angle_precisions = self.turns / _TURN**2
        self._real = np.tile(_FIRST_REAL, (count, 1, 1))
        self._votes = np.full(self._real.shape, _FIRST_VOTES)
        self._links, self._verdicts = np.tile(_FIRST_LINKS, (count, 1)), np.zeros((count, 2))

    def __len__(self) -> int:
        return len(self.noise)

    @property
    def agreements(self) -> Floats:
        """The share of each camera's tracks that the others bear out, or NaN if too few could."""
        total = self._verdicts.sum(axis=1)
        return np.where(total >= _JUDGED_VOTES, self._verdicts[:, 1] / (total + TINY), math.nan)

    def real_chances(self, batch: Batch) -> Floats:
        """Return the chance that each sighting is of an object."""
        return np.maximum(self._real, _LEAST_REAL * _FIRST_REAL).ravel()[self._cells(batch)]

    def forget_poses(self, cameras: Indices) -> None:
        """Begin to judge the calibration of some cameras afresh."""
        self.angles[cameras] = self._verdicts[cameras] = 0
        self.turns[cameras], self._angle_precisions[cameras] = np.eye(3), np.eye(3) / _TURN**2

    def learn_backing(self, batch: Batch, seen: Indices, is_backed: Mask, weights: Floats) -> None:
        """Take note of which sightings another camera bore out, as far as one could have."""
        cells, shape = self._cells(batch)[seen], self._real.shape
        votes, real = (
            np.bincount(cells, w, self._real.size) for w in (weights, weights * is_backed)
        )
        self._votes = np.minimum(self._votes, _MOST_VOTES) + votes.reshape(shape)
        self._real += (real.reshape(shape) - votes.reshape(shape) * self._real) / self._votes

        weights = weights * (batch.sightings.ids[seen] > 0)
        _tally(self._verdicts, batch.cameras[seen], is_backed, weights, _JUDGING_MEMORY)
        dissents, most = 1 - self.agreements, _PAIR_DISSENT
        if (is_judged := np.isfinite(dissents)).sum() >= 3:
            usual = np.sort(dissents[is_judged])[(is_judged.sum() - 1) // 2]
            most = np.clip(_WORSE * usual, *_DISSENT_LIMITS)
        is_shifted = self.noise[:, PLACE] > _MAX_PLACE_NOISE**2
        is_alone = dissents > most - _HYSTERESIS * self.disagrees
        self.disagrees = is_judged & (is_alone | is_shifted)
        self.is_outvoted = self.disagrees & ((is_judged & ~self.disagrees).sum() >= 2)

    def learn_links(self, cameras: Indices, is_kept: Mask) -> None:
        """Take note of whether tracks in pixels stayed with their objects."""
        _tally(self._links, cameras, is_kept, np.ones(len(cameras)), _MOST_VOTES)
        broken, kept = self._links.T + 1
        self.link_odds = (np.log(kept / broken) - _SHARED_ODDS).clip(0, _MAX_LINK_ODDS)

    def learn_noise(
        self, cameras: Indices, residuals: Residuals, weights: Floats, covariances: Floats
    ) -> None:
        """Take a step of Fisher scoring towards each part's likeliest variance.

        Args:
            cameras: (P,), whose sightings were matched.
            residuals: Theirs, against the states that they have corrected.
            weights: (P, K, K), the inverse of their noise.
            covariances: (P, 8, 8), of those states.
        """
        weighted, count = weights @ residuals.matrices, weights.shape[1]
        expected = weights - weighted @ covariances @ weighted.transpose(0, 2, 1)
        found = (weights @ residuals.values[..., None])[:, None]
        parts = np.eye(count) * (residuals.edge_noise[:, None] * _IN_PART[:, :count])[:, :, None]
        parts[:, PLACE] = residuals.place_noise
        shares = parts @ expected[:, None]
        due, seen = shares.trace(0, 2, 3), (found.swapaxes(2, 3) @ parts @ found)[..., 0, 0]
        is_own = cameras == np.arange(len(self))[:, None]
        slopes = is_own @ (np.minimum(seen, _MAX_SURPRISE**2 * due) - due)
        self._evidence = np.minimum(self._evidence, _MOST_EVIDENCE)
        self._evidence += is_own @ (shares * shares.swapaxes(2, 3)).sum(axis=(2, 3))
        steps = (slopes / self._evidence).clip(-_MAX_STEP, _MAX_STEP)
        self.noise = (self.noise * np.exp(steps)).clip(*_NOISE_LIMITS**2)

    def learn_angles(
        self, batch: Batch, seen: Indices, places: Floats, residuals: Residuals, weights: Floats
    ) -> None:
        """Turn each camera towards objects at some places, which other cameras have seen too."""
        sights = (places - batch.places[seen])[:, None]
        derivatives = np.cross(residuals.matrices[..., POSITION], sights)
        derivatives = derivatives @ batch.poses[batch.frames[seen], :, :3]
        weighted = derivatives.transpose(0, 2, 1) @ weights
        is_own = batch.cameras[seen] == np.arange(len(self))[:, None]
        precisions = self._angle_precisions
        precisions += (is_own @ (weighted @ derivatives).reshape(-1, 9)).reshape(-1, 3, 3)
        slopes = is_own @ (weighted @ residuals.values[..., None])[..., 0]
        doubts = np.linalg.inv(precisions)
        self.angles += (doubts @ slopes[..., None])[..., 0] - _TURN_FADING * self.angles
        self._angle_precisions[:] = np.linalg.inv(doubts + np.eye(3) * _SETTLED_TURN**2)
        halves = np.cross(np.eye(3), self.angles[:, None] / 2)  # Cayley's formula
        self.turns[:] = np.linalg.solve(np.eye(3) - halves, np.eye(3) + halves)

    def _cells(self, batch: Batch) -> Indices:
        seen, bins = batch.sightings, _FIRST_REAL.shape[1]
        ranks = np.minimum(seen.ranks * bins, bins - 1).astype(np.intp)
        return (2 * batch.cameras + (seen.ids > 0)) * bins + ranks


def _tally(counts: Floats, cameras: Indices, is_yes: Mask, weights: Floats, memory: float) -> None:
    """Add votes to (C, 2) counts of no and yes, and let so many earlier ones fade."""
    votes = np.bincount(2 * cameras + is_yes, weights, counts.size).reshape(-1, 2)
    counts *= np.exp(-votes.sum(axis=1, keepdims=True) / memory)
    counts += votes
