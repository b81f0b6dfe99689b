"""Videos are read as a player shows them, under each release of PyAV."""

import struct
from fractions import Fraction

import numpy as np
import pytest

from ocsort_ros import InputError
from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.recordings.video_reader import Video
from ocsort_ros.recordings.video_writer import VideoWriter

av = pytest.importorskip("av")

BGR = np.array([110, 40, 220])
STORED = np.zeros((32, 64, 3), np.uint8)
STORED[:16, :16] = BGR


def write(path, pixel_aspect=1, **options):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 5, options={"qp": "1", **options})
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 64, 32, "yuv420p"
        encoder.sample_aspect_ratio = Fraction(pixel_aspect)
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(STORED, format="bgr24")))
        file.mux(stream.encode())
    return path


def shown(path):
    return [shot.picture.bgr() for shot in Video(path).shots()][-1]


def matrix(a, b, c, d):
    return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ((-1, 0, 0, 1), np.fliplr(STORED)),
        ((1, 0, 0, -1), np.flipud(STORED)),
        ((-1, 0, 0, -1), np.rot90(STORED, 2)),
        ((0, 1, -1, 0), np.rot90(STORED, -1)),  # a phone held upright
        ((0, -1, 1, 0), np.rot90(STORED)),
        ((0, 1, 1, 0), STORED.swapaxes(0, 1)),
        ((0, -1, -1, 0), np.rot90(STORED, 2).swapaxes(0, 1)),
    ],
)
def test_a_video_is_turned_and_mirrored_as_it_says(tmp_path, stated, expected):
    video = write(tmp_path / "a.mp4")
    before, _, after = video.read_bytes().rpartition(matrix(1, 0, 0, 1))  # the track's
    video.write_bytes(before + matrix(*stated) + after)
    assert np.array_equal(shown(video)[..., 2] > 130, expected[..., 2] > 130)


@pytest.mark.parametrize(("name", "aspect"), [("a.mp4", 2), ("a.ts", 2), ("a.mkv", 0.75)])
def test_pixels_are_made_square(tmp_path, name, aspect):
    pixels = shown(write(tmp_path / name, pixel_aspect=aspect))
    assert pixels.shape[:2] == (32, 64 * aspect) and (pixels[0, :, 2] > 130).sum() == 16 * aspect


@pytest.mark.parametrize("full_range", ["off", "on"])
@pytest.mark.parametrize(
    ("space", "red", "blue"),
    [("bt709", 0.2126, 0.0722), ("smpte170m", 0.299, 0.114), ("bt2020nc", 0.2627, 0.0593)],
)
def test_colours_follow_the_videos_own_space_and_range(tmp_path, space, red, blue, full_range):
    tags = {"x264-params": f"colormatrix={space}:fullrange={full_range}"}
    video = write(tmp_path / "a.h264", **tags)
    with av.open(str(video)) as file:
        y, u, v = (bytes(plane)[0] for plane in next(file.decode()).planes)
    if full_range == "off":
        y, u, v = (y - 16) * 255 / 219, 128 + (u - 128) * 255 / 224, 128 + (v - 128) * 255 / 224
    b, r = y + 2 * (1 - blue) * (u - 128), y + 2 * (1 - red) * (v - 128)
    g = (y - red * r - blue * b) / (1 - red - blue)
    np.testing.assert_allclose(shown(video)[0, 0], [b, g, r], atol=3)


def test_a_colour_space_that_cannot_be_converted_is_named_with_the_file(tmp_path):
    video = write(tmp_path / "odd.h264", **{"x264-params": "colormatrix=YCgCo"})
    with pytest.raises(InputError, match=r"odd\.h264: .*YCgCo.*BT\.709"):
        shown(video)


def test_a_written_video_states_its_colours(tmp_path):
    with VideoWriter(tmp_path / "a.mp4", 5) as writer:
        writer.write(STORED)
    with av.open(str(tmp_path / "a.mp4")) as file:
        assert next(file.decode()).colorspace == 6  # BT.601, where players would guess BT.709
    np.testing.assert_allclose(shown(tmp_path / "a.mp4")[4, 4], BGR, atol=6)


def test_a_sequences_own_video_is_read_in_the_same_way(tmp_path):
    (tmp_path / "det").mkdir()
    (tmp_path / "det/det.txt").write_text("3,-1,0,0,32,16,0.9\n")
    write(tmp_path / "video.m2ts", pixel_aspect=2)
    (source,) = open_sources(tmp_path)
    assert source.fps == 5 and [each.picture.size for each in source.frames()] == [(128, 32)] * 3


def test_a_bags_video_in_such_a_colour_space_is_named_too(tmp_path):
    pytest.importorskip("rosbags")
    from ocsort_ros.recordings.bags.writer import write_bag

    video = write(tmp_path / "odd.h264", **{"x264-params": "colormatrix=YCgCo:bframes=0"})
    with av.open(str(video)) as file, write_bag(tmp_path / "bag") as record:
        for packet in file.demux():
            writer = Writer()
            writer.header(10**9, "eye")
            writer.string("h264")
            writer.blob(bytes(packet))
            record("/eye/compressed", Message(Kind.COMPRESSED_IMAGE, writer.finish(), 10**9))
    with pytest.raises(InputError, match=r"bag, /eye/compressed: .*YCgCo"):
        list(open_sources(tmp_path / "bag")[0].shots())
