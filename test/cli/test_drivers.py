"""Bags as real drivers leave them."""

import json
import resource
import sys

import numpy as np
import pytest

pytest.importorskip("rosbags")

from rosbags.rosbag2 import Writer as BagWriter

from benchmarks.depth_codecs import compressed
from benchmarks.drivers import DRIVERS, write
from ocsort_ros.cli.replay import answerable
from ocsort_ros.messages import depth, images
from ocsort_ros.messages.cdr import Reader, Writer, read_stamp
from ocsort_ros.messages.message import WORLD_KINDS, Kind
from ocsort_ros.messages.topic_names import CLOUD_TYPE, FFMPEG_TYPE, FOXGLOVE_TYPE
from ocsort_ros.recordings.discovery import open_sources
from test.metric_bags import published, read_tracks_3d, worst_error
from test.support import ROOT, needs

ODOM = "--set", "world.frame=odom"
REALSENSE = DRIVERS["RealSense"]


@pytest.fixture
def track(ocsort, tmp_path):
    def placed(bag, *flags):
        ocsort("track", bag, "-o", tmp_path, "--bag", "--overwrite", *ODOM, *flags)
        return read_tracks_3d(tmp_path / f"{bag.name}_tracks")

    return placed


def write_any(path, records):
    """Write topics of types that have no definition here."""
    with BagWriter(path, version=8) as writer:
        connections = {}
        for topic, message in records:
            if topic not in connections:
                type_name = message.foreign_type or message.kind.type_name
                connections[topic] = writer.add_connection(
                    topic, type_name, msgdef="", rihs01="RIHS01_"
                )
            writer.write(connections[topic], message.time_ns, message.data)
    return path


@pytest.mark.parametrize("name", DRIVERS)
def test_a_drivers_bag_gives_right_metres_without_naming_a_topic(track, ocsort, tmp_path, name):
    truth, records = published(name)
    axes = ["--set", "world.camera_axes=body"] * DRIVERS[name].has_body_axes
    frames = track(write(tmp_path / "bag", records), *axes)
    assert not ocsort.log and worst_error(frames[-1].values(), truth[-1]) < 0.15


@pytest.mark.parametrize("codec, ending", [("rvl", "compressedDepth"), ("plain", "compressed")])
def test_compressed_depth_is_found_tracked_and_replayed(track, ocsort, tmp_path, codec, ending):
    records = published("RealSense")[1]
    packed = [
        (f"{topic}/{ending}", compressed(each, codec)) if each.kind is Kind.DEPTH else (topic, each)
        for topic, each in records
    ]
    bag = write(tmp_path / "packed", packed)
    assert track(bag) == track(write(tmp_path / "raw", records)) and not ocsort.log
    replayed = answerable(open_sources(bag)[0].messages(world=WORLD_KINDS))
    assert [each for each in replayed if each.kind is Kind.DEPTH] == [
        each for _, each in records if each.kind is Kind.DEPTH
    ]


def test_the_verdict_of_eval_names_a_wrong_unit(ocsort, tmp_path):
    def in_quarters(message):
        pixels = 4 * depth.decode(message).pixels
        return message._replace(data=depth.encode(*Reader(message.data).header(), pixels))

    records = published("RealSense")[1]
    bag = write(
        tmp_path / "a", [(t, in_quarters(m) if m.kind is Kind.DEPTH else m) for t, m in records]
    )
    said = ocsort("eval", bag, "--report", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "m tall" in said and "nothing looks wrong" not in said
    assert "One thing looks wrong" in report and "world.depth_unit_metres" in report
    mended = json.loads(ocsort("eval", bag, "--json", "--set", "world.depth_unit_metres=0.00025"))
    health = mended["sequences"]["a"]["health"]
    assert (
        not health["findings"] and health["metres"]["placed"] == health["metres"]["sightings"] > 0
    )


def test_a_point_cloud_in_place_of_depth_is_named(ocsort, tmp_path):
    cloud = [
        ("/camera/points", each._replace(foreign_type=CLOUD_TYPE))
        if each.kind is Kind.DEPTH
        else (topic, each)
        for topic, each in published("RealSense")[1]
    ]
    bag = write(tmp_path / "bag", cloud)
    assert "/camera/points, but a point cloud is not read: give the depth" in ocsort(
        "eval", bag, *ODOM
    )
    assert "give the depth image" in ocsort(
        "eval", bag, "--depth-topic", "/camera/points", status=2
    )


def test_transforms_in_a_namespace_are_pointed_to(track, ocsort, tmp_path):
    records = published("RealSense")[1]
    moved = [(f"/robot1{t}" if t.startswith("/tf") else t, each) for t, each in records]
    stray = next(each for _, each in records if each.kind is Kind.TRANSFORMS)
    bag = write(tmp_path / "bag", [("/tf", stray), *moved])
    assert not any(track(bag)) and "try --tf-topic /robot1/tf" in ocsort.log
    assert track(bag, "--tf-topic", "/robot1/tf")[-1] and not ocsort.log


def as_video(records, type_name, format_, encoder="libx264"):
    import av

    pictures = [each for _, each in records if each.kind is Kind.IMAGE]
    context = av.CodecContext.create(encoder, "w")
    context.width, context.height = images.decode(pictures[0]).size
    context.pix_fmt = "yuv420p"
    context.options = {"tune": "zerolatency", "preset": "ultrafast", "x265-params": "log-level=0"}
    for topic, message in records:
        if message.kind is not Kind.IMAGE:
            yield topic, message
            continue
        frame = av.VideoFrame.from_ndarray(images.decode(message).bgr(), "bgr24")
        (packet,), writer = context.encode(frame), Writer()
        writer.header(*Reader(message.data).header())
        if type_name == FOXGLOVE_TYPE:
            writer.blob(bytes(packet))
            writer.string(format_)
        elif type_name == FFMPEG_TYPE:
            writer.numbers("ii", context.width, context.height)
            writer.string(format_)
            writer.numbers("QBB", 0, 0, 0)
            writer.blob(bytes(packet))
        else:
            writer.string(format_)
            writer.blob(bytes(packet))
        ending = "/ffmpeg" if type_name == FFMPEG_TYPE else ""
        yield topic + ending, message._replace(data=writer.finish(), foreign_type=type_name)


@needs("av")
@pytest.mark.parametrize(
    "form",
    [
        (FFMPEG_TYPE, "h264_nvenc"),
        (FOXGLOVE_TYPE, "h264"),
        (FOXGLOVE_TYPE, "h265", "libx265"),
        (Kind.COMPRESSED_IMAGE.type_name, "h264"),
    ],
)
def test_a_video_in_a_bag_gives_its_pictures(tmp_path, form):
    records = published("RealSense")[1]
    (source,) = open_sources(write_any(tmp_path / "bag", as_video(records, *form)))
    found = [each for each in source.messages() if each.kind is Kind.IMAGE]
    sent = [each for _, each in records if each.kind is Kind.IMAGE]
    assert [read_stamp(each.data) for each in found] == [read_stamp(each.data) for each in sent]
    grays = [images.decode(each[-1]).gray().astype(int) for each in (found, sent)]
    assert np.abs(grays[0] - grays[1]).mean() < 5


@needs("av")
def test_a_video_that_cannot_be_read_is_named_with_the_remedy(ocsort, tmp_path, monkeypatch):
    def log(name, records):
        ocsort("track", write_any(tmp_path / name, records), "-o", tmp_path)
        return ocsort.log

    records = published("RealSense")[1]
    video = list(as_video(records, FFMPEG_TYPE, "libx264"))
    first = next(each for each in video if each[1].foreign_type == FFMPEG_TYPE)
    assert "may lack a key frame" in log("late", [each for each in video if each is not first])
    assert "image_transport republish" in log("other", as_video(records, FOXGLOVE_TYPE, "vp9"))
    monkeypatch.setitem(sys.modules, "av", None)
    said = log("without", video)
    assert f"{REALSENSE.image_topic}/ffmpeg" in said and "pip install av" in said


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_disk_that_takes_no_more_gives_one_line_and_leaves_nothing(ocsort, tmp_path, storage):
    bag, limits = ROOT / "test/stored/version_2/drive", resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (16384, limits[1]))
    try:
        ocsort("track", bag, "-o", tmp_path, "--bag", "--storage", storage, status=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ocsort.log.count("\n") == 1 and not list(tmp_path.iterdir())
