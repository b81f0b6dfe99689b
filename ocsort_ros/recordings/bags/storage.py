"""One MCAP or SQLite file of a bag, whole, compressed or cut short.

A bag's `metadata.yaml` is written last, so it is the first thing that a crash loses. Everything
is therefore learned from the storage files themselves.
"""

from __future__ import annotations

import logging
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag2 import Reader

from ocsort_ros.recordings.bags import salvage, zstd
from ocsort_ros.recordings.bags.contents import BagError, Record, Topic
from ocsort_ros.recordings.foreign_formats import refuse_pointer
from ocsort_ros.recordings.safe_output import scratch_in

logger = logging.getLogger(__name__)


class StorageFile:
    """A file's topics and messages.

    Attributes:
        counts: The number of messages on each topic.

    Raises:
        BagError: The file is neither MCAP nor SQLite.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.counts: Counter[Topic] = Counter()
        with self._unpacked() as file:
            self._whole = not salvage.has_journal(file) and self._read_index(file)
            if not self._whole:
                self._count_salvaged(file)

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield the messages on some topics, in the order of recording."""
        read = 0
        with self._unpacked() as file:
            for topic, time_ns, data in self._indexed(file, topics) if self._whole else ():
                read += 1
                yield Record(topic, time_ns, zstd.unpack_message(data))
            if read >= sum(self.counts[topic] for topic in topics):
                return
            # Either there is no index, or it led into damage: go on from where it left off.
            for topic, time_ns, data in salvage.records(file):
                if topic in topics and (read := read - 1) < 0:
                    yield Record(topic, time_ns, zstd.unpack_message(data))

    def _read_index(self, file: Path) -> bool:
        try:
            with Reader(file) as reader:
                for connection in reader.connections:
                    self.counts[_topic(connection)] += connection.msgcount
        except Exception:  # rosbags lets the errors of struct, zstd, lz4 and apsw through
            return False
        return True

    def _count_salvaged(self, file: Path) -> None:
        if not salvage.is_storage(file):
            refuse_pointer(self.path)
            raise BagError(f"{self.path} is neither an MCAP nor an SQLite file")
        self.counts = Counter(record.topic for record in salvage.records(file))
        logger.warning(
            "%s was cut short or not closed; using the %d messages that can be read",
            self.path,
            self.counts.total(),
        )

    def _indexed(self, file: Path, topics: Collection[Topic]) -> Iterator[Record]:
        try:
            with Reader(file) as reader:
                wanted = [c for c in reader.connections if _topic(c) in topics]
                names = {connection.id: _topic(connection) for connection in wanted}
                for connection, time_ns, data in reader.messages(wanted) if wanted else ():
                    yield Record(names[connection.id], time_ns, data)
        except Exception as error:  # as in _read_index
            logger.warning("%s is damaged (%s); using what can be read", self.path, error)

    @contextmanager
    def _unpacked(self) -> Iterator[Path]:
        """Yield the file under a name that rosbags can open."""
        with ExitStack() as stack:
            file = self.path
            packed = file.suffix == ".zstd"
            if packed or set("?#%") & set(str(file)):  # rosbags puts the path in a URI, unescaped
                scratch = stack.enter_context(scratch_in(Path(tempfile.gettempdir())))
                file = Path(scratch, "bag" + file.suffixes[-2 if packed else -1])
                if packed:
                    zstd.unpack_file(self.path, file)
                else:
                    file.symlink_to(self.path.absolute())
            yield file


def _topic(connection: Connection) -> Topic:
    return Topic(connection.topic, connection.msgtype)
