"""An object's size and length, which its boxes show only in part."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.world.geometry.vectors import length, minus, scaled, unit
from ocsort_ros.world.objects import initiation, innovation
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.scan import KNOWN_CUT, PARTLY_CUT, RANGE, Observation
from ocsort_ros.world.objects.tracked_object import TrackedObject
from ocsort_ros.world.range.measurement import LEFT, RIGHT
from ocsort_ros.world.range.size_priors import PERSON

_MOST_VIEWS: Final = 30.0  # so that the mean roundness follows an object that turns
_GUESSING_SECONDS: Final = 0.3  # a centre that leapt with each guess at a length would fit no box
_OTHER_RANGE: Final = 0.15  # as a share: a fresh look that differs by less is no better
_USUAL: Final = 1.5  # deviations


def grow(owner: TrackedObject, seen: Observation, views: int) -> None:
    """Let an object reach at least to where it is known to be cut, with no change of velocity."""
    for edge in range(RANGE):
        plane, lack = seen.planes[edge], seen.errors[edge] * owner.estimate.size / views
        if lack < 0 and plane.cut > KNOWN_CUT:
            way = scaled(plane.normal, lack / 2)  # which holds the opposite edge
            owner.move(way, 2 * plane.height * lack, 2 * plane.width * lack)


def note_roundness(owner: TrackedObject, seen: Observation) -> None:
    """Take in what depth has shown of an object's bulge, unless a side of it is hidden."""
    shown = seen.seen.roundness
    if math.isfinite(shown) and max(seen.errors[LEFT], seen.errors[RIGHT]) <= PARTLY_CUT:
        owner.roundness_views = min(owner.roundness_views + 1, _MOST_VIEWS)
        owner.roundness += (shown - owner.roundness) / owner.roundness_views


def update_centre_offset(each: TrackedObject, seconds: float) -> None:
    """Follow an object's size, kind and roundness. A front that was measured stays in its place."""
    estimate, prior, is_measured = each.estimate, each.latest.prior, each.roundness_views > 0
    if is_measured and not prior.is_named:  # the depth's word counts for more than size
        prior = PERSON
    aspect = estimate.width / estimate.height
    change = prior.centre_offset(estimate.height, aspect, min(each.roundness, 1.0))
    change -= each.centre_offset
    if prior.is_vehicle or not is_measured:
        change *= min(seconds / _GUESSING_SECONDS, 0.5)
    each.centre_offset += change
    if is_measured:
        each.move(scaled(unit(minus(estimate.position, each.viewed_from)), change))


def reconsider(
    bank: FilterBank, matches: list[tuple[TrackedObject, Observation]], now: float
) -> None:
    """Start an object afresh if its boxes have long fitted it only in part, and fit a new one."""
    for owner, seen in matches:
        edges = zip(seen.errors, seen.planes, strict=True)
        if seen.is_sensed or not any(error and plane.cut < KNOWN_CUT for error, plane in edges):
            owner.fitted_at = now
    for owner, seen in matches:
        if now - owner.fitted_at <= seen.scan.camera.constants.floor.strain_seconds:
            continue
        owner.fitted_at = now
        # Someone of a usual height and width may well stand behind a counter for good.
        expected = innovation.expectations(seen, owner.estimate)
        is_usual = all(each.value * each.value < _USUAL**2 * each.variance for each in expected)
        if is_usual and owner.latest.prior is PERSON:
            continue
        (fresh,), covariances, (is_clean,) = initiation.objects_of([seen], now)
        position = fresh.estimate.position
        apart = length(minus(position, owner.estimate.position))
        if is_clean and apart > _OTHER_RANGE * length(minus(position, seen.scan.place)):
            owner.estimate, owner.mode_weights = fresh.estimate, fresh.mode_weights
            bank.start([owner], covariances)
