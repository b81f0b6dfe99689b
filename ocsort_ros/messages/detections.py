"""vision_msgs/Detection2DArray, straight between CDR and arrays.

Building Python message objects would cost several times more than tracking does. So `decode` only
walks the lengths in the message, and `encode_tracks` copies each tracked detection's bytes.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError, Reader, Writer
from ocsort_ros.messages.splicing import RotatedBox, Wire, corners_of, moved_box
from ocsort_ros.tracking.tracks import Tracks

_LEAST_BYTES = 40  # of a detection: its box
_MALFORMED = (
    "the Detection2DArray is cut short, or is not of vision_msgs 4 "
    "(Foxy's layout is not supported: publish or record it with Humble or later)"
)


class Hypothesis(NamedTuple):
    """A class and its score, and the object's position in metres: all zero if it is unknown."""

    class_id: str
    score: float
    position: tuple[float, ...] = (0.0, 0.0, 0.0)


class Detection(NamedTuple):
    """One detection to write.

    Attributes:
        hypotheses: What it may be.
        box: The centre's x and y, the angle, the width and the height.
        id: Its track's.
        frame_id: The frame of the hypotheses' positions, where that is not the array's.
    """

    hypotheses: list[Hypothesis]
    box: tuple[float, ...]
    id: str = ""
    frame_id: str = ""

    @property
    def best(self) -> Hypothesis:
        """The hypothesis with the highest score, or one of full confidence and no class."""
        scored = [each for each in self.hypotheses if not math.isnan(each.score)] or self.hypotheses
        return max(scored, key=attrgetter("score"), default=Hypothesis("", 1.0))


@dataclass(eq=False, slots=True)
class Detections:
    """A decoded Detection2DArray.

    Attributes:
        stamp_ns: The header's stamp.
        frame_id: The header's frame.
        boxes: (N, 4) as x1, y1, x2, y2. A rotated box gives the upright one that encloses it.
        scores: Of each detection's best hypothesis; 1 without any.
        classes: Of the same hypothesis; "" without any.
    """

    stamp_ns: int
    frame_id: str
    boxes: Floats
    scores: Floats
    classes: list[str]
    _source: Wire | list[Detection] = field(repr=False)  # what `encode_tracks` copies from
    _rotated: list[RotatedBox] = field(repr=False)  # the boxes with their angles

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def ids(self) -> list[str]:
        """Each detection's `id`. Tracking has no use for them, so they are read on each call."""
        if isinstance(self._source, list):
            return [each.id for each in self._source]
        return [self._read_at(entry.id_at).string() for entry in self._source.entries]

    @property
    def raw_classes(self) -> list[bytes]:
        """The classes as they were sent, which need not be UTF-8."""
        if isinstance(self._source, list):
            return [name.encode() for name in self.classes]
        return [entry.name for entry in self._source.entries]

    @property
    def has_positions(self) -> bool:
        """Whether any of the `positions` is known."""
        if isinstance(self._source, list):
            return any(any(each.best.position) for each in self._source)
        return self._source.has_positions()

    @property
    def positions(self) -> Floats:
        """(N, 3) positions of the best hypotheses, in `position_frames`; zeros where unknown."""
        if isinstance(self._source, list):
            return np.array([each.best.position for each in self._source], float).reshape(-1, 3)
        return np.array([entry.position for entry in self._source.entries]).reshape(-1, 3)

    @property
    def position_frames(self) -> list[str]:
        """The frame in each detection's own header, or else the array's."""
        if isinstance(self._source, list):
            return [each.frame_id or self.frame_id for each in self._source]
        headers = (self._read_at(entry.start).header() for entry in self._source.entries)
        return [frame_id or self.frame_id for _, frame_id in headers]

    def mapped(self, scale: tuple[float, float], offset: tuple[float, float]) -> Detections:
        """Return the detections in other pixels."""
        rotated = [box.mapped(scale, offset) for box in self._rotated]
        return replace(self, boxes=_upright(rotated), _rotated=rotated)

    def _read_at(self, offset: int) -> Reader:
        assert isinstance(self._source, Wire)
        reader = Reader(self._source.data)
        reader.offset = offset - PREFIX_BYTES
        return reader


def of_each(stamp_ns: int, frame_id: str, found: list[Detection]) -> Detections:
    """Return detections that came in another form, as their Detection2DArray would decode."""
    best, boxes = [each.best for each in found], [RotatedBox(*each.box) for each in found]
    scores, classes = np.array([each.score for each in best]), [each.class_id for each in best]
    return Detections(stamp_ns, frame_id, _upright(boxes), scores, classes, found, boxes)


def of_boxes(
    stamp_ns: int, frame_id: str, boxes: Floats, scores: Floats, classes: Sequence[object] | None
) -> Detections:
    """Return x1, y1, x2, y2 boxes as the message that `encode` makes of them would decode."""
    return of_each(stamp_ns, frame_id, _listed(boxes, scores, classes))


def decode(data: bytes) -> Detections:
    """Read a serialised Detection2DArray, in time and memory bounded by its real length.

    Raises:
        MessageError: It is malformed, or has more than MAX_DETECTIONS.
    """
    reader = Reader(data)
    stamp_ns, frame_id = reader.header()
    count = read_count(reader, _MALFORMED)
    try:
        wire = Wire(bytes(data), reader.order, PREFIX_BYTES + reader.offset, count)
    except struct.error:
        raise MessageError(_MALFORMED) from None
    reader.offset = wire.end - PREFIX_BYTES
    if not reader.is_at_end:
        raise MessageError(_MALFORMED)
    boxes, scores = _upright(wire.boxes), np.array(wire.scores())
    return Detections(stamp_ns, frame_id, boxes, scores, wire.classes(), wire, wire.boxes)


def read_count(reader: Reader, malformed: str = "the message is cut short") -> int:
    """Take the length of a sequence of detections, of any type.

    Raises:
        MessageError: The message cannot hold so many, or they are more than MAX_DETECTIONS.
    """
    (count,) = reader.numbers("I")
    if count * _LEAST_BYTES > len(reader.body):
        raise MessageError(malformed)
    if count > MAX_DETECTIONS:
        raise MessageError(
            f"a message has {count} detections, above the limit of {MAX_DETECTIONS}: "
            "raise the detector's own threshold, or apply its non-maximum suppression"
        )
    return count


def _upright(boxes: list[RotatedBox]) -> Floats:
    return np.array(corners_of(boxes)).reshape(-1, 4)


def encode_tracks(source: Detections, tracks: Tracks) -> bytes:
    """Make the message of `source`'s tracked detections, with the tracks' ids and boxes.

    All else is copied, in the source's byte order. A rotated box keeps its angle and size.
    """
    rows, ids = tracks.detection_indices.tolist(), tracks.ids.tolist()
    corners = tracks.boxes.ravel().tolist()
    if isinstance(source._source, Wire):
        return source._source.splice(source._rotated, rows, ids, corners)
    found = []
    for number, row in enumerate(rows):
        box = moved_box(source._rotated[row], corners, 4 * number)
        numbers = box.x, box.y, box.angle, box.width, box.height
        found.append(source._source[row]._replace(box=numbers, id=str(ids[number])))
    return encode_each(source.stamp_ns, source.frame_id, found)


def encode(
    stamp_ns: int,
    frame_id: str,
    boxes: Floats,
    scores: Floats,
    classes: Sequence[object] | np.ndarray | None = None,
    ids: Sequence[object] | np.ndarray | None = None,
) -> bytes:
    """Make a Detection2DArray of x1, y1, x2, y2 boxes with one hypothesis each."""
    return encode_each(stamp_ns, frame_id, _listed(boxes, scores, classes, ids))


def _listed(
    boxes: Floats,
    scores: Floats,
    classes: Sequence[object] | np.ndarray | None,
    ids: Sequence[object] | np.ndarray | None = None,
) -> list[Detection]:
    return [
        Detection(
            [Hypothesis(_text(classes, row), float(scores[row]))],
            ((x1 + x2) / 2, (y1 + y2) / 2, 0.0, x2 - x1, y2 - y1),
            _text(ids, row),
        )
        for row, (x1, y1, x2, y2) in enumerate(np.asarray(boxes, float).tolist())
    ]


def _text(column: Sequence[object] | np.ndarray | None, row: int) -> str:
    return "" if column is None or column[row] is None else str(column[row])


def encode_each(stamp_ns: int, frame_id: str, found: Sequence[Detection]) -> bytes:
    """Make a Detection2DArray whose detections all bear its stamp."""
    writer = Writer()
    writer.header(stamp_ns, frame_id)
    writer.numbers("I", len(found))
    for each in found:
        writer.header(stamp_ns, each.frame_id or frame_id)
        writer.numbers("I", len(each.hypotheses))
        for class_id, score, position in each.hypotheses:
            writer.string(class_id)
            writer.numbers("dddd24xd288x", score, *position, 1.0)  # no rotation, no covariance
        writer.numbers("ddddd", *each.box)
        writer.string(each.id)
    return writer.finish()
