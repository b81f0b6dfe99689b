"""The errors that the filter does not know of, and that are added to what is reported.

Some errors of a position last. Time does not average them away, but other cameras do.
"""

from __future__ import annotations

from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.geometry.vectors import Axes, Vector, cross, dot, moved, scaled, unit
from ocsort_ros.world.objects.cameras import SIDES
from ocsort_ros.world.objects.scan import Observation
from ocsort_ros.world.objects.tracked_object import TrackedObject

ZERO: Axes = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
_TALL: Final = 0.03  # of a height, by which the centre may lie higher or lower


def update_lasting_errors(matches: list[tuple[TrackedObject, Observation]], now: float) -> None:
    """Update each object's systematic position error from its latest observations."""
    by_object: dict[TrackedObject, list[Observation]] = {}
    for owner, seen in matches:
        by_object.setdefault(owner, []).append(seen)
    for owner, observations in by_object.items():
        scan, estimate = observations[0].scan, owner.estimate
        constants, precision = scan.camera.constants.noise, ZERO
        for seen in observations:
            precision = _add_view(precision, owner, seen)
        body = constants.body * min(estimate.width, estimate.height / 3)
        errors = widened(
            _inverse(precision), body * body, scan.up, (_TALL * estimate.height) ** 2 - body * body
        )

        # A box that has lost its foot tells little, but the object's size is known from before.
        earlier = owner.lasting_errors
        if earlier is not None and owner.sensed_at < now:
            fading = 1 + constants.best_view_fading
            if 2 * fading * _trace(earlier) < _trace(errors):
                errors = (
                    scaled(earlier[0], fading),
                    scaled(earlier[1], fading),
                    scaled(earlier[2], fading),
                )
        owner.lasting_errors = errors


def widened(matrix: Axes, all_round: float, direction: Vector, along_it: float) -> Axes:
    """Return a symmetric matrix plus a multiple of the identity, and of a direction's square."""
    x, y, z = direction
    return (
        moved(moved(matrix[0], (1.0, 0.0, 0.0), all_round), direction, along_it * x),
        moved(moved(matrix[1], (0.0, 1.0, 0.0), all_round), direction, along_it * y),
        moved(moved(matrix[2], (0.0, 0.0, 1.0), all_round), direction, along_it * z),
    )


def _add_view(precision: Axes, owner: TrackedObject, seen: Observation) -> Axes:
    camera, estimate = seen.scan.camera, owner.estimate
    constants, sight = camera.constants.noise, seen.sight_of(estimate)
    square = dot(sight, sight)
    across = (constants.lasting_jitter * estimate.size) ** 2 * camera.noise[SIDES] + 1e-9
    across += (constants.bearing**2 + constants.far_bearing**2 * square) * square
    across += (constants.wide * max(estimate.width - 0.5, 0.0)) ** 2
    along = across + (constants.length * owner.centre_offset) ** 2 + seen.seen.bias**2 * square
    return widened(precision, 1 / across, unit(sight), 1 / along - 1 / across)


def _inverse(matrix: Axes) -> Axes:
    x, y, z = matrix
    scale = 1 / max(dot(x, cross(y, z)), TINY * TINY)
    return scaled(cross(y, z), scale), scaled(cross(z, x), scale), scaled(cross(x, y), scale)


def _trace(matrix: Axes) -> float:
    return matrix[0][0] + matrix[1][1] + matrix[2][2]
