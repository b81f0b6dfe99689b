"""Bundle adjustment: all poses and all people together, by reweighted Gauss-Newton steps.

A person at one moment has three unknowns that touch no other's, so they are eliminated exactly
(the Schur complement), and a step solves only for the cameras' seven each. The delay is
one of them, because stamps that are late look like a turned camera if people walk in circles.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.world.calibration.matching import group
from ocsort_ros.world.calibration.view import (
    HEIGHT_SIGMA,
    LEVELS,
    PERSON_HEIGHT,
    Extrinsics,
    View,
    equations,
    standpoints,
)

TURN, SHIFT, DELAY = slice(0, 3), slice(3, 6), 6  # of a camera's unknowns
UNKNOWNS = 7

_GAUGE = 2, 3, 4, DELAY  # the first camera's yaw, x, y and clock define the frame
_CAUCHY_SIGMAS = 2.0  # the error at which an edge counts half
_DELAY_SIGMA = 0.05  # s
_PRIOR_SIGMAS = 0.5, 0.5, 0.5, 5.0, 5.0, 5.0, _DELAY_SIGMA  # rad and m, where nothing else limits
_REWEIGHTINGS = 3
_STEPS = 3  # between two matchings


class Linearisation(NamedTuple):
    """The weighted errors that are left once the people are fitted, and how poses change them.

    Attributes:
        jacobian: A row for each error, and UNKNOWNS columns for each camera.
        errors: In standard deviations.
        moments: Each error's.
    """

    jacobian: sparse.csr_matrix
    errors: Floats
    moments: Indices

    def split(self, count: int) -> list[Linearisation]:
        """Return consecutive stretches of time, with about as many errors in each."""
        edges = np.quantile(self.moments, np.arange(1, count) / count)
        parts = np.searchsorted(edges, self.moments)
        rows = (np.flatnonzero(parts == part) for part in range(count))
        return [Linearisation._make(column[each] for column in self) for each in rows]

    def inverse_hessian(self) -> Floats:
        """Return the poses' covariance, if all errors were independent."""
        count = self.jacobian.shape[1]
        prior = np.diag(np.resize(_PRIOR_SIGMAS, count) ** -2.0)
        free = np.ix_(*[np.delete(np.arange(count), _GAUGE)] * 2)
        inverse = np.zeros((count, count))
        inverse[free] = np.linalg.inv(((self.jacobian.T @ self.jacobian).toarray() + prior)[free])
        return inverse


def adjust(
    views: Sequence[View], poses: Sequence[Extrinsics], slacks: Sequence[float]
) -> tuple[list[Extrinsics], Linearisation]:
    """Refine poses. The people are matched anew for each slack, in metres."""
    views, poses = [view.whole for view in views], list(poses)
    for slack in slacks:
        found = [standpoints(view, pose) for view, pose in zip(views, poses, strict=True)]
        kept = [view[each.rows] for view, each in zip(views, found, strict=True)]
        people = np.concatenate(group(found, slack)[1])
        for _ in range(_STEPS):
            system = _linearise(kept, poses, people)
            gradient = (system.jacobian.T @ system.errors).reshape(-1, UNKNOWNS)
            gradient[:, DELAY] += [pose.delay / _DELAY_SIGMA**2 for pose in poses]
            steps = -(system.inverse_hessian() @ gradient.ravel()).reshape(-1, UNKNOWNS)
            poses = [_moved(pose, step) for pose, step in zip(poses, steps, strict=True)]
    return poses, system


def _moved(pose: Extrinsics, step: Floats) -> Extrinsics:
    turn = Rotation.from_rotvec(step[TURN]).as_matrix()
    return Extrinsics(turn @ pose.rotation, pose.centre + step[SHIFT], pose.delay + step[DELAY])


def _linearise(views: list[View], poses: list[Extrinsics], people: Indices) -> Linearisation:
    parts = [equations(view, pose) for view, pose in zip(views, poses, strict=True)]
    normals, matrices, targets = map(np.concatenate, zip(*parts, strict=True))
    sigmas = np.concatenate([view.sigmas for view in views])
    cameras = np.repeat(np.arange(len(views)), [len(view) for view in views])
    count = people.max() + 1

    # Each row of a box's equations, and then each person's prior height.
    weights = 1 / np.append(sigmas, np.full(count, HEIGHT_SIGMA))
    targets = np.append(targets, np.full(count, PERSON_HEIGHT))
    owners = np.append(np.repeat(people, 3), np.arange(count))
    priors = np.tile([0.0, 0.0, 1.0], (count, 1))
    rows = np.vstack([matrices.reshape(-1, 3), priors])
    robust = weights
    for _ in range(_REWEIGHTINGS):
        by_people, covariances = _person_blocks(rows * robust[:, None], owners)
        fitted = (covariances @ (by_people.T @ (targets * robust))).reshape(-1, 3)
        errors = (rows * fitted[owners]).sum(axis=1) - targets
        used, robust = robust, weights / np.hypot(1, errors * weights / _CAUCHY_SIGMAS)

    points = np.repeat(fitted[people, None], 3, axis=1)
    points[..., 2] *= LEVELS
    rays = points - np.array([pose.centre for pose in poses])[cameras, None]
    # The noise is in angles. An error in metres would shrink with the range, and pull cameras in.
    slopes = normals - errors[:-count].reshape(-1, 3, 1) * rays / (rays**2).sum(2, keepdims=True)
    rows[:-count] = slopes.reshape(-1, 3)
    rows[:-count, 2] *= np.tile(LEVELS, len(people))
    by_people, covariances = _person_blocks(rows * used[:, None], owners)
    # One velocity for each person, from all views, has less noise than each box's own.
    rates = [view.rates @ pose.rotation.T for view, pose in zip(views, poses, strict=True)]
    drifts = np.append((np.concatenate(rates) * rays).sum(axis=2), np.zeros(count))
    by_delay = by_people @ (covariances @ (by_people.T @ (drifts * used))) / used
    blocks = np.dstack([np.cross(normals, rays), -slopes, by_delay[:-count].reshape(-1, 3)])
    blocks = np.vstack([blocks.reshape(-1, UNKNOWNS), np.zeros((count, UNKNOWNS))]) * used[:, None]
    by_poses = _block_rows(blocks, np.append(np.repeat(cameras, 3), [0] * count), len(views))
    jacobian = by_poses - by_people @ (covariances @ (by_people.T @ by_poses))

    moments = np.zeros(count, np.intp)
    moments[people] = np.concatenate([view.moments for view in views])
    return Linearisation(jacobian.tocsr(), errors * used, moments[owners])


def _person_blocks(rows: Floats, owners: Indices) -> tuple[sparse.csr_matrix, sparse.bsr_matrix]:
    """Return the Jacobian by the people's unknowns, and the inverse of its normal matrix."""
    count = owners.max() + 1
    sums = [np.bincount(owners, first * second) for first in rows.T for second in rows.T]
    inverses = np.linalg.inv(np.transpose(sums).reshape(-1, 3, 3) + 1e-9 * np.eye(3))
    diagonal = sparse.bsr_matrix((inverses, np.arange(count), np.arange(count + 1)))
    return _block_rows(rows, owners, count), diagonal


def _block_rows(rows: Floats, blocks: Indices, count: int) -> sparse.csr_matrix:
    """Return a matrix in which each row lies in one of `count` blocks of columns."""
    length, width = rows.shape
    columns = (width * blocks[:, None] + np.arange(width)).ravel()
    starts = width * np.arange(length + 1)
    return sparse.csr_matrix((rows.ravel(), columns, starts), (length, width * count))
