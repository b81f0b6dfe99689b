"""Text files of boxes: MOTChallenge's, its variants from CVAT and VisDrone, and KITTI's."""

from __future__ import annotations

import csv
import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ocsort_ros.basics.limits import MAX_COORDINATE
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.columns import Columns, find_columns
from ocsort_ros.recordings.cvat import read_export
from ocsort_ros.recordings.frame_base import frame_numbers
from ocsort_ros.recordings.text_table import Table, TextError, csv_text, read_table

logger = logging.getLogger(__name__)

# Classes of ground truth that is not scored. Nor is a track that covers a distractor, or one that
# lies in a region and matches no object.
IGNORED, DISTRACTOR, REGION = "ignored", "distractor", "DontCare"
UNSCORED = (IGNORED, DISTRACTOR, REGION)

# A person on a vehicle, a static person, a distractor, a reflection; MOT20 adds prams and the like.
_PEOPLE_LIKE = ("2", "7", "8", "12")
_DISTRACTORS = {"MOT16": _PEOPLE_LIKE, "MOT17": _PEOPLE_LIKE, "MOT20": (*_PEOPLE_LIKE, "6")}
_PEDESTRIAN = "1"
_VISDRONE_WIDTH, _VISDRONE_REGION = 10, "0"

_MIN_EVIDENCE = 5  # boxes, below which their shapes tell nothing
_MANY_IGNORED = 0.25  # a share of the truth that suggests another meaning of its seventh column


@dataclass(frozen=True)
class BoxFile:
    """A file's boxes, with the frame numbers as they are written.

    Attributes:
        table: The file.
        rows: In its order.
        from_zero: Whether it shows by itself that it counts from 0.
    """

    table: Table
    rows: Rows
    from_zero: bool = False

    def counted_from_one(self, length: int | None, from_zero: bool = False) -> Rows:
        """Return the rows, moved on by one frame if the file or the caller says so.

        Raises:
            TextError: A frame is beyond the length.
        """
        rows = self.rows
        if from_zero or self.from_zero:
            rows = replace(rows, frames=rows.frames + 1)
        if length is not None:
            problem = f"the frame is past the recording's last, {length}"
            self.table.require(rows.frames <= length, problem)
        return rows


def detections_file(path: Path) -> BoxFile:
    """Read detections. Boxes that are NaN or empty are kept.

    Raises:
        InputError: The file is malformed. The message names the line.
    """
    return _read(read_table(path), with_ids=False)


def tracks_file(path: Path) -> BoxFile:
    """Read a tracker's results.

    Raises:
        InputError: The file is malformed, a box is not finite, or an id repeats within a frame.
    """
    file = _read(read_table(path, read_export(path)[0]), with_ids=True)
    _check_identities(file.table, file.rows)
    return file


def truth_file(path: Path, name: str) -> BoxFile:
    """Read ground truth, and give the rows that are not scored a class of UNSCORED.

    A row with 0 in the seventh column is ignored. A sequence whose `name` begins with MOT16,
    MOT17 or MOT20 follows that benchmark: only pedestrians are scored, and some classes distract.

    Raises:
        InputError: As `tracks_file`, or there is nothing to score.
    """
    text, labels = read_export(path)
    file = _read(read_table(path, text), with_ids=True)
    rows = file.rows
    if not len(rows):
        raise TextError(f"{path} holds no ground truth")
    names = {str(number): label.strip() for number, label in enumerate(labels, start=1)}
    classes = np.array([names.get(each, each) for each in rows.classes], dtype=object)
    flagged = rows.scores == 0
    regions = classes == REGION
    if file.table.width == _VISDRONE_WIDTH and not flagged.all():
        regions |= flagged & (classes == _VISDRONE_REGION)
    classes[flagged], classes[regions] = IGNORED, REGION

    distractors = None if labels else _DISTRACTORS.get(name[:5])
    if distractors:
        classes[~np.isin(rows.classes, (_PEDESTRIAN, ""))] = IGNORED
        classes[np.isin(rows.classes, distractors)] = DISTRACTOR
    if np.isin(classes, UNSCORED).all():
        cause = "no row is of a class that is scored"
        if flagged.all():
            cause = "every row has 0 in the seventh column, which means 'ignore'"
        elif distractors:
            cause = f"{name[:5]}'s rules score class 1 alone; rename the sequence to score all"
        raise TextError(f"{path} has nothing to score: {cause}")
    if not distractors:
        _warn_of_flags(path, rows.scores[~regions])

    # Regions share one id in the file.
    ids = np.where(regions, rows.ids.max() + np.cumsum(regions), rows.ids)
    rows = replace(rows, ids=ids, scores=np.ones(len(rows)), classes=classes)
    _check_identities(file.table, rows)
    return replace(file, rows=rows)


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


def write_detections(path: Path, rows: Rows) -> None:
    """Write detections as a table with a header, and with the classes' names."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["frame", "x1", "y1", "x2", "y2", "score", "class"])
        numbers = (column.tolist() for column in (rows.frames, *rows.boxes.T, rows.scores))
        table.writerows(zip(*numbers, map(csv_text, rows.classes), strict=True))


def _read(table: Table, with_ids: bool) -> BoxFile:
    if not len(table):
        return BoxFile(table, Rows.join([]))
    columns = find_columns(table)
    if with_ids and "id" not in columns.places:
        raise TextError(f"{table.path}, header: no column is named id, which scoring needs")
    frames = frame_numbers(table, columns.get("frame"))
    ids = columns.get("id", -1)
    table.require((np.abs(ids) < 2**53) & (ids == np.floor(ids)), "the id is not a whole number")
    scores = np.where(columns.get("ignore", 0), 0, columns.get("score", 1))
    rows = Rows(frames, ids.astype(np.int64), columns.boxes(), scores, _classes(columns))

    if columns.unknown and "score" not in columns.places:
        unused = ", ".join(columns.unknown)
        logger.warning("%s: %s is not used, and no column is named score", table.path, unused)
    if "right" not in columns.places and _look_like_corners(rows.boxes):
        logger.warning(
            "%s: the widths and heights look like right and bottom corners; if they are, head the "
            "columns frame,id,x1,y1,x2,y2,score",
            table.path,
        )
    from_zero = bool((frames == 0).any())
    if from_zero and not columns.is_kitti:
        logger.info("%s counts frames from 0; its frame 0 is taken as frame 1", table.path)
    return BoxFile(table, rows, from_zero or columns.is_kitti)


def _classes(columns: Columns) -> np.ndarray:
    """Return the class names. MOT15 keeps a world coordinate in their place."""
    table, at = columns.table, columns.places.get("class")
    names = np.full(len(table), "", dtype=object)
    if at is None:
        return names
    words = table.is_word[:, at]
    numbers, which = np.unique(table.values[~words, at], return_inverse=True)
    if all(number.is_integer() for number in numbers.tolist()):
        texts = ["" if number == -1 else str(int(number)) for number in numbers]
        names[~words] = np.array(texts, dtype=object)[which]
        names[words] = [table.cell(row, at) for row in np.flatnonzero(words).tolist()]
    return names


def _check_identities(table: Table, rows: Rows) -> None:
    table.require((np.abs(rows.boxes) <= MAX_COORDINATE).all(axis=1), "the box is not finite")
    repeated = rows.repeated()
    table.require(
        ~repeated | (rows.ids != -1),
        "this id stands twice in this frame, and is -1: these are detections, or CVAT's shapes, "
        "and not tracks",
    )
    table.require(~repeated, "this id stands twice in this frame")


def _look_like_corners(boxes: np.ndarray) -> bool:
    """Tell whether the sizes exceed the positions, wherever in the picture the boxes are."""
    boxes = boxes[(np.abs(boxes) <= MAX_COORDINATE).all(axis=1)]
    if len(boxes) < _MIN_EVIDENCE:
        return False
    positions = boxes[:, :2]
    excess = boxes[:, 2:] - 2 * positions  # the true sizes, if these are corners
    away = np.percentile(positions, 90, axis=0) > np.median(excess, axis=0)
    return bool((excess >= 0).all(axis=1).mean() > 0.98 and away.any())


def _warn_of_flags(path: Path, flags: np.ndarray) -> None:
    ignored = np.count_nonzero(flags == 0)
    if ignored > _MANY_IGNORED * len(flags) or (ignored and flags.max() > 1):
        logger.warning(
            "%s: %d of %d rows have 0 in the seventh column, and are not scored; if that column "
            "is the class, say so in a header",
            *(path, ignored, len(flags)),
        )
