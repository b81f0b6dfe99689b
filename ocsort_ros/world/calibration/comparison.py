"""How far two sets of poses of the same cameras are apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ocsort_ros.world.calibration.registration import Placement
from ocsort_ros.world.calibration.view import Extrinsics


def differences(
    found: Sequence[Extrinsics], given: Sequence[Extrinsics]
) -> list[tuple[float, float]]:
    """Return each camera's in metres and degrees, with the two floors laid on one another.

    Medians do that, so that one wrong pose does not show in the others.
    """
    pairs = list(zip(found, given, strict=True))
    changes = [theirs.rotation @ ours.rotation.T for ours, theirs in pairs]
    turns = np.array([complex(m[0, 0] + m[1, 1], m[1, 0] - m[0, 1]) for m in changes])
    turn = np.exp(1j * np.angle(_median(turns)))
    shifts = [
        complex(*theirs.centre[:2]) - turn * complex(*ours.centre[:2]) for ours, theirs in pairs
    ]
    placement = Placement(turn, _median(np.array(shifts)))
    return [distance(placement.of_pose(ours), theirs) for ours, theirs in pairs]


def distance(first: Extrinsics, second: Extrinsics) -> tuple[float, float]:
    """Return the metres and the degrees between two poses."""
    angle = Rotation.from_matrix(first.rotation @ second.rotation.T).magnitude()
    return float(np.linalg.norm(first.centre - second.centre)), float(np.degrees(angle))


def _median(values: np.ndarray) -> complex:
    return complex(np.median(values.real), np.median(values.imag))
