"""Learns each camera's noise and angles from the residuals that its matches leave."""

from __future__ import annotations

from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.geometry.vectors import along, cross
from ocsort_ros.world.objects import innovation
from ocsort_ros.world.objects.cameras import PLACE
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.innovation import RESIDUAL, SHIFT, Innovation
from ocsort_ros.world.objects.scan import Observation, Scan
from ocsort_ros.world.objects.tracked_object import STATES, TrackedObject

_MOST_SURPRISE: Final = 9.0  # a squared residual over its variance: no more is learned from one


def learn(
    bank: FilterBank,
    scans: list[Scan],
    matches: list[tuple[TrackedObject, Observation]],
    is_shared: list[bool],
) -> None:
    """Learn from matches whose objects have been corrected, and other cameras may have seen."""
    innovations = []
    for owner, seen in matches:
        found = innovation.compare(seen, owner.estimate, owner.centre_offset, owner.row)
        found.drop(seen.errors)
        innovations.append(found)
    table, noise = innovation.table_of(innovations)
    weights = np.linalg.inv(noise)
    is_own = np.array([[seen.scan is scan for _, seen in matches] for scan in scans], float)

    parts = _noise_parts(matches, innovations, table)
    weighted = weights @ table[..., :STATES]
    covariances = bank.covariances.take([each.row for each in innovations], 0)
    expected = weights - weighted @ covariances @ weighted.swapaxes(1, 2)
    scaled_values = weights @ table[..., RESIDUAL : RESIDUAL + 1]
    shares = parts @ expected[:, None]
    due = shares.trace(0, 2, 3)
    found_squares = (scaled_values.swapaxes(1, 2)[:, None] @ parts @ scaled_values[:, None])[
        ..., 0, 0
    ]
    slopes = is_own.dot(np.minimum(found_squares, _MOST_SURPRISE * due) - due).tolist()
    evidence = is_own.dot((shares * shares.swapaxes(2, 3)).sum(axis=(2, 3))).tolist()
    for at, scan in enumerate(scans):
        scan.camera.learn_noise(slopes[at], evidence[at])

    if any(is_shared):
        turns = _by_turn(matches, innovations, table.shape[1])
        sides = np.concatenate([weights @ turns, scaled_values], axis=2)
        totals = (is_own * is_shared).dot((turns.swapaxes(1, 2) @ sides).reshape(-1, 12))
        for scan, total in zip(scans, totals.reshape(-1, 3, 4), strict=True):
            scan.camera.learn_angles(total[:, :3], total[:, 3])


def _noise_parts(
    matches: list[tuple[TrackedObject, Observation]], innovations: list[Innovation], table: Floats
) -> Floats:
    """Return the (P, 4, K, K) shares that the parts of a camera's noise have in each match's."""
    count = table.shape[1]
    numbers = [0.0] * (len(matches) * 4 * count)
    for at, (_, seen) in enumerate(matches):
        for row, plane in enumerate(seen.planes):
            numbers[(4 * at + plane.part) * count + row] = innovations[at].residuals[row].learned
    parts = np.array(numbers).reshape(-1, 4, count, 1) * np.eye(count)
    shifts = table[..., :3] * table[..., SHIFT:]
    parts[:, PLACE] = shifts @ shifts.swapaxes(1, 2)
    return parts


def _by_turn(
    matches: list[tuple[TrackedObject, Observation]], innovations: list[Innovation], count: int
) -> Floats:
    """Return the (P, K, 3) derivatives of the residuals by a turn of their camera."""
    numbers: list[float] = []
    for (owner, seen), found in zip(matches, innovations, strict=True):
        sight = seen.sight_of(owner.estimate)
        for residual in found.residuals:
            numbers.extend(along(seen.scan.axes, cross(residual.normal, sight)))
        numbers += [0.0] * (3 * (count - len(found.residuals)))
    return np.array(numbers).reshape(-1, count, 3)
