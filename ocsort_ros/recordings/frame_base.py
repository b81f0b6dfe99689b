"""Whether a file counts its frames from 0 or from 1. In memory, they all count from 1."""

from __future__ import annotations

import numpy as np

from ocsort_ros.recordings.box_table import Rows, overlaps
from ocsort_ros.recordings.text_table import Table

MAX_FRAME = 10_000_000  # four days at 30 Hz; a higher number is a time, not a frame

_SAMPLE = 1000  # boxes by which two files are compared


def frame_numbers(table: Table, column: np.ndarray) -> np.ndarray:
    """Return a table's frame numbers, as they are written.

    Raises:
        TextError: One cannot be a frame.
    """
    whole = (column >= 0) & (column <= MAX_FRAME) & (column == np.floor(column))
    table.require(whole, f"the frame is not a whole number from 0 to the limit of {MAX_FRAME:,}")
    return column.astype(np.int64)


def shares_zero_base(rows: Rows, other: Rows, length: int | None) -> bool:
    """Tell whether rows without a frame 0 count from 0 all the same, as a file beside them does.

    They do, unless they reach the last frame as they stand, or the boxes show otherwise.

    Args:
        rows: As they are written.
        other: The same objects in another file, counted from 1.
        length: The number of frames, if it is known.
    """
    if rows.frames.max(initial=0) == length:
        return False
    # Where nothing moves, only the ends can tell.
    as_written, moved = ([fit(rows, other, by, ends) for ends in (False, True)] for by in (0, 1))
    return moved >= as_written


def fit(rows: Rows, other: Rows, shift: int, ends: bool = False) -> float:
    """Return the mean IoU of boxes with their best among the other's, some frames later.

    Unless `ends` is set, the other's first and last frames are left out, as only some shifts would
    find a frame beside them.
    """
    other = other[np.argsort(other.frames, kind="stable")]
    if not ends:
        first, last = other.frames.min(initial=MAX_FRAME), other.frames.max(initial=0)
        rows = rows[(rows.frames > first) & (rows.frames < last)]
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    with np.errstate(all="ignore"):  # detections may be NaN
        best = [
            np.nan_to_num(overlaps(box[None], other.boxes[other.at(frame + shift)])).max(initial=0)
            for frame, box in zip(rows.frames, rows.boxes, strict=True)
        ]
    return float(np.mean(best)) if best else 0.0
