"""From each camera's boxes to all poses: level each one, join them, and refine them together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.calibration import refusals
from ocsort_ros.world.calibration.adjustment import SHIFT, TURN, UNKNOWNS, Linearisation, adjust
from ocsort_ros.world.calibration.levelling import level
from ocsort_ros.world.calibration.matching import group
from ocsort_ros.world.calibration.registration import Placement, register
from ocsort_ros.world.calibration.view import (
    HEIGHT_SIGMA,
    PERSON_HEIGHT,
    Extrinsics,
    Standpoints,
    View,
    standpoints,
)

_ALONE_SLACKS = 0.0, 0.0
_JOINING_SLACKS = 0.4, 0.2, 0.1  # m
_FINAL_SLACKS = 0.1, 0.05, 0.05
_BLOCKS = 10  # stretches of time whose errors count as independent
_COVERAGE = 2.0  # a stated uncertainty, in root mean square errors
# What more people do not average out: how a detector draws its boxes, and how people walk.
_MODEL_ANGLE = np.radians(1.0)
_MODEL_METRES = 0.05
_MODEL_SCALE = 0.02


@dataclass(frozen=True)
class Estimate:
    """One camera's result.

    Attributes:
        pose: In a frame whose origin is on the floor under the first camera, with z up, and x
            towards the right of that camera's picture.
        metres: How far its centre may be off.
        degrees: How far its rotation may be off.
        people: Where it saw people stand, as x + iy.
    """

    pose: Extrinsics
    metres: float
    degrees: float
    people: np.ndarray


@dataclass(frozen=True, eq=False)
class _Cluster:
    """Cameras whose poses are known in one frame."""

    views: list[View]
    poses: list[Extrinsics]

    @property
    def name(self) -> str:
        return ", ".join(view.name for view in self.views)

    @cached_property
    def seen(self) -> list[Standpoints]:
        return [standpoints(view, pose) for view, pose in zip(self.views, self.poses, strict=True)]

    @cached_property
    def people(self) -> Standpoints:
        return group(self.seen, _FINAL_SLACKS[0])[0]


def calibrate(
    views: Sequence[View],
    person_height: float | None = None,
    camera_height: tuple[str, float] | None = None,
    advance: Callable[[], object] = lambda: None,
) -> dict[str, Estimate]:
    """Return each camera's estimate by its name.

    Args:
        views: The cameras. The first defines the frame.
        person_height: The people's mean height in metres, if it is known.
        camera_height: A camera's name and its height above the floor, which then sets the scale.
        advance: Is called twice for each camera, as the work goes on.

    Raises:
        CalibrationError: The boxes do not determine the poses.
    """
    clusters = []
    for view in views:
        refusals.check_people(view.whole)
        start = level(view.whole)
        refusals.check_fit(view.whole, start)
        (pose,), _ = adjust([view], [start], _ALONE_SLACKS)
        refusals.check_fit(view.whole, pose)
        clusters.append(_Cluster([view], [pose]))
        advance()
    joined = _join_all(clusters, advance)
    poses, system = adjust(joined.views, joined.poses, _FINAL_SLACKS)
    right = complex(*poses[0].rotation[:2, 0])
    facing = Placement(abs(right) / right, 0j)
    rig = _Cluster(joined.views, [facing.of_pose(pose) for pose in poses])
    _check_steadiness(rig, system)
    estimates = _estimates(rig, system, person_height, camera_height)
    advance()
    return {view.name: estimates[view.name] for view in views}


def _join_all(clusters: list[_Cluster], advance: Callable[[], object]) -> _Cluster:
    """Join clusters while two fit in just one way. A larger one may settle what a pair cannot."""
    faults: dict[tuple[_Cluster, _Cluster], refusals.CalibrationError | None] = {}
    while untried := [pair for pair in combinations(clusters, 2) if pair not in faults]:
        first, second = untried[0]
        overlaps = register(first.people, second.people)
        if not refusals.is_shared(overlaps):
            faults[first, second] = None
        elif fault := refusals.link_fault(overlaps, first.name, second.name):
            faults[first, second] = fault
        else:
            views = first.views + second.views
            poses = first.poses + [overlaps[0].placement.of_pose(pose) for pose in second.poses]
            joined = _Cluster(views, adjust(views, poses, _JOINING_SLACKS)[0])
            clusters = [
                joined if each is first else each for each in clusters if each is not second
            ]
            advance()
    if len(clusters) == 1:
        return clusters[0]
    for cluster in clusters:
        if len(cluster.views) == 1:
            refusals.check_tilt_is_steady(cluster.views[0].whole)
    named = next(filter(None, (faults[pair] for pair in combinations(clusters, 2))), None)
    raise named or refusals.apart_error([cluster.name for cluster in clusters])


def _check_steadiness(rig: _Cluster, system: Linearisation) -> None:
    for view in rig.views:
        refusals.check_tilt_is_steady(view.whole)
    if len(rig.views) == 1:
        return
    refusals.check_no_turn([view.name for view in rig.views], system)
    for at, view in enumerate(rig.views):
        others, _ = group(rig.seen[:at] + rig.seen[at + 1 :], _FINAL_SLACKS[0])
        refusals.check_place_is_steady(view.name, rig.seen[at], others)


def _estimates(
    rig: _Cluster,
    system: Linearisation,
    person_height: float | None,
    camera_height: tuple[str, float] | None,
) -> dict[str, Estimate]:
    names, variances = [view.name for view in rig.views], _variances(system)
    if camera_height:
        at = names.index(camera_height[0])
        height = rig.poses[at].centre[2]
        scale = camera_height[1] / height
        scale_sigma = np.sqrt(variances[at, SHIFT][2] + _MODEL_METRES**2) / height
    elif person_height:
        scale, scale_sigma = person_height / PERSON_HEIGHT, _MODEL_SCALE
    else:
        people = max(view.people for view in rig.views)
        scale = 1.0
        scale_sigma = np.hypot(_MODEL_SCALE, HEIGHT_SIGMA / PERSON_HEIGHT / np.sqrt(people))

    estimates = {}
    for view, pose, own in zip(rig.views, rig.poses, variances, strict=True):
        refusals.check_precision(view.name, _COVERAGE * np.sqrt(own[TURN].sum()))
        lever = np.linalg.norm(pose.centre) * np.hypot(scale_sigma, _MODEL_ANGLE)
        metres = _COVERAGE * scale * np.sqrt(own[SHIFT].sum() + lever**2 + _MODEL_METRES**2)
        degrees = _COVERAGE * np.degrees(np.sqrt(own[TURN].sum() + _MODEL_ANGLE**2))
        scaled = pose._replace(centre=scale * pose.centre)
        places = scale * standpoints(view.whole, pose).places
        estimates[view.name] = Estimate(scaled, float(metres), float(degrees), places)
    return estimates


def _variances(system: Linearisation) -> Floats:
    """Return those of each camera's unknowns.

    One person's errors last for many frames, so the scatter between blocks of time (a clustered
    sandwich estimate) is added to what independent errors would give.
    """
    covariance = system.inverse_hessian()
    steps = [covariance @ (block.jacobian.T @ block.errors) for block in system.split(_BLOCKS)]
    scatter = np.var(steps, axis=0, ddof=1) * _BLOCKS
    return (covariance.diagonal() + scatter).reshape(-1, UNKNOWNS)
