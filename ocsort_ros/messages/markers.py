"""Tracks in metres, or objects, as a visualization_msgs/MarkerArray, for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.messages.cdr import Writer
from ocsort_ros.vision.marks import Mark
from ocsort_ros.vision.overlay import TARGET_COLOUR, colour_of
from ocsort_ros.world.geometry.transforms import pose_of
from ocsort_ros.world.objects.report import Objects

_ARROW, _CUBE, _SPHERE, _CYLINDER, _LINE, _TEXT = 0, 1, 2, 3, 4, 9  # Marker's types
_ADD, _DELETE_ALL = 0, 3  # and its actions
_LIFETIME_SECONDS = 2  # so that nothing stays on view when the tracker stops
_MIN_SIZE = 0.1  # m
_MIN_ARROW = 0.1  # m
_SOLID, _PALE = 0.5, 0.15
_DIAMETER = 2 * 2.45  # deviations, of a 95% ellipse on the floor
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)


class _Marker(NamedTuple):
    namespace: str
    id: int = 0
    type: int = _CUBE
    action: int = _ADD
    pose: Sequence[float] = (0.0, 0.0, 0.0, *_UPRIGHT)
    scale: Sequence[float] = (1.0, 1.0, 1.0)
    opacity: float = 1.0
    points: Sequence[Sequence[float]] = ()
    text: str = ""
    colour: tuple[int, int, int] | None = None  # in place of its id's


def encode(
    stamp_ns: int, tracks: Objects, arrow_seconds: float, marks: Sequence[Mark] = ()
) -> bytes:
    """Make markers that replace the last ones: each track's box, id and velocity, in its colour.

    An object that is out of sight is paler, and lies in the 95% ellipsoid of its position. The
    target stands on a red disc. The lines and zones bear their counts.
    """
    markers = [_Marker("", action=_DELETE_ALL), *_markers(tracks, arrow_seconds), *_zones(marks)]
    writer = Writer()
    writer.numbers("I", len(markers))
    for marker in markers:
        blue, green, red = marker.colour or colour_of(marker.id)
        writer.header(stamp_ns, tracks.frame_id)
        writer.string(marker.namespace)
        writer.numbers("iii", marker.id % 2**31, marker.type, marker.action)
        writer.numbers("d" * 10, *marker.pose, *marker.scale)
        writer.numbers("ffff", red / 255, green / 255, blue / 255, marker.opacity)
        writer.numbers("iIB3xI", _LIFETIME_SECONDS, 0, False, len(marker.points))  # not locked
        for point in marker.points:
            writer.numbers("ddd", *point)
        writer.numbers("I", 0)  # no colours of points
        writer.string("")  # no texture: its resource, image and coordinates
        writer.header(0, "")
        writer.string("")
        writer.numbers("II", 0, 0)
        writer.string(marker.text)
        writer.string("")  # no mesh: its resource, file and materials
        writer.string("")
        writer.numbers("IB", 0, False)
    return writer.finish()


def _markers(tracks: Objects, arrow_seconds: float) -> Iterator[_Marker]:
    sizes = np.maximum(tracks.sizes, _MIN_SIZE)
    letters = np.clip(sizes[:, 2] / 4, _MIN_SIZE, 1.0)
    x, y, z, w = tracks.orientations.T
    ups = np.array([2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)])
    labels = tracks.positions + (ups * (sizes[:, 2] / 2 + letters)).T
    steps = tracks.velocities * arrow_seconds
    for row, track_id in enumerate(tracks.ids.tolist()):
        centre, letter = tracks.positions[row].tolist(), float(letters[row])
        pose = *centre, *tracks.orientations[row]
        is_hidden = tracks.seconds_unseen[row] > HIDDEN_SECONDS
        opacity = _PALE if is_hidden else _SOLID
        yield _Marker("boxes", track_id, pose=pose, scale=sizes[row].tolist(), opacity=opacity)
        if is_hidden:
            turned, diameters = _ellipsoid(centre, tracks.covariances[row])
            yield _Marker("doubts", track_id, _SPHERE, pose=turned, scale=diameters, opacity=_PALE)
        if row == tracks.target:
            foot, width = centre - ups[:, row] * sizes[row, 2] / 2, 2 * sizes[row, :2].max()
            pose, disc = (*foot, *tracks.orientations[row]), (width, width, _MIN_SIZE / 2)
            yield _Marker(
                "target", track_id, _CYLINDER, pose=pose, scale=disc, colour=TARGET_COLOUR
            )
        pose = *labels[row], *_UPRIGHT
        yield _Marker("ids", track_id, _TEXT, pose=pose, scale=[letter] * 3, text=f"#{track_id}")
        if np.linalg.norm(steps[row]) > _MIN_ARROW:
            shaft_and_head, ends = (letter / 5, letter / 2, 0.0), [centre, centre + steps[row]]
            yield _Marker("velocities", track_id, _ARROW, scale=shaft_and_head, points=ends)


def _zones(marks: Sequence[Mark]) -> Iterator[_Marker]:
    for number, mark in enumerate(marks):
        outline, pose = mark.outline.tolist(), (*mark.points.mean(axis=0), *_UPRIGHT)
        line = _Marker("zones", number, _LINE, scale=[_MIN_SIZE / 2, 0, 0], colour=mark.colour)
        yield line._replace(points=outline)
        yield line._replace(
            namespace="counts", type=_TEXT, pose=pose, scale=[3 * _MIN_SIZE] * 3, text=mark.caption
        )


def _ellipsoid(centre: list[float], covariance: np.ndarray) -> tuple[Sequence[float], list[float]]:
    variances, axes = np.linalg.eigh(covariance)
    diameters = np.maximum(_DIAMETER * np.sqrt(abs(variances)), _MIN_SIZE)
    return pose_of(axes * np.linalg.det(axes), centre), diameters.tolist()
