"""The errors that the filter does not know of, and that are added to what is reported.

Some errors of a position last. Time does not average them away, but other cameras do.
"""

from __future__ import annotations

from typing import Final

from ocsort_ros.world.geometry.vectors import ZERO, Axes, added, dot, inverse, trace, unit, widened
from ocsort_ros.world.objects.cameras import SIDES
from ocsort_ros.world.objects.scan import Observation
from ocsort_ros.world.objects.tracked_object import TrackedObject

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
            inverse(precision), body * body, scan.up, (_TALL * estimate.height) ** 2 - body * body
        )

        # A box that has lost its foot tells little, but the object's size is known from before.
        earlier = owner.lasting_errors
        if earlier is not None and owner.sensed_at < now:
            fading = 1 + constants.best_view_fading
            if 2 * fading * trace(earlier) < trace(errors):
                errors = added(ZERO, earlier, fading)
        owner.lasting_errors = errors


def _add_view(precision: Axes, owner: TrackedObject, seen: Observation) -> Axes:
    camera, estimate = seen.scan.camera, owner.estimate
    constants, sight = camera.constants.noise, seen.sight_of(estimate)
    square = dot(sight, sight)
    across = (constants.lasting_jitter * estimate.size) ** 2 * camera.noise[SIDES] + 1e-9
    across += (constants.bearing**2 + constants.far_bearing**2 * square) * square
    across += (constants.wide * max(estimate.width - 0.5, 0.0)) ** 2
    along = across + (constants.length * owner.centre_offset) ** 2 + seen.seen.bias**2 * square
    return widened(precision, 1 / across, unit(sight), 1 / along - 1 / across)
