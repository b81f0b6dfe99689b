"""The zstd compression that rosbag2 applies to files, chunks or single messages."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MAGIC = b"\x28\xb5\x2f\xfd"  # no CDR message begins so


def unpack(data: bytes) -> bytes:
    """Return as much as can be decompressed of data that may be cut short; nothing if corrupt."""
    try:
        return zstd.ZstdDecompressor().decompress(data)
    except zstd.ZstdError:
        return b""


def unpack_message(data: bytes) -> bytes:
    """Return a message's bytes, whether it was compressed or not."""
    return unpack(data) if data[:4] == _MAGIC else data


def unpack_file(source: Path, target: Path) -> None:
    """Decompress a file as far as it goes."""
    with (
        zstd.open(source) as packed,
        target.open("wb") as unpacked,
        contextlib.suppress(EOFError, zstd.ZstdError),
    ):
        while block := packed.read1(2**17):
            unpacked.write(block)
