"""A detector's own message with the tracks' ids in it, and every other field as it came."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import Any

from ocsort_ros.messages.adapters import DetectionsReader, read_all
from ocsort_ros.messages.message import Message
from ocsort_ros.tracking.tracks import Tracks


def with_ids(message: Message, count: int, tracks: Tracks) -> bytes:
    """Return a message of `count` detections with their tracks' ids, and no id on the others.

    Raises:
        MessageError: It is malformed.
    """
    ids = [""] * count
    for index, track_id in zip(tracks.detection_indices.tolist(), tracks.ids.tolist(), strict=True):
        ids[index] = str(track_id)
    copier = _Copier(message.data, ids)
    read_all(copier, message.foreign_type or message.kind.type_name)
    return message.data[:2] + b"\x00\x00" + copier.copy


class _Copier(DetectionsReader):
    """Copies each field that is read, but for the ids.

    An id of another length moves all that follows it, so the padding is made afresh.
    """

    def __init__(self, data: bytes, ids: Iterable[str]) -> None:
        super().__init__(data)
        self.copy = bytearray()
        self._ids = iter(ids)

    def track_id(self) -> str:
        end = len(self.copy)
        old, new = self.string(), next(self._ids).encode() + b"\x00"
        del self.copy[end:]
        self._align(4)
        self.copy += struct.pack(f"{self.order}I", len(new)) + new
        return old

    def skip(self, size: int, alignment: int) -> None:
        self._align(alignment)
        super().skip(size, alignment)

    def numbers(self, codes: str) -> tuple[Any, ...]:
        self._align(struct.calcsize(self.order + codes[0]))
        return super().numbers(codes)

    def _align(self, alignment: int) -> None:
        self.copy += bytes(-len(self.copy) % alignment)

    def _take(self, size: int) -> memoryview:
        taken = super()._take(size)
        self.copy += taken
        return taken
