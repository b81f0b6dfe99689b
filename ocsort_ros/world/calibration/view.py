"""The measurement model: what a box says about where a person stands, and how tall they are.

The top of a box, its bottom and its middle column each span a plane through the camera. The first
touches the head, the second the nearer foot, and the third cuts the body in half. For a given pose,
that makes three linear equations in the person's x, y and height.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world.calibration.sampling import Sample
from ocsort_ros.world.geometry.camera import Camera

PERSON_HEIGHT = 1.72  # m; everything is solved at this scale, and scaled at the end
HEIGHT_SIGMA = 0.09  # m, among adults
MIDDLE, TOP, BOTTOM = range(3)
LEVELS = np.array([0.5, 1.0, 0.0])  # where each plane meets a person, as a share of their height
EDGE_SIGMAS = np.array([0.04, 0.035, 0.05])  # m at the person: a detector's noise, and the gait

_PIXEL_SIGMA = 1.0
_HEAD_RADIUS, _FOOT_RADIUS = 0.1, 0.15  # m
_BORDER = 0.015  # of the picture; detectors end a cut box a little short of its edge
_INSTANT = 0.05  # s, for a derivative
_MAX_ASPECT = 0.9  # width over height
_MAX_SIGMAS = 3.0  # by which a person's height may be off before their box counts as false


class Extrinsics(NamedTuple):
    """Where a camera is, and how its clock runs.

    Attributes:
        rotation: 3x3, from its optical frame to the floor's.
        centre: In metres.
        delay: By how many seconds its stamps are later than the first camera's for one event.
    """

    rotation: Floats
    centre: Floats
    delay: float = 0.0


@dataclass(frozen=True)
class View:
    """One camera's boxes of people, in the order of time. Directions are optical.

    Attributes:
        name: The camera's.
        planes: (N, 3, 3) unit normals of each box's MIDDLE, TOP and BOTTOM. The last two point up.
        rates: How much those change in a second.
        heads: (N, 3) unit rays through the middle of the top edge.
        feet: The same for the bottom edge.
        moments: The number of each box's moment, which all cameras share.
        has_hidden_feet: Whether a nearer box covers them, so that this one may end too high.
        focal_length: In pixels.
    """

    name: str
    planes: Floats
    rates: Floats
    heads: Floats
    feet: Floats
    moments: Indices
    has_hidden_feet: Mask
    focal_length: float

    def __len__(self) -> int:
        return len(self.moments)

    def __getitem__(self, rows: Mask | Indices | slice) -> View:
        return replace(
            self,
            planes=self.planes[rows],
            rates=self.rates[rows],
            heads=self.heads[rows],
            feet=self.feet[rows],
            moments=self.moments[rows],
            has_hidden_feet=self.has_hidden_feet[rows],
        )

    @cached_property
    def whole(self) -> View:
        """The boxes that show a person from head to foot. The others only help to match views."""
        return self[~self.has_hidden_feet]

    @property
    def people(self) -> float:
        """How many there are at least. Only those in one picture are sure to be different ones."""
        return float(np.quantile(np.unique(self.moments, return_counts=True)[1], 0.75))

    @cached_property
    def sizes(self) -> Floats:
        """The angle from each head to its feet, in radians."""
        return np.linalg.norm(self.heads - self.feet, axis=1)

    @property
    def sigmas(self) -> Floats:
        """The (N, 3) noise of the planes, in metres at the person."""
        pixel = PERSON_HEIGHT / (self.sizes * self.focal_length)
        return np.hypot(EDGE_SIGMAS, _PIXEL_SIGMA * pixel[:, None])


class Standpoints(NamedTuple):
    """Where one camera takes people to stand.

    Attributes:
        rows: Their boxes in its view.
        moments: As in the view.
        places: On the floor, as x + iy.
        covariances: (N, 2, 2) of those places.
    """

    rows: Indices
    moments: Indices
    places: np.ndarray
    covariances: Floats

    def during(self, start: float, end: float) -> Standpoints:
        """Return those from one moment until before another."""
        return self.take((start <= self.moments) & (self.moments < end))

    def take(self, which: Mask | Indices) -> Standpoints:
        """Return some of them."""
        return Standpoints._make(column[which] for column in self)


def view_of(name: str, camera: Camera, sample: Sample) -> View:
    """Return the boxes that are upright, and that the picture's edge has not cut."""
    boxes, size = sample.boxes, np.array(camera.size)
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    is_inside = (boxes[:, :2] > _BORDER * size) & (boxes[:, 2:] < (1 - _BORDER) * size)
    whole = is_inside.all(axis=1) & (widths < _MAX_ASPECT * heights)
    boxes, velocities, has_hidden_feet, moments = (column[whole] for column in sample)
    planes = _planes(camera, boxes)
    rates = (_planes(camera, boxes + _INSTANT * velocities) - planes) / _INSTANT
    heads, feet = (_rays(camera, boxes, 0.5, y) for y in (0, 1))
    return View(name, planes, rates, heads, feet, moments, has_hidden_feet, camera.focal_length)


def equations(view: View, pose: Extrinsics) -> tuple[Floats, Floats, Floats]:
    """Return the planes' normals over the floor, and A and b of A @ (x, y, height) = b, in m."""
    normals = (view.planes + pose.delay * view.rates) @ pose.rotation.T
    targets = normals @ pose.centre
    targets[:, TOP] -= _HEAD_RADIUS * (1 - normals[:, TOP, 2])
    targets[:, BOTTOM] += _FOOT_RADIUS * np.linalg.norm(normals[:, BOTTOM, :2], axis=1)
    matrices = normals.copy()
    matrices[..., 2] *= LEVELS
    return normals, matrices, targets


def standpoints(view: View, pose: Extrinsics) -> Standpoints:
    """Place each box on the floor by itself. Leave out those that no person would fill."""
    _, matrices, targets = equations(view, pose)
    sigmas = view.sigmas
    prior = np.broadcast_to([0, 0, 1 / HEIGHT_SIGMA], (len(view), 1, 3))
    matrices = np.concatenate([matrices / sigmas[..., None], prior], axis=1)
    targets = np.c_[targets / sigmas, np.full(len(view), PERSON_HEIGHT / HEIGHT_SIGMA)]
    covariances: np.ndarray = np.linalg.inv(matrices.transpose(0, 2, 1) @ matrices)
    people = np.einsum("nij,nkj,nk->ni", covariances, matrices, targets)
    errors = np.einsum("nij,nj->ni", matrices, people) - targets
    rows = np.flatnonzero(np.linalg.norm(errors, axis=1) < _MAX_SIGMAS)
    places = people[rows, 0] + 1j * people[rows, 1]
    return Standpoints(rows, view.moments[rows], places, covariances[rows, :2, :2])


def simultaneous(first: Indices, second: Indices) -> tuple[Indices, Indices]:
    """Return every pair of rows that two lists of moments have at the same moment."""
    order = np.argsort(second, kind="stable")
    starts = np.searchsorted(second[order], first, "left")
    counts = np.searchsorted(second[order], first, "right") - starts
    rows = np.repeat(np.arange(len(first)), counts)
    offsets = np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts)
    return rows, order[starts[rows] + offsets]


def _rays(camera: Camera, boxes: Floats, x: float, y: float) -> Floats:
    """Return the unit rays through the point at some share of each box's width and height."""
    pixels = boxes[:, :2] + (boxes[:, 2:] - boxes[:, :2]) * (x, y)
    return _unit(camera.rays(pixels.T).T)


def _planes(camera: Camera, boxes: Floats) -> Floats:
    # A lens bends the edges, so each is taken near its middle, where the body touches it.
    ray = partial(_rays, camera, boxes)
    left, right = (_unit(np.cross(ray(x, 0.75), ray(x, 0.25))) for x in (0, 1))
    top, bottom = (_unit(np.cross(ray(0.75, y), ray(0.25, y))) for y in (0, 1))
    return np.stack([_unit(left + right), top, bottom], axis=1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
