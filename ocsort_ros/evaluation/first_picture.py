"""A recording's first picture, and its lines and zones drawn on it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import cv2
import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.messages import adapters, images
from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.recording import Source
from ocsort_ros.vision.marks import Mark, draw_grid, draw_marks
from ocsort_ros.vision.overlay import drawing_tools

_CANVAS_RANGE = ((640, 360), (3840, 2160))


def first_picture(source: Source) -> np.ndarray:
    """Return its BGR pixels, or without pictures a black one that holds the detections."""
    reach = np.array(_CANVAS_RANGE[0], float)
    for message in source.messages():
        with suppress(InputError):
            if message.kind is not Kind.DETECTIONS:
                return images.decode(message).bgr().copy()
            corners = adapters.decode(message).boxes[:, 2:]
            reach = np.fmax.reduce([reach, *corners])
    width, height = np.minimum(reach, _CANVAS_RANGE[1]).astype(int).tolist()
    return np.zeros((height, width, 3), np.uint8)


def with_marks(source: Source, marks: Sequence[Mark], ending: str, grid: bool = False) -> bytes:
    """Return that picture with some marks, and perhaps a grid, as a file with some ending."""
    canvas = first_picture(source)
    draw_marks(marks, canvas, 1, *drawing_tools(canvas))
    if grid:
        draw_grid(canvas)
    return cv2.imencode(ending, canvas)[1].tobytes()
