"""A node's note of the ids that it may have published, which outlasts a crash.

A consumer cannot tell that a node has restarted. So a node that finds the note of a process that
was cut short counts on from there, and does not choose a target by itself.
"""

from __future__ import annotations

import fcntl
import itertools
import json
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from ocsort_ros.node.environment import LAUNCH_VARIABLE

_BLOCK = 1000  # ids that one write reserves
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_NOTE_BYTES = 256  # every note is padded to this, so that one write replaces it whole


class IdRecord:
    """The note of one node, by its full name and its ROS domain.

    Attributes:
        last_id: The highest id that this node, or one that it carries on from, may have published.
        is_restart: Whether it takes the place of a process that ended unasked since the boot.
        fault: Why no note can be kept, or "".
    """

    def __init__(self, node_name: str, domain_id: int) -> None:
        self.last_id, self.is_restart, self.fault = 0, False, ""
        self._reserved = 0
        self._launch = os.environ.get(LAUNCH_VARIABLE, "")
        self._boot = _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else ""
        self._file: int | None = None
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        self._path = home / "ocsort_ros" / str(domain_id) / quote(node_name.lstrip("/"), safe="")
        try:
            self._file = _open_unused(self._path)
            self._read(os.pread(self._file, _NOTE_BYTES, 0))
        except OSError as error:
            self._fail(error)

    def reserve(self, last_id: int) -> None:
        """Make sure that the note covers all ids up to this one. Call it before they go out."""
        self.last_id = last_id
        if last_id >= self._reserved:
            self._reserved = (last_id // _BLOCK + 1) * _BLOCK
            self._write(has_ended=False)

    def close(self) -> None:
        """Note an orderly end, unless the node never got to work and the old note still holds."""
        if self._reserved:
            self._write(has_ended=True)
        if self._file is not None:
            os.close(self._file)
        self._file = None

    def _read(self, text: bytes) -> None:
        with suppress(ValueError, KeyError, TypeError):  # a new file is empty
            note = json.loads(text)
            is_respawned = bool(self._launch) and note["launch"] == self._launch
            if is_respawned or not note["has_ended"]:
                self.last_id = int(note["reserved"])
                self.is_restart = note["boot"] == self._boot

    def _write(self, has_ended: bool) -> None:
        if self._file is None:
            return
        note = {
            "reserved": self._reserved,
            "has_ended": has_ended,
            "launch": self._launch,
            "boot": self._boot,
        }
        try:
            os.pwrite(self._file, json.dumps(note).ljust(_NOTE_BYTES).encode(), 0)
            os.fsync(self._file)
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.fault = (
            f"after a crash, ids would be reused and target.id would choose anew, as {self._path} "
            f"cannot be written ({error.strerror}): set ROS_HOME to a folder that can"
        )


def _open_unused(path: Path) -> int:
    """Open and lock a file. If a living node of the same name has it, take one beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        file = os.open(f"{path}.{number}", os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(file)
        else:
            break
    return file
