"""Reading a storage file from its start, for when its index was never written or is damaged.

The `mcap` package drops a chunk that is cut short, and stops at a damaged one, so it is not used.
"""

from __future__ import annotations

import contextlib
import io
import shutil
import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from ocsort_ros.recordings.bags import zstd
from ocsort_ros.recordings.bags.contents import Record, Topic
from ocsort_ros.recordings.safe_output import scratch_in

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SQLITE_MAGIC = b"SQLite f"

# MCAP's record types, from https://mcap.dev/spec
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
_UNPACK: dict[str, Callable[[bytes], bytes]] = {
    "": bytes,
    "zstd": zstd.unpack,
    "lz4": lambda data: lz4.frame.LZ4FrameDecompressor().decompress(data),
}


def is_storage(path: Path) -> bool:
    """Whether a file begins as MCAP or SQLite does. An empty one is the start of either."""
    start = _start(path)
    return _MCAP_MAGIC.startswith(start) or _SQLITE_MAGIC.startswith(start)


def has_journal(path: Path) -> bool:
    """Whether an SQLite file's latest messages are still in its write-ahead log."""
    return _journal(path).exists() and _journal(path).stat().st_size > 0


def records(path: Path) -> Iterator[Record]:
    """Yield every complete message that can be reached, in the file's order."""
    return _sqlite_records(path) if _start(path) == _SQLITE_MAGIC else _mcap_records(path)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_MCAP_MAGIC))


def _journal(path: Path) -> Path:
    return Path(f"{path.resolve()}-wal")


def _sqlite_records(path: Path) -> Iterator[Record]:
    with contextlib.ExitStack() as stack:
        uri = f"{path.absolute().as_uri()}?immutable=1"
        if has_journal(path):  # replaying the log writes to the file, so it is done on a copy
            copy = stack.enter_context(scratch_in(Path(tempfile.gettempdir()))) / "bag"
            shutil.copyfile(path, copy)
            shutil.copyfile(_journal(path), _journal(copy))
            uri = copy.as_uri()
        stack.enter_context(contextlib.suppress(sqlite3.DatabaseError))  # the end of what is left
        database = stack.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True)))
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it claims
        topics = {
            key: Topic(name, type_)
            for key, name, type_ in database.execute("SELECT id, name, type FROM topics")
        }
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        for key, time_ns, data in database.execute(query):
            if key in topics and isinstance(time_ns, int) and isinstance(data, bytes):
                yield Record(topics[key], time_ns, data)


def _mcap_records(path: Path) -> Iterator[Record]:
    types: dict[int, str] = {}
    topics: dict[int, Topic] = {}
    with path.open("rb") as file, contextlib.suppress(struct.error):
        file.seek(len(_MCAP_MAGIC))
        for kind, body in _unchunked(file, path.stat().st_size):
            if kind == _SCHEMA:
                types[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif kind == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                topics[channel] = Topic(_string(body, 4), types.get(schema, ""))
            elif kind == _MESSAGE:
                channel, _, time_ns, _ = struct.unpack_from("<HIQQ", body)
                if channel in topics:
                    yield Record(topics[channel], time_ns, body[22:])


def _unchunked(file: BinaryIO, end: int, nested: bool = False) -> Iterator[tuple[int, bytes]]:
    """Yield the type and body of each whole record, those inside chunks too."""
    while len(head := file.read(9)) == 9 and head[0]:  # a power loss can leave a tail of zeros
        kind, size = struct.unpack("<BQ", head)
        body = file.read(min(size, end - file.tell()))
        if kind == _CHUNK and not nested:
            content = _chunk_content(body)
            yield from _unchunked(io.BytesIO(content), len(content), nested=True)
        elif len(body) == size:
            yield kind, body


def _chunk_content(body: bytes) -> bytes:
    """Return the records in a chunk that may be cut short; none if it is corrupt."""
    size, checksum = struct.unpack_from("<QI", body, 16)
    compression = _string(body, 28)
    try:
        content = _UNPACK[compression](body[40 + len(compression) :])
    except (KeyError, RuntimeError):  # lz4 raises the latter
        return b""
    corrupt = checksum and len(content) == size and zlib.crc32(content) != checksum
    return b"" if corrupt else content


def _string(body: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode(errors="replace")
