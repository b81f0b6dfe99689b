"""The picture by which a calibration is checked: the floor from above, and in each view."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ocsort_ros.recordings.walkers import CameraRecord
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.world.calibration.solver import Estimate

Colour = tuple[int, int, int]

_MIN_HEIGHT, _MIN_TILE_HEIGHT = 720, 360  # px
_TILE_ASPECT = 1.6
_PLAN_MARGIN = 0.12  # of the plan's side
_FLOOR_MARGIN = 1.0  # m of grid beyond where people walked
_MAX_LINES = 40  # across the floor; a larger one gets a wider grid
_BACKGROUND, _FAINT, _TEXT, _GRID = (40, 36, 34), (75, 70, 68), (240, 240, 240), (120, 255, 255)
_X_AXIS, _Y_AXIS = (60, 60, 255), (60, 220, 60)  # as in RViz


def draw(records: Sequence[CameraRecord], estimates: Mapping[str, Estimate]) -> bytes:
    """Return a PNG file."""
    people = np.concatenate([each.people for each in estimates.values()])
    low, high = np.quantile([people.real, people.imag], [0.01, 0.99], axis=1)
    floor = np.array([low - _FLOOR_MARGIN, high + _FLOOR_MARGIN])
    needed = np.ptp(floor, axis=0).max() / _MAX_LINES
    spacing = next((metres for metres in (1, 2, 5) if metres >= needed), 10)
    colours = [_colour(at / len(records)) for at in range(len(records))]

    rows = math.ceil(math.sqrt(len(records)))
    height = max(_MIN_HEIGHT // rows, _MIN_TILE_HEIGHT)
    tile_size = round(_TILE_ASPECT * height), height
    tiles = [
        _view(record, estimates[record.name], floor, spacing, colour, tile_size)
        for record, colour in zip(records, colours, strict=True)
    ]
    tiles += [np.full_like(tiles[0], _BACKGROUND)] * (-len(tiles) % rows)
    columns = [np.vstack(tiles[at : at + rows]) for at in range(0, len(tiles), rows)]
    plan = _plan(estimates, floor, spacing, colours, rows * height)
    return cv2.imencode(".png", np.hstack([plan, *columns]))[1].tobytes()


def _view(
    record: CameraRecord,
    estimate: Estimate,
    floor: np.ndarray,
    spacing: int,
    colour: Colour,
    tile_size: tuple[int, int],
) -> np.ndarray:
    """Follow each pixel's ray to the floor, so that the grid bends as the lens does."""
    size = np.array(record.camera.size)
    zoom = (tile_size / size).min()
    width, height = np.maximum(size * zoom, 1).round().astype(int)
    picture = np.full((height, width, 3), _FAINT, np.uint8)
    if record.picture:
        picture = cv2.resize(record.picture.bgr(), (width, height), interpolation=cv2.INTER_AREA)

    pixels = (np.mgrid[:height, :width][::-1].reshape(2, -1) + 0.5) / zoom
    rays = (estimate.pose.rotation @ record.camera.rays(pixels)).reshape(3, height, width)
    centre = estimate.pose.centre[:, None, None]
    places = centre[:2] + rays[:2] * centre[2] / np.maximum(-rays[2], 1e-6)
    is_floor = ((places > floor[0, :, None, None]) & (places < floor[1, :, None, None])).all(axis=0)
    for cells, axis_colour in zip(places / spacing, (_Y_AXIS, _X_AXIS), strict=True):
        cells_per_pixel = np.hypot(*np.gradient(cells)) + 1e-9
        cover = np.clip(1.2 - np.abs(cells - cells.round()) / cells_per_pixel, 0, 1)
        # Lines that lie closer than a few pixels fade, or they would paint the distance over.
        cover = (cover * is_floor * np.clip(1.5 - 4 * cells_per_pixel, 0, 1))[..., None]
        ink = np.where(cells.round()[..., None] == 0, axis_colour, _GRID)
        picture = (picture * (1 - cover) + ink * cover).astype(np.uint8)

    tile = np.full((*tile_size[::-1], 3), _BACKGROUND, np.uint8)
    tile[:height, :width] = picture
    _label(tile, record.name, 8 + 22j, colour)
    return tile


def _plan(
    estimates: Mapping[str, Estimate],
    floor: np.ndarray,
    spacing: int,
    colours: Sequence[Colour],
    side: int,
) -> np.ndarray:
    points = np.vstack([floor, *(each.pose.centre[:2] for each in estimates.values())])
    middle = complex(*(points.min(axis=0) + points.max(axis=0)) / 2)
    span = np.ptp(points, axis=0).max() / (1 - 2 * _PLAN_MARGIN)
    canvas = np.full((side, side, 3), _BACKGROUND, np.uint8)

    def pixel(place: complex) -> complex:
        return (place - middle).conjugate() * side / span + (1 + 1j) * side / 2

    def line(start: complex, end: complex, colour: Colour, width: int = 1) -> None:
        cv2.line(canvas, _point(pixel(start)), _point(pixel(end)), colour, width, cv2.LINE_AA)

    count = math.ceil(span / spacing)
    for at in spacing * np.arange(-count, count + 1):
        line(complex(at, -span), complex(at, span), _FAINT)
        line(complex(-span, at), complex(span, at), _FAINT)
    line(0, spacing, _X_AXIS, 2)
    line(0, 1j * spacing, _Y_AXIS, 2)

    # In turns, so that no camera's dots cover all the others'.
    dots = [
        (at / len(each.people), place, colour)
        for each, colour in zip(estimates.values(), colours, strict=True)
        for at, place in enumerate(each.people)
        if abs(place - middle) < span
    ]
    for _, place, colour in sorted(dots, key=lambda dot: dot[0]):
        cv2.circle(canvas, _point(pixel(place)), 1, colour, -1, cv2.LINE_AA)
    for (name, estimate), colour in zip(estimates.items(), colours, strict=True):
        place = complex(*estimate.pose.centre[:2])
        for edge in (-0.5, 0.5):
            ray = estimate.pose.rotation @ (edge, 0, 1)
            line(place, place + complex(*ray[:2]) * span / 16, colour, 2)
        cv2.circle(canvas, _point(pixel(place)), 5, colour, -1, cv2.LINE_AA)
        behind = 26j if estimate.pose.rotation[1, 2] > 0 else -16j
        _label(canvas, name, pixel(place) - 22 + behind, colour)
    _label(canvas, f"From above. Grid: {spacing} m. x is red, y is green.", 8 + 22j, _TEXT)
    return canvas


def _colour(hue: float) -> Colour:
    hsv = np.array([[[(100 + 180 * hue) % 180, 150, 255]]], np.uint8)
    return tuple(cv2.cvtColor(hsv, cv2.COLOR_HSV2BGR)[0, 0].tolist())


def _label(canvas: np.ndarray, text: str, start: complex, colour: Colour) -> None:
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, 0.6
    (width, height), descent = cv2.getTextSize(text, font, scale, 1)
    corners = start + complex(-3, -height - 3), start + complex(width + 3, descent)
    cv2.rectangle(canvas, _point(corners[0]), _point(corners[1]), _BACKGROUND, -1)
    cv2.putText(canvas, text, _point(start), font, scale, colour, 1, cv2.LINE_AA)


def _point(pixel: complex) -> tuple[int, int]:
    return round(pixel.real), round(pixel.imag)
