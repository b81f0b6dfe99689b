"""How two levelled cameras' floors lie on one another, if they do.

A Hough transform over turns and shifts proposes the ways, and iterative closest points refines
each. Both count only what exceeds chance, which is measured by shuffling the moments.
"""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from ocsort_ros.basics.arrays import Indices
from ocsort_ros.world.calibration.matching import as_vectors, match
from ocsort_ros.world.calibration.view import Extrinsics, Standpoints, simultaneous

_TURNS = np.exp(2j * np.pi * np.arange(72) / 72)
_CELLS = 64  # along each side of the grid of shifts
_MIN_CELL = 0.3  # m
_MAX_PAIRS = 60_000
_PEAKS = 4
_SLACKS = 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.15, 0.15  # m, in each round of the refinement
_CLOSE = 3.0  # a squared Mahalanobis distance; a wider gate would let in mostly chance
_SAME_PLACE = 0.5  # m
_MAX_PER_SPOT = 4


class Placement(NamedTuple):
    """A rigid motion on the floor, which takes x + iy to turn * (x + iy) + shift."""

    turn: complex
    shift: complex

    @property
    def inverse(self) -> Placement:
        """The motion that undoes it."""
        return Placement(1 / self.turn, -self.shift / self.turn)

    def after(self, first: Placement) -> Placement:
        """Return the motion that does another and then this one."""
        return Placement(self.turn * first.turn, self.turn * first.shift + self.shift)

    def of_pose(self, pose: Extrinsics) -> Extrinsics:
        """Move a camera."""
        rotation = Rotation.from_euler("z", np.angle(self.turn)).as_matrix()
        shift = self.shift.real, self.shift.imag, 0
        return Extrinsics(rotation @ pose.rotation, rotation @ pose.centre + shift, pose.delay)

    def of_people(self, people: Standpoints) -> Standpoints:
        """Move standpoints."""
        rotation = Rotation.from_euler("z", np.angle(self.turn)).as_matrix()[:2, :2]
        return people._replace(
            places=self.turn * people.places + self.shift,
            covariances=rotation @ people.covariances @ rotation.T,
        )


class Overlap(NamedTuple):
    """One way to lay the second camera's floor on the first's.

    Attributes:
        placement: That way.
        matched: The first camera's people whom the second then sees too.
        by_chance: The same with the moments shuffled.
        expected: The moments of each camera's people who stand where the other watches too.
    """

    placement: Placement
    matched: Standpoints
    by_chance: Standpoints
    expected: tuple[Indices, Indices]

    @property
    def support(self) -> int:
        """The number of matches beyond chance."""
        return len(self.matched.rows) - len(self.by_chance.rows)

    @property
    def breadth(self) -> int:
        """The support with a limit for each spot, as two who stand still meet for long by luck."""
        counts = Counter(np.round(self.matched.places / _SAME_PLACE).tolist())
        counts.subtract(np.round(self.by_chance.places / _SAME_PLACE).tolist())
        return int(np.clip(list(counts.values()), -_MAX_PER_SPOT, _MAX_PER_SPOT).sum())

    @property
    def possible(self) -> int:
        """The support that a perfect detector would give, if the placement is right."""
        return min(map(len, self.expected)) - len(self.by_chance.rows)

    @property
    def agreement(self) -> float:
        """The support as a share of the possible one."""
        return self.support / max(self.possible, self.support, 1)

    def stretches(self, count: int) -> list[tuple[float, float]]:
        """Cut time into stretches, in each of which as many matches could be expected."""
        moments = min(self.expected, key=len)
        edges = np.quantile(moments, np.linspace(0, 1, count + 1)) if len(moments) else []
        return list(pairwise(edges))

    def during(self, start: float, end: float) -> Overlap:
        """Return the part from one moment until before another."""
        ours, theirs = (each[(start <= each) & (each < end)] for each in self.expected)
        matched, by_chance = self.matched.during(start, end), self.by_chance.during(start, end)
        return Overlap(self.placement, matched, by_chance, (ours, theirs))


def register(first: Standpoints, second: Standpoints) -> list[Overlap]:
    """Return the distinct ways in which two cameras' people meet, the best supported first."""
    if not (len(first.places) and len(second.places)):
        return []
    found = [overlap(first, second, _refine(first, second, peak)) for peak in _hough(first, second)]
    distinct: list[Overlap] = []
    for each in sorted(found, key=lambda each: -each.support):
        if len(each.matched.rows) and not any(_is_same(each, better) for better in distinct):
            distinct.append(each)
    return distinct


def overlap(first: Standpoints, second: Standpoints, placement: Placement) -> Overlap:
    """Count how well a placement makes two cameras' people meet."""
    second = placement.of_people(second)
    rows, _ = match(first, second, _SLACKS[-1], _CLOSE)
    by_chance, _ = match(first, _shuffled(second), _SLACKS[-1], _CLOSE)
    expected = _watched(first, second), _watched(second, first)
    return Overlap(placement, first.take(rows), first.take(by_chance), expected)


def _hough(first: Standpoints, second: Standpoints) -> list[Placement]:
    centres = [complex(*np.median(as_vectors(each.places), axis=0)) for each in (first, second)]
    ours, theirs = first.places - centres[0], second.places - centres[1]
    reach = sum(np.quantile(np.abs(each), 0.9) for each in (ours, theirs))
    cell = max(2 * reach / _CELLS, _MIN_CELL)

    def votes(moments: Indices) -> np.ndarray:
        rows, columns = simultaneous(first.moments, moments)
        step = 1 + len(rows) // _MAX_PAIRS
        here, there = ours[rows[::step]] / cell, theirs[columns[::step]] / cell
        counts = []
        for turn in _TURNS:
            shifts = here - turn * there + (1 + 1j) * _CELLS / 2
            x, y = shifts.real, shifts.imag
            inside = (x >= 0) & (x < _CELLS) & (y >= 0) & (y < _CELLS)
            cells = x[inside].astype(int) * _CELLS + y[inside].astype(int)
            counts.append(step * np.bincount(cells, minlength=_CELLS**2))
        return np.reshape(counts, (-1, _CELLS, _CELLS)).astype(np.float32)

    edges = "wrap", "constant", "constant"
    chance = gaussian_filter(votes(_shuffled(second).moments), 1.5, mode=edges)
    scores = (gaussian_filter(votes(second.moments), 0.8, mode=edges) - chance) / np.sqrt(
        chance + 1
    )
    peaks = np.argwhere((scores == maximum_filter(scores, 5, mode=edges)) & (scores > 0))
    placements = []
    for turn, x, y in peaks[np.argsort(-scores[tuple(peaks.T)])[:_PEAKS]]:
        shift = cell * (complex(x, y) + (1 + 1j) * (1 - _CELLS) / 2)
        placements.append(Placement(_TURNS[turn], centres[0] + shift - _TURNS[turn] * centres[1]))
    return placements


def _refine(first: Standpoints, second: Standpoints, placement: Placement) -> Placement:
    for slack in _SLACKS:
        moved = placement.of_people(second)
        rows, columns = match(first, moved, slack)
        if not len(rows):
            break
        places = moved.places[columns]
        pivot = places.mean()
        covariances = first.covariances[rows] + moved.covariances[columns] + slack**2 * np.eye(2)
        whiten = np.linalg.inv(np.linalg.cholesky(covariances))
        levers = as_vectors(1j * (places - pivot))[..., None]
        jacobian = whiten @ np.dstack([levers, np.broadcast_to(np.eye(2), whiten.shape)])
        gaps = whiten @ as_vectors(first.places[rows] - places)[..., None]
        angle, x, y = np.linalg.lstsq(jacobian.reshape(-1, 3), gaps.ravel(), rcond=None)[0]
        turn = np.exp(1j * angle)
        placement = Placement(turn, pivot + complex(x, y) - turn * pivot).after(placement)
    return placement


def _shuffled(people: Standpoints) -> Standpoints:
    moments, indices = np.unique(people.moments, return_inverse=True)
    return people._replace(moments=np.random.default_rng(0).permutation(moments)[indices])


def _watched(people: Standpoints, other: Standpoints) -> Indices:
    """Return the moments of those who stand where another camera has ever seen someone."""
    distances, _ = cKDTree(as_vectors(other.places)).query(as_vectors(people.places))
    return people.moments[distances < _SAME_PLACE]


def _is_same(one: Overlap, other: Overlap) -> bool:
    """Tell whether another placement puts the people whom this one matches nearly where it does."""
    change = other.placement.after(one.placement.inverse)
    distances = np.abs(change.of_people(one.matched).places - one.matched.places)
    return bool(np.median(distances) < 2 * _SAME_PLACE)
