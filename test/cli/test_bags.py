"""Bags as input and output, whole and damaged."""

import shutil
import sqlite3

import numpy as np
import pytest

from ocsort_ros.messages import detections
from ocsort_ros.messages.definitions import DETECTIONS_TYPE
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.discovery import open_sources
from test.support import DETECTIONS_TYPE_HASH, needs, read_results, write_sequence

pytestmark = needs("rosbags")
STORAGES = pytest.mark.parametrize("storage", ["mcap", "sqlite3"])


@pytest.fixture
def street(tmp_path):
    return write_sequence(tmp_path / "street")


@pytest.fixture
def tracks(ocsort, tmp_path):
    def text(recording, *flags):
        path = ocsort("track", recording, "-o", tmp_path / "out", *flags).splitlines()[0]
        with open(path) as file:
            found = file.read()
        assert found
        return found

    return text


def write(path, messages_by_topic, storage="mcap"):
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(path, storage) as add:
        for topic, messages in messages_by_topic.items():
            for message in messages:
                add(topic, message)
    return path


def messages_of(recording):
    return list(open_sources(recording)[0].messages())


@STORAGES
def test_a_bag_with_images_tracks_as_its_sequence_does(ocsort, tracks, tmp_path, storage):
    street = write_sequence(tmp_path / "street", pictures=True)
    ocsort("convert", street, "-o", tmp_path / "bag", "--storage", storage)
    assert tracks(tmp_path / "bag") == tracks(street) != tracks(street, "--image-topic", "none")


def test_raw_images_serve_as_well_as_compressed_ones(ocsort, tracks, tmp_path):
    street = write_sequence(tmp_path / "street", pictures=True)
    ocsort("convert", street, "-o", tmp_path / "raw.mcap", "--images", "raw")
    assert tracks(tmp_path / "raw.mcap") == tracks(street)


@STORAGES
def test_every_mot17_sequence_tracks_alike_as_a_bag(ocsort, data, tmp_path, storage):
    flags = ["--image-topic", "none"]
    ocsort(
        "convert", data / "mot17-val-half", "-o", tmp_path / "bags", "--storage", storage, *flags
    )
    ocsort("track", tmp_path / "bags", "-o", tmp_path / "a")
    ocsort("track", data / "mot17-val-half", "-o", tmp_path / "b", *flags)
    a, b = ({file.name: file.read_text() for file in tmp_path.glob(f"{x}/*.txt")} for x in "ab")
    assert len(a) == 7 and a == b


@STORAGES
def test_split_files_without_metadata_are_one_bag(tracks, street, tmp_path, storage):
    messages, suffix = messages_of(street), ".mcap" if storage == "mcap" else ".db3"
    for part in range(12):  # so that _10 sorts before _2 as text
        some = messages[part * 40 // 12 : (part + 1) * 40 // 12]
        write(tmp_path / f"drive/drive_{part}{suffix}", {"/boxes": some}, storage)
    assert tracks(tmp_path / "drive") == tracks(street)


def test_zstd_files_and_messages_are_read(tracks, street, tmp_path):
    from ocsort_ros.recordings.bags.zstd import zstd

    messages = messages_of(street)
    file = write(tmp_path / "plain.db3", {"/boxes": messages}, "sqlite3")
    (tmp_path / "file.db3.zstd").write_bytes(zstd.compress(file.read_bytes()))
    packed = [each._replace(data=zstd.compress(each.data)) for each in messages]
    write(tmp_path / "messages.mcap", {"/boxes": packed})
    assert (
        tracks(tmp_path / "file.db3.zstd") == tracks(tmp_path / "messages.mcap") == tracks(street)
    )


def test_a_bag_in_humbles_schema_without_definitions_is_read(tracks, street, tmp_path):
    with sqlite3.connect(tmp_path / "old.db3") as bag:
        bag.executescript(
            "CREATE TABLE schema(schema_version, ros_distro);"
            "INSERT INTO schema VALUES(3,'humble');"
            "CREATE TABLE topics(id, name, type, serialization_format, offered_qos_profiles);"
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
            f"INSERT INTO topics VALUES(1, '/boxes', '{DETECTIONS_TYPE}', 'cdr', '');"
        )
        rows = [(each.time_ns, each.data) for each in messages_of(street)]
        bag.executemany("INSERT INTO messages VALUES(NULL, 1, ?, ?)", rows)
    assert tracks(tmp_path / "old.db3") == tracks(street)


@pytest.mark.parametrize("name", ["cut.mcap", "cut.db3"])
def test_a_bag_cut_short_is_used_as_far_as_it_goes(ocsort, tracks, street, tmp_path, name):
    whole, bag = tracks(street), tmp_path / name
    ocsort("convert", street, "-o", bag)
    bag.write_bytes(bag.read_bytes()[: bag.stat().st_size * 2 // 3])
    part = tracks(bag)
    assert "cut short" in ocsort.log
    assert whole.startswith(part) and len(whole) / 3 < len(part) < len(whole)


def test_with_several_topics_or_none_the_error_lists_them(ocsort, tracks, street, tmp_path):
    messages = messages_of(street)
    two = write(tmp_path / "two", {"/left": messages, "/right": messages[:5]})
    none = write(tmp_path / "none", {"/camera": [Message(Kind.IMAGE, b"", 1)]})
    for bag, topics in ((two, "/left, /right"), (none, "/camera (sensor_msgs/msg/Image")):
        error = ocsort("track", bag, "-o", tmp_path, status=2)
        assert topics in error and "--detections-topic" in error
    assert tracks(two, "--detections-topic", "left") == tracks(street)


def test_a_malformed_message_is_skipped_and_keeps_its_frame_number(ocsort, street, tmp_path):
    messages = messages_of(street)
    messages[9] = messages[9]._replace(data=messages[9].data[:100])
    ocsort("track", write(tmp_path / "bag", {"/boxes": messages}), "-o", tmp_path)
    assert "1 detection messages were skipped" in ocsort.log
    assert set(read_results(tmp_path / "bag.txt")[:, 0]) >= set(range(2, 41)) - {10}


def test_an_earlier_bag_is_replaced_only_when_asked(ocsort, street, tmp_path):
    ocsort("convert", street, "-o", tmp_path / "bag")
    assert "--overwrite" in ocsort("convert", street, "-o", tmp_path / "bag", status=2)
    ocsort("convert", street, "-o", tmp_path / "bag", "--overwrite", "--storage", "sqlite3")
    assert {file.suffix for file in (tmp_path / "bag").iterdir()} == {".db3", ".yaml"}
    shutil.copy(street / "seqinfo.ini", tmp_path / "bag/notes.txt")
    assert "more than a bag" in ocsort(
        "convert", street, "-o", tmp_path / "bag", "--overwrite", status=2
    )


@needs("mcap_ros2")
def test_an_independent_reader_reads_our_tracks(ocsort, street, tmp_path):
    from mcap_ros2.reader import read_ros2_messages

    ocsort("track", street, "-o", tmp_path, "--bag")
    bag = tmp_path / "street_tracks"
    rows = [
        [frame, int(each.id), each.bbox.center.position.x - each.bbox.size_x / 2]
        for frame, found in enumerate(
            read_ros2_messages(str(next(bag.glob("*.mcap"))), ["/tracks"]), start=1
        )
        for each in found.ros_msg.detections
    ]
    np.testing.assert_allclose(
        sorted(rows), read_results(tmp_path / "street.txt")[:, :3], atol=1e-5
    )
    assert DETECTIONS_TYPE_HASH in (bag / "metadata.yaml").read_text()


@needs("mcap_ros2")
def test_we_read_an_independent_writers_bag(tracks, street, tmp_path):
    from mcap_ros2.writer import Writer

    from ocsort_ros.recordings.bags.writer import typestore

    with Writer(str(tmp_path / "theirs.mcap")) as writer:
        definition = typestore().generate_msgdef(DETECTIONS_TYPE, ros_version=2)[0]
        schema = writer.register_msgdef(DETECTIONS_TYPE, definition)
        for message in messages_of(street):
            frame = detections.decode(message.data)
            found = [
                {
                    "results": [{"hypothesis": {"class_id": "", "score": score}}],
                    "bbox": {
                        "center": {"position": {"x": (x1 + x2) / 2, "y": (y1 + y2) / 2}},
                        "size_x": x2 - x1,
                        "size_y": y2 - y1,
                    },
                }
                for (x1, y1, x2, y2), score in zip(frame.boxes, frame.scores, strict=True)
            ]
            stamp = dict(zip(("sec", "nanosec"), divmod(frame.stamp_ns, 10**9), strict=True))
            content = {"header": {"stamp": stamp}, "detections": found}
            writer.write_message("/boxes", schema, content, message.time_ns)
    assert tracks(tmp_path / "theirs.mcap") == tracks(street)
