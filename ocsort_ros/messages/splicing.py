"""Finds the detections among the bytes of a Detection2DArray, and splices tracks out of them.

This runs for every box of every frame, so it is compiled with the tracker. Offsets count the bytes
of the whole message.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from struct import Struct
from typing import Any, Final

from ocsort_ros.messages.cdr import PREFIX_BYTES

_STAMP_BYTES: Final = 8
_HYPOTHESIS_BYTES: Final = 8 * (1 + 7 + 36)  # score, pose, covariance
_BOX_BYTES: Final = 8 * 5
_ZEROS: Final = [bytes(count) for count in range(8)]


class Layout:
    """Reads and writes the fields in one byte order."""

    def __init__(self, order: str) -> None:
        count = Struct(order + "I")
        hypothesis = Struct(order + "4d")  # its score and position
        box = Struct(order + "5dI")  # and the length of the id after it
        self.read_count: Callable[[bytes, int], Any] = count.unpack_from
        self.read_hypothesis: Callable[[bytes, int], Any] = hypothesis.unpack_from
        self.read_box: Callable[[bytes, int], Any] = box.unpack_from
        self.write_count: Callable[..., bytes] = count.pack
        self.write_box: Callable[..., bytes] = box.pack


_LAYOUTS: Final = {"<": Layout("<"), ">": Layout(">")}


class RotatedBox:
    """A BoundingBox2D: the centre, the angle and the size."""

    def __init__(self, x: float, y: float, angle: float, width: float, height: float) -> None:
        self.x = x
        self.y = y
        self.angle = angle if math.isfinite(angle) else math.nan
        self.width = width
        self.height = height

    def corners(self) -> tuple[float, float, float, float]:
        """Return the x1, y1, x2, y2 of the upright box that encloses it."""
        width, height = self.width, self.height
        if self.angle and width > 0 and height > 0:
            cos, sin = abs(math.cos(self.angle)), abs(math.sin(self.angle))
            width, height = width * cos + height * sin, height * cos + width * sin
        return self.x - width / 2, self.y - height / 2, self.x + width / 2, self.y + height / 2

    def mapped(self, scale: tuple[float, float], offset: tuple[float, float]) -> RotatedBox:
        """Return it in other pixels. A rotated box is mapped by its first axis."""
        x, y = self.x * scale[0] + offset[0], self.y * scale[1] + offset[1]
        if not self.angle or scale[0] == scale[1]:
            return RotatedBox(x, y, self.angle, self.width * scale[0], self.height * scale[1])
        right, down = scale[0] * math.cos(self.angle), scale[1] * math.sin(self.angle)
        along = math.hypot(right, down)
        across = scale[0] * scale[1] / along
        return RotatedBox(x, y, math.atan2(down, right), self.width * along, self.height * across)


class Entry:
    """One detection of a message.

    Attributes:
        start: The offset of its header.
        padding_at: That of the padding, if any, before its first float64.
        box_at: That of its box.
        id_at: That of its id.
        name: The class of its best hypothesis.
        score: Of the same hypothesis.
        position: Likewise.
    """

    def __init__(self, start: int) -> None:
        self.start = start
        self.padding_at = 0
        self.box_at = 0
        self.id_at = 0
        self.name = b""
        self.score = 1.0
        self.position = 0.0, 0.0, 0.0


class Wire:
    """A received message, and where its parts lie.

    Args:
        data: The message.
        order: Its byte order, as `struct` names it.
        first: The offset of its first detection.
        count: How many there are.

    Attributes:
        entries: The detections.
        boxes: Their boxes.
        end: The offset at which the last one ends.

    Raises:
        struct.error: A length points beyond the message.
    """

    def __init__(self, data: bytes, order: str, first: int, count: int) -> None:
        self.data = data
        self.layout = _LAYOUTS[order]
        self.first = first
        self.end = first
        self.entries: list[Entry] = []
        self.boxes: list[RotatedBox] = []
        for _ in range(count):
            self._read_detection()

    def scores(self) -> list[float]:
        """Return each detection's best score."""
        return [entry.score for entry in self.entries]

    def classes(self) -> list[str]:
        """Return each detection's best class. Bytes that are not UTF-8 are replaced."""
        return [entry.name.decode("utf-8", "replace") for entry in self.entries]

    def has_positions(self) -> bool:
        """Tell whether any detection's position is not all zero."""
        return any(
            each.position[0] or each.position[1] or each.position[2] for each in self.entries
        )

    def splice(
        self, boxes: list[RotatedBox], rows: list[int], ids: list[int], moved: list[float]
    ) -> bytes:
        """Make a message of some of the detections, with new ids and boxes.

        Args:
            boxes: Those of all the detections.
            rows: The detections to take.
            ids: One for each of those.
            moved: Four numbers for each: the corners to which its box is moved.
        """
        data, layout = self.data, self.layout
        parts = [data[:2], b"\x00\x00", data[4 : self.first - 4], layout.write_count(len(rows))]
        size = self.first
        for number, row in enumerate(rows):
            entry, name = self.entries[row], str(ids[number]).encode()
            parts.append(_padding(size, 4))
            parts.append(data[entry.start : entry.padding_at])
            size = _aligned(size, 4) + entry.padding_at - entry.start

            doubles_at = _aligned(entry.padding_at, 8)
            parts.append(_padding(size, 8))
            parts.append(data[doubles_at : entry.box_at])
            size = _aligned(size, 8) + entry.box_at - doubles_at

            box = moved_box(boxes[row], moved, 4 * number)
            parts.append(
                layout.write_box(box.x, box.y, box.angle, box.width, box.height, len(name) + 1)
            )
            parts.append(name)
            parts.append(b"\x00")
            size += _BOX_BYTES + 4 + len(name) + 1
        return b"".join(parts)

    def _read_detection(self) -> None:
        entry = Entry(_aligned(self.end, 4))
        at = entry.start + _STAMP_BYTES
        at = _aligned(at + 4 + self._count(at), 4)  # past the frame id
        hypotheses, at = self._count(at), at + 4
        entry.padding_at = at
        for number in range(hypotheses):
            name_at, length = at + 4, self._count(at)
            if not number:
                entry.padding_at = _aligned(name_at + length, 4)
            at = _aligned(name_at + length, 8)
            score, x, y, z = self.layout.read_hypothesis(self.data, at)
            if not number or score > entry.score or math.isnan(entry.score):
                entry.name = self.data[name_at : name_at + max(length - 1, 0)]
                entry.score = score
                entry.position = x, y, z
            at += _HYPOTHESIS_BYTES

        entry.box_at = _aligned(at, 8)
        entry.id_at = entry.box_at + _BOX_BYTES
        x, y, angle, width, height, length = self.layout.read_box(self.data, entry.box_at)
        self.entries.append(entry)
        self.boxes.append(RotatedBox(x, y, angle, width, height))
        self.end = entry.id_at + 4 + length

    def _count(self, at: int) -> int:
        return self.layout.read_count(self.data, at)[0]


def corners_of(boxes: list[RotatedBox]) -> list[float]:
    """Return the corners of all the boxes, one after another."""
    numbers: list[float] = []
    for box in boxes:
        left, top, right, bottom = box.corners()
        numbers.extend((left, top, right, bottom))
    return numbers


def moved_box(box: RotatedBox, corners: list[float], at: int) -> RotatedBox:
    """Return a box at the corners that a list has from `at` on. A rotated one keeps its size."""
    # Adding the change leaves a box that the tracker did not move exactly as it came.
    old = box.corners()
    left, top = corners[at] - old[0], corners[at + 1] - old[1]
    right, bottom = corners[at + 2] - old[2], corners[at + 3] - old[3]
    x, y = box.x + (left + right) / 2, box.y + (top + bottom) / 2
    if box.angle:
        return RotatedBox(x, y, box.angle, box.width, box.height)
    return RotatedBox(x, y, 0.0, box.width + (right - left), box.height + (bottom - top))


def _aligned(offset: int, size: int) -> int:
    """Return the first offset from this one on at which a number of some size may start."""
    return offset + (PREFIX_BYTES - offset) % size


def _padding(offset: int, size: int) -> bytes:
    return _ZEROS[_aligned(offset, size) - offset]
