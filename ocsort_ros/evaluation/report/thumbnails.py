"""Small pictures of tracks, cut from a recording."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from contextlib import suppress

import cv2
import numpy as np

from ocsort_ros.evaluation.run import Run
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.settings import Settings
from ocsort_ros.vision.overlay import colour_of
from ocsort_ros.vision.picture import ImageError

SIDE = 160  # px
_CONTEXT = 1.5  # the cut's side, in the box's longer sides


def thumbnails(source: Source, wanted: Sequence[Rows]) -> list[str | None]:
    """Return a JPEG data URL for each one-row `Rows`, or None where there is no picture."""
    urls: list[str | None] = [None] * len(wanted)
    if not wanted or not source.has_pictures:
        return urls
    frames = np.array([row.frames[0] for row in wanted])
    # A second pass finds the pictures, so that the first need not keep any.
    for step in Run(source, Settings.build({"preset": "sort"}), pictures=True):
        picture, here = step.result.frame.picture, np.flatnonzero(frames == step.number)
        if picture is not None and len(here):
            with suppress(ImageError):
                pixels = picture.bgr()
                for index in here.tolist():
                    urls[index] = _cut(pixels, wanted[index].boxes[0], int(wanted[index].ids[0]))
        if step.number >= frames.max():
            break
    return urls


def _cut(pixels: np.ndarray, box: np.ndarray, track_id: int) -> str:
    side = int(np.clip(_CONTEXT * (box[2:] - box[:2]).max(), 16, max(pixels.shape)))
    origin = (box[:2] + box[2:] - side) / 2
    shift = np.column_stack([np.eye(2), -origin])
    cut = cv2.warpAffine(pixels, shift, (side, side))
    cut = cv2.resize(cut, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    corners = ((box.reshape(2, 2) - origin) * SIDE / side).clip(-1, SIDE).astype(int).tolist()
    cv2.rectangle(cut, tuple(corners[0]), tuple(corners[1]), colour_of(track_id), 2)
    return "data:image/jpeg;base64," + base64.b64encode(cv2.imencode(".jpg", cut)[1].data).decode()
