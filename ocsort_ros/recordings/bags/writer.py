"""Writing ROS 2 bags with embedded definitions and type hashes."""

from __future__ import annotations

import functools
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ocsort_ros.messages import definitions, detector_types
from ocsort_ros.messages.message import Message
from ocsort_ros.recordings.bags.contents import BagError
from ocsort_ros.recordings.safe_output import staged

SUFFIXES = {"mcap": ".mcap", "sqlite3": ".db3"}
_METADATA_VERSION: Final = 8  # the newest whose QoS field Humble can parse


@functools.cache
def typestore() -> Typestore:
    """Return the standard message types with vision_msgs' and other detectors' among them."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in (definitions.DEFINITIONS | detector_types.DEFINITIONS).items():
        store.register(get_types_from_msg(text, name))
    return store


def check_free(path: Path, overwrite: bool) -> None:
    """Make sure that a bag may be written at a path. Nothing but a bag is ever replaced.

    Raises:
        BagError: Something is there.
    """
    if not path.exists():
        return
    files = path.iterdir() if path.is_dir() else [path]
    if not all(f.suffix in SUFFIXES.values() or f.name == "metadata.yaml" for f in files):
        raise BagError(f"{path} exists and holds more than a bag; choose another output")
    if not overwrite:
        raise BagError(f"{path} exists already; pass --overwrite to replace it")


@contextmanager
def write_bag(path: Path, storage: str = "mcap") -> Iterator[Callable[[str, Message], None]]:
    """Yield a function that writes a message on a topic. The bag appears once it is complete.

    A path with the storage's suffix becomes a bare file, any other a folder with `metadata.yaml`.
    Call `check_free` first: whatever is at the path is replaced.

    Raises:
        BagError: SQLite cannot write, as on a full disk.
        OSError: Nor can anything else.
    """
    connections: dict[str, Connection] = {}

    def write(topic: str, message: Message) -> None:
        if topic not in connections:
            connections[topic] = writer.add_connection(
                topic, message.foreign_type or message.kind.type_name, typestore=typestore()
            )
        writer.write(connections[topic], message.time_ns, message.data)

    bare = path.suffix == SUFFIXES[storage]
    with staged(path) as draft:
        folder = draft.with_name("parts") if bare else draft
        plugin = StoragePlugin[storage.upper()]
        try:
            with Writer(folder, version=_METADATA_VERSION, storage_plugin=plugin) as writer:
                yield write
        except sqlite3.Error as error:
            raise BagError(f"cannot write {path}: {error}") from error
        if bare:
            (folder / f"parts{path.suffix}").rename(draft)
