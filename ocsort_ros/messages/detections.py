"""vision_msgs/Detection2DArray, straight between CDR and arrays.

Building Python message objects would cost several times more than tracking does. So `decode` only
walks the lengths in the message, and `encode_tracks` copies each tracked detection's bytes.

Positions are counted in 32-bit words from the end of CDR's prefix. Every field here starts on a
word, and a float64 starts on an even one.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import MAX_DETECTIONS
from ocsort_ros.messages.cdr import PREFIX_BYTES, MessageError, Reader, Writer
from ocsort_ros.tracking.tracks import Tracks

_HYPOTHESIS_WORDS = 2 * (1 + 7 + 36)  # score, pose, covariance
_BOX_WORDS = 2 * 5  # x, y, theta, width, height
_MALFORMED = (
    "the Detection2DArray is cut short, or is not of vision_msgs 4 "
    "(Foxy's layout is not supported: publish or record it with Humble or later)"
)
# From a BoundingBox2D's fields to the x1, y1, x2, y2 of an upright box.
_FIELDS_TO_CORNERS = np.array(
    [[1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0, 0], [-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]]
)
# From a change in x1, y1, x2, y2 to the change in a BoundingBox2D's fields.
_CORNERS_TO_FIELDS = np.array(
    [[0.5, 0, 0, -1, 0], [0, 0.5, 0, 0, -1], [0.5, 0, 0, 1, 0], [0, 0.5, 0, 0, 1]]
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


@dataclass(eq=False, slots=True)
class _Wire:
    """A received message, and where its parts lie."""

    data: bytes
    order: str
    first: int  # the word at which the first detection starts
    spans: list[tuple[int, int, int]]  # each one's start, end of the words before a float64, box
    boxes: Floats  # (N, 5) BoundingBox2D fields
    score_at: list[int]  # each best score's place among the float64s, or 0
    names: list[bytes]  # each best class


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
    _wire: _Wire = field(repr=False)

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def ids(self) -> list[str]:
        """Each detection's `id`. Tracking has no use for them, so they are read on each call."""
        reader, ids = Reader(self._wire.data), []
        for _, _, box in self._wire.spans:
            reader.offset = 4 * (box + _BOX_WORDS)
            ids.append(reader.string())
        return ids

    @property
    def raw_classes(self) -> list[bytes]:
        """The classes as they were sent, which need not be UTF-8."""
        return self._wire.names

    @property
    def positions(self) -> Floats:
        """(N, 3) positions of the best hypotheses, in `position_frames`; zeros where unknown."""
        doubles = Reader(self._wire.data).all_as("d")
        rows = [doubles[at + 1 : at + 4].tolist() if at else [0] * 3 for at in self._wire.score_at]
        return np.array(rows, float).reshape(-1, 3)

    @property
    def position_frames(self) -> list[str]:
        """The frame in each detection's own header, or else the array's."""
        reader, frames = Reader(self._wire.data), []
        for start, _, _ in self._wire.spans:
            reader.offset = 4 * start
            frames.append(reader.header()[1] or self.frame_id)
        return frames

    def mapped(self, scale: tuple[float, float], offset: tuple[float, float]) -> Detections:
        """Return the detections in other pixels. A rotated box is mapped by its first axis."""
        fields = self._wire.boxes * (*scale, 1, *scale) + (*offset, 0, 0, 0)
        if scale[0] != scale[1] and len(turned := fields[:, 2].nonzero()[0]):
            angle, width, height = self._wire.boxes[turned, 2:].T
            with np.errstate(all="ignore"):
                x, y = scale[0] * np.cos(angle), scale[1] * np.sin(angle)
                along = np.hypot(x, y)
                across = scale[0] * scale[1] / along
                fields[turned, 2:] = np.c_[np.arctan2(y, x), width * along, height * across]
        return replace(self, boxes=_corners(fields), _wire=replace(self._wire, boxes=fields))


def decode(data: bytes) -> Detections:
    """Read a serialised Detection2DArray, in time and memory bounded by its real length.

    Raises:
        MessageError: It is malformed, or has more than MAX_DETECTIONS.
    """
    reader = Reader(data)
    stamp_ns, frame_id = reader.header()
    read_count(reader, _MALFORMED)
    first, body = reader.offset // 4, reader.body
    words, doubles = reader.all_as("I"), reader.all_as("d")
    try:
        spans, score_at, names, end = _walk(data, words, doubles, first)
    except IndexError:
        raise MessageError(_MALFORMED) from None
    reader.offset = end - PREFIX_BYTES
    if not reader.is_at_end:
        raise MessageError(_MALFORMED)

    packed = b"".join([body[4 * box : 4 * (box + _BOX_WORDS)] for _, _, box in spans])
    fields = np.frombuffer(packed, reader.order + "f8").reshape(-1, 5).astype(float, copy=False)
    scores = np.array([doubles[at] if at else 1.0 for at in score_at])
    wire = _Wire(data, reader.order, first, spans, fields, score_at, names)
    classes = [name.decode("utf-8", "replace") for name in names]
    return Detections(stamp_ns, frame_id, _corners(fields), scores, classes, wire)


def read_count(reader: Reader, malformed: str = "the message is cut short") -> int:
    """Take the length of a sequence of detections, of any type.

    Raises:
        MessageError: The message cannot hold so many, or they are more than MAX_DETECTIONS.
    """
    (count,) = reader.numbers("I")
    if count * 4 * _BOX_WORDS > len(reader.body):
        raise MessageError(malformed)
    if count > MAX_DETECTIONS:
        raise MessageError(
            f"a message has {count} detections, above the limit of {MAX_DETECTIONS}: "
            "raise the detector's own threshold, or apply its non-maximum suppression"
        )
    return count


def _walk(
    data: bytes, words: Sequence[int], doubles: Sequence[float], at: int
) -> tuple[list[tuple[int, int, int]], list[int], list[bytes], int]:
    """Follow the lengths from the first detection on.

    Returns:
        The spans, each best score's index in `doubles` (0 for none), each best class, and the
        byte at which the message ends.

    Raises:
        IndexError: A length points beyond the message.
    """
    spans, score_at, names = [], [], []
    id_at, id_bytes = at - 1, 0
    for _ in range(words[at - 1]):
        start = at
        at += 4 + (words[at + 2] + 3 >> 2)  # the header, and the number of hypotheses
        hypotheses, head_end, best, name = words[at - 1], at, 0, b""
        while hypotheses:
            hypotheses -= 1
            length, text = words[at], PREFIX_BYTES + 4 * at + 4
            at += 1 + (length + 3 >> 2)
            score = at + 1 >> 1
            if not best:
                head_end, best, name = at, score, data[text : text + length - 1]
            elif doubles[score] > doubles[best] or doubles[best] != doubles[best]:  # NaN loses
                best, name = score, data[text : text + length - 1]
            at = 2 * score + _HYPOTHESIS_WORDS
        at += at & 1
        spans.append((start, head_end, at))
        score_at.append(best)
        names.append(name)
        id_at = at + _BOX_WORDS
        id_bytes = words[id_at]
        at = id_at + 1 + (id_bytes + 3 >> 2)
    return spans, score_at, names, PREFIX_BYTES + 4 * id_at + 4 + id_bytes


def _corners(fields: Floats) -> Floats:
    with np.errstate(all="ignore"):  # the tracker drops and counts what is not finite
        if np.count_nonzero(angles := fields[:, 2:3]):
            sizes = fields[:, 3:]
            enclosing = sizes * abs(np.cos(angles)) + sizes[:, ::-1] * abs(np.sin(angles))
            fields = np.hstack([fields[:, :3], np.where(sizes > 0, enclosing, sizes)])
        return fields.dot(_FIELDS_TO_CORNERS)


def encode_tracks(source: Detections, tracks: Tracks) -> bytes:
    """Make the message of `source`'s tracked detections, with the tracks' ids and boxes.

    All else is copied, in the source's byte order. A rotated box keeps its angle and size.
    """
    wire, indices = source._wire, tracks.detection_indices
    fields = wire.boxes.take(indices, 0)
    # Adding the change leaves a box that the tracker did not move exactly as it came.
    change = (tracks.boxes - source.boxes.take(indices, 0)).dot(_CORNERS_TO_FIELDS)
    if np.count_nonzero(fields[:, 2]):
        change[fields[:, 2] != 0, 3:] = 0
    boxes = (fields + change).astype(wire.order + "f8", copy=False).tobytes()

    order, spans, body = wire.order, wire.spans, wire.data[PREFIX_BYTES:]
    count = struct.pack(order + "I", len(indices))
    parts = [wire.data[:2], b"\x00\x00", body[: 4 * wire.first - 4], count]
    odd, row, padding = wire.first & 1, 0, b""
    for index, track_id in zip(indices.tolist(), tracks.ids.tolist(), strict=True):
        start, head_end, box = spans[index]
        if start & 1 == odd:
            copied = body[4 * start : 4 * box]
        elif head_end & 1:  # moved by an odd number of words, it loses its word of padding...
            copied = body[4 * start : 4 * head_end] + body[4 * head_end + 4 : 4 * box]
        else:  # ...or gains one
            copied = body[4 * start : 4 * head_end] + bytes(4) + body[4 * head_end : 4 * box]
        id_field, next_padding, odd = _id_field(track_id, order)
        parts += (padding, copied, boxes[row : row + 40], id_field)
        row, padding = row + 40, next_padding
    return b"".join(parts)


@functools.lru_cache(maxsize=MAX_DETECTIONS)
def _id_field(track_id: int, order: str) -> tuple[bytes, bytes, int]:
    """Return an id as a string field, the padding after it, and whether its words are odd."""
    text = b"%d\x00" % track_id
    words = 1 + (len(text) + 3 >> 2)
    return struct.pack(order + "I", len(text)) + text, bytes(-len(text) % 4), words & 1


def encode(
    stamp_ns: int,
    frame_id: str,
    boxes: Floats,
    scores: Floats,
    classes: Sequence[object] | np.ndarray | None = None,
    ids: Sequence[object] | np.ndarray | None = None,
) -> bytes:
    """Make a Detection2DArray of x1, y1, x2, y2 boxes with one hypothesis each."""
    found = [
        Detection(
            [Hypothesis(_text(classes, row), scores[row])],
            ((x1 + x2) / 2, (y1 + y2) / 2, 0.0, x2 - x1, y2 - y1),
            _text(ids, row),
        )
        for row, (x1, y1, x2, y2) in enumerate(np.asarray(boxes).tolist())
    ]
    return encode_each(stamp_ns, frame_id, found)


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
