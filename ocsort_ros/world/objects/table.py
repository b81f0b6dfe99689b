"""The store of the objects: one row each."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Labels, Mask
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.world.sightings import HEIGHT, WIDTH

# A state is the centre, the height and the width, as in a sighting, and then the velocity.
POSITION, SIZE, VELOCITY = slice(0, 3), slice(3, 5), slice(5, 8)
STATES = 8
MIN_SIZE = 0.005  # m
_ABSURD = 1e12
STILL, STEADY, MANOEUVRING = range(3)  # the modes of motion


def position_variances(covariances: Floats) -> Floats:
    """Return the variance of each of some states' positions, summed over the axes."""
    return covariances[:, POSITION, POSITION].trace(0, 1, 2)


@dataclass(eq=False, slots=True)
class ObjectTable:
    """N objects, as C cameras have seen them. Times are in seconds.

    Attributes:
        states: (N, 8), the mean over the modes.
        covariances: (N, 8, 8), likewise.
        mode_weights: (N, 3), the probability of each mode.
        mode_states: (N, 3, 8).
        mode_covariances: (N, 3, 8, 8).
        trends: (N, 3), the velocity as it has lately been.
        ids: 0 until it is given one.
        serials: Counted from 1 in the order of birth.
        classes: Of its latest sighting, or "".
        kinds: Of its size prior.
        scores: Of its latest sighting.
        roundness: (N, 2), the mean of what depth has shown of it, and the views behind that.
        centre_offsets: The metres from its front to its centre.
        presence: The log odds that it is real, and still there.
        hits: How many sightings it has had.
        born_at: The time of the first.
        seen_at: Of the latest.
        found_at: Of the latest that ended a time in which it was hidden.
        is_hidden: Whether it had been unseen for a while at the moment before this one.
        ranged_at: Of the latest that had a range.
        sensed_at: Of the latest whose range came from depth or the detector.
        fitted_at: Of the latest that it fitted with every edge that nothing is known to cut.
        viewed_from: (N, 3), the place of the camera that saw it last.
        biases: (N, 3, 3), the covariance of the position's errors that last.
        doubts: A variance that a failed check of its latest range adds to those.
        links: (N, C), its id among each camera's tracks in pixels, or 0.
        seen_by: (N, C), when each camera saw it last.
        support: (N, C), the log odds that that sighting adds to its presence.
        exposure: (N, C), the probability that nothing unknown hides it from each camera.
    """

    states: Floats
    covariances: Floats
    mode_weights: Floats
    mode_states: Floats
    mode_covariances: Floats
    trends: Floats
    ids: Indices
    serials: Indices
    classes: Labels
    kinds: Indices
    scores: Floats
    roundness: Floats
    centre_offsets: Floats
    presence: Floats
    hits: Indices
    born_at: Floats
    seen_at: Floats
    found_at: Floats
    is_hidden: Mask
    ranged_at: Floats
    sensed_at: Floats
    fitted_at: Floats
    viewed_from: Floats
    biases: Floats
    doubts: Floats
    links: Indices
    seen_by: Floats
    support: Floats
    exposure: Floats

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def blank(cls, count: int, cameras: int) -> ObjectTable:
        """Return rows of objects that have never been seen."""

        def zeros(*shape: int, dtype: type = float) -> np.ndarray:
            return np.zeros((count, *shape), dtype)

        return cls(
            states=zeros(STATES),
            covariances=zeros(STATES, STATES),
            mode_weights=zeros(3),
            mode_states=zeros(3, STATES),
            mode_covariances=zeros(3, STATES, STATES),
            trends=zeros(3),
            ids=zeros(dtype=np.intp),
            serials=zeros(dtype=np.intp),
            classes=np.full(count, "", object),
            kinds=zeros(dtype=np.intp),
            scores=zeros(),
            roundness=zeros(2) + np.array([1.0, 0.0]),
            centre_offsets=zeros(),
            presence=zeros(),
            hits=zeros(dtype=np.intp),
            born_at=zeros(),
            seen_at=zeros() - np.inf,
            found_at=zeros() - np.inf,
            is_hidden=zeros(dtype=bool),
            ranged_at=zeros() - np.inf,
            sensed_at=zeros() - np.inf,
            fitted_at=zeros(),
            viewed_from=zeros(3),
            biases=zeros(3, 3),
            doubts=zeros(),
            links=zeros(cameras, dtype=np.intp),
            seen_by=zeros(cameras) - np.inf,
            support=zeros(cameras),
            exposure=zeros(cameras),
        )

    @property
    def areas(self) -> Floats:
        """Each object's height times its width. The root of that is what "its size" means."""
        return self.states[:, HEIGHT] * self.states[:, WIDTH]

    @property
    def is_unsound(self) -> Mask:
        """Which objects absurd input has left with numbers that mean nothing."""
        variances = self.covariances.diagonal(0, 1, 2)
        return ~np.all(
            (abs(self.states) < _ABSURD) & (variances > -1e-9) & (variances < _ABSURD), 1
        )

    def neighbours(self, rows: Indices, reaches: Floats) -> tuple[Indices, Indices]:
        """Return the pairs of some rows that may be within the sum of their reaches, each once."""
        centres = self.states[rows, :2].T
        squares = np.concatenate([centres - reaches, centres + reaches])
        first, second = touching_pairs(squares, squares)
        return rows[first[first < second]], rows[second[first < second]]

    def move(self, rows: Mask, motion: Floats) -> None:
        """Carry some objects along with a rigid 3x4 motion."""
        turn, shift = motion[:, :3], motion[:, 3]
        matrix, offset = np.eye(STATES), np.zeros(STATES)
        matrix[POSITION, POSITION] = matrix[VELOCITY, VELOCITY] = turn
        offset[POSITION] = shift
        for states in (self.states, self.mode_states):
            states[rows] = states[rows] @ matrix.T + offset
        for covariances in (self.covariances, self.mode_covariances):
            covariances[rows] = matrix @ covariances[rows] @ matrix.T
        self.biases[rows] = turn @ self.biases[rows] @ turn.T
        self.trends[rows] = self.trends[rows] @ turn.T
        self.viewed_from[rows] = self.viewed_from[rows] @ turn.T + shift

    def taken(self, rows: Indices | Mask) -> ObjectTable:
        """Return a copy of some rows."""
        return ObjectTable(*(getattr(self, name)[rows] for name in _COLUMNS))

    def keep(self, kept: Mask) -> None:
        """Remove all other rows."""
        if not kept.all():
            for name in _COLUMNS:
                setattr(self, name, getattr(self, name)[kept])

    def extend(self, more: ObjectTable) -> None:
        """Add rows at the end."""
        for name in _COLUMNS:
            setattr(self, name, np.concatenate([getattr(self, name), getattr(more, name)]))


_COLUMNS = [each.name for each in fields(ObjectTable)]
