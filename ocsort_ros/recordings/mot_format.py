"""The MOTChallenge text format: frame, id, left, top, width, height, score, class, ..."""

from __future__ import annotations

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.text_table import Table, TextError, read_table, to_number

logger = logging.getLogger(__name__)

MAX_FRAME = 10_000_000  # four days at 30 Hz; a higher number is a time, not a frame

# Classes of ground truth that is not scored. A track that covers a distractor is not scored either.
IGNORED, DISTRACTOR = "ignored", "distractor"

# A person on a vehicle, a static person, a distractor, a reflection; MOT20 adds prams and the like.
_PEOPLE_LIKE = ("2", "7", "8", "12")
_DISTRACTORS = {"MOT16": _PEOPLE_LIKE, "MOT17": _PEOPLE_LIKE, "MOT20": (*_PEOPLE_LIKE, "6")}
_PEDESTRIAN = "1"

_LAYOUT = "frame, id, left, top, width, height, score, class"
_HEADER_NAMES = (
    "frame(id|no|number|index)?",
    "(track|object)?id",
    "(bb|bbox)?left|x1|xmin",
    "(bb|bbox)?top|y1|ymin",
    "(bb|bbox)?(w|width)",
    "(bb|bbox)?(h|height)",
    "score|conf|confidence",
)
_OTHER_BOX_FORMS = "x2|y2|xmax|ymax|right|bottom|cx|cy|[xy]cent(er|re)|cent(er|re)[xy]"


def read_detections(path: Path, length: int | None = None) -> Rows:
    """Read detections, in the file's order. Boxes that are NaN or empty are kept.

    Args:
        path: The file.
        length: The number of frames, if it is known.

    Raises:
        TextError: The file is malformed. The message names the line.
    """
    return _to_rows(read_table(path), length)


def read_tracks(path: Path, length: int | None = None) -> Rows:
    """Read a tracker's results.

    Raises:
        TextError: The file is malformed, a box is not finite, or an id repeats within a frame.
    """
    table = read_table(path)
    rows = _to_rows(table, length)
    table.require(np.isfinite(rows.boxes).all(axis=1), "the box is not finite")
    table.require(~rows.repeated(), "this id stands twice in this frame")
    return rows


def read_truth(path: Path, name: str, length: int | None = None) -> Rows:
    """Read ground truth, and give the rows that are not scored the class IGNORED or DISTRACTOR.

    A row with 0 in the seventh column is ignored. A sequence whose `name` begins with MOT16,
    MOT17 or MOT20 follows that benchmark: only pedestrians are scored, and some classes distract.

    Raises:
        TextError: As `read_tracks`, or there are no rows.
    """
    rows = read_tracks(path, length)
    if not len(rows):
        raise TextError(f"{path} holds no ground truth")
    classes = np.where(rows.scores == 0, IGNORED, rows.classes)
    if distractors := _DISTRACTORS.get(name[:5]):
        classes[~np.isin(rows.classes, (_PEDESTRIAN, ""))] = IGNORED
        classes[np.isin(rows.classes, distractors)] = DISTRACTOR
    return replace(rows, scores=np.ones(len(rows)), classes=classes)


def format_rows(rows: Rows) -> str:
    """Return rows as the lines of a result file."""
    sizes = rows.boxes[:, 2:] - rows.boxes[:, :2]
    # Rounding twice keeps floating-point noise from deciding which way a trailing 5 goes.
    values = np.column_stack([rows.boxes[:, :2], sizes, rows.scores]).round(10).round(6) + 0.0
    return "".join(
        "{},{},{:.12g},{:.12g},{:.12g},{:.12g},{:.12g},-1,-1,-1\n".format(frame, id_, *row)
        for frame, id_, row in zip(
            rows.frames.tolist(), rows.ids.tolist(), values.tolist(), strict=True
        )
    )


def frame_numbers(table: Table, column: np.ndarray, length: int | None) -> np.ndarray:
    """Return a table's frame numbers, counted from 1 even if the file counts from 0.

    Raises:
        TextError: One is not a frame of the sequence.
    """
    whole = (column >= 0) & (column <= MAX_FRAME) & (column == np.floor(column))
    table.require(whole, f"the frame is not a whole number from 0 to {MAX_FRAME:,}")
    frames = column.astype(np.int64)
    if (frames == 0).any():
        logger.warning("%s counts frames from 0; its frame 0 is taken as frame 1", table.path)
        frames += 1
    if length is not None:
        table.require(frames <= length, f"the frame is past the recording's last, {length}")
    return frames


def _to_rows(table: Table, length: int | None) -> Rows:
    if not table.cells:
        return Rows.join([])
    if not 6 <= table.width <= 10:
        raise table.error(0, f"{table.width} columns, but expected 6 to 10: {_LAYOUT}, ...")
    _check_header(table)
    values = table.numbers(min(table.width, 7))
    ids = values[:, 1]
    table.require((np.abs(ids) < 2**53) & (ids == np.floor(ids)), "the id is not a whole number")
    return Rows(
        frame_numbers(table, values[:, 0], length),
        ids.astype(np.int64),
        np.hstack([values[:, 2:4], values[:, 2:4] + values[:, 4:6]]),
        values[:, 6] if table.width > 6 else np.ones(len(ids)),
        _classes(table),
    )


def _check_header(table: Table) -> None:
    """Refuse a header that shows the columns to be other than the format's."""
    for column, cell in enumerate(table.header[:7]):
        word = re.sub("[^a-z0-9]", "", cell.lower())
        places = [at for at, names in enumerate(_HEADER_NAMES) if re.fullmatch(names, word)]
        if places not in ([], [column]) or re.fullmatch(_OTHER_BOX_FORMS, word):
            raise TextError(
                f"{table.path}, header: column {column + 1} is {cell!r}, "
                f"but the columns must be {_LAYOUT}"
            )


def _classes(table: Table) -> np.ndarray:
    """Return the eighth column as class names. MOT15 keeps a world coordinate there instead."""
    cells = [row[7] if table.width > 7 else "" for row in table.cells]
    numbers = {cell: to_number(cell) for cell in set(cells)}
    if any(number is not None and not number.is_integer() for number in numbers.values()):
        return np.full(len(cells), "", dtype=object)
    names = {
        cell: cell if number is None else "" if number == -1 else str(int(number))
        for cell, number in numbers.items()
    }
    return np.array([names[cell] for cell in cells], dtype=object)
