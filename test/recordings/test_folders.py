"""All that a folder holds is used or named, in order, and as a viewer shows it."""

import cv2
import numpy as np
import pytest
from PIL import Image

from ocsort_ros import InputError
from ocsort_ros.recordings.discovery import open_sources


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "trip").mkdir()
    return tmp_path / "trip"


def write_pictures(folder, *names):
    for number, name in enumerate(names):
        Image.new("RGB", (8, 8), (20 * number,) * 3).save(folder / name)


def write_video(path):
    av = pytest.importorskip("av")
    with av.open(str(path), "w") as file:
        stream = file.add_stream("wmv2" if path.suffix == ".asf" else "mpeg2video", 25)
        stream.codec_context.width = stream.codec_context.height = 64
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_image(Image.new("RGB", (64, 64)))))
        file.mux(stream.encode())


def pictures(folder):
    return [shot.picture.bgr() for shot in open_sources(folder)[0].shots()]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_upright(folder, orientation):
    stored, exif = np.zeros((16, 32, 3), np.uint8), Image.Exif()
    stored[:8, :8], exif[0x0112] = 255, orientation
    for name in ("1.jpg", "2.png"):
        Image.fromarray(stored).save(folder / name, exif=exif.tobytes())
    viewed = cv2.imread(str(folder / "1.jpg")) > 128
    assert (orientation == 1) == np.array_equal(viewed, stored > 128)
    assert [np.array_equal(each > 128, viewed) for each in pictures(folder)] == [True, True]


@pytest.mark.parametrize(
    "names",
    [
        "IMG_1.png img_2.png IMG_3.png Img_10.png",
        "1600.0.png 1600.05.png 1600.1.png 1600.15.png 1600.2.png 1601.01.png",
        "cam1.1.png cam1.2.png cam1.10.png cam1.11.png",
        "1600.050.png 1600.100.png 1600.125.png",
        "1.png 2.bmp 3.JPG 4.tif 5.webp 10.ppm",
    ],
)
def test_frames_are_all_read_in_order(folder, names, caplog):
    write_pictures(folder, *names.split())
    levels = [round(each.mean() / 20) for each in pictures(folder)]
    assert levels == list(range(len(names.split()))) and not caplog.text


@pytest.mark.parametrize("twin", ["a1.png", "A01.jpg"])
def test_a_frame_that_is_there_twice_is_refused(folder, twin):
    write_pictures(folder, "a1.jpg", "a2.jpg", twin)
    with pytest.raises(InputError, match=f"a frame twice.*{twin}"):
        open_sources(folder)


def test_two_series_of_pictures_are_warned_of(folder, caplog):
    write_pictures(folder, "1.color.jpg", "1.depth.png", "2.color.jpg", "2.depth.png")
    open_sources(folder)
    assert "2.color.jpg and 2.depth.png" in caplog.text


def test_videos_of_any_container_and_photos_beside_them_are_all_used(folder, caplog):
    write_pictures(folder, "1.jpg", "2.jpg", "3.jpg", "4.jpg")
    for name in ("a.mxf", "b.m2ts", "c.asf"):
        write_video(folder / name)
    found = {source.name: source.length for source in open_sources(folder)}
    assert found == {"trip": 4, "a": 3, "b": 3, "c": 3} and not caplog.text


@pytest.mark.parametrize(
    ("photos", "used", "named"),
    [(1, ["a", "trip"], "0.jpg, b.heic"), (5, ["trip", "a"], "trip.mpg")],
)
def test_what_is_left_out_is_named(folder, caplog, photos, used, named):
    write_pictures(folder, *(f"{number}.jpg" for number in range(photos)))
    write_video(folder / "a.mpg")
    write_video(folder / "trip.mpg")
    (folder / "b.heic").write_bytes(b"\0\0\0\x18ftypheic")
    (folder / "notes.txt").touch()
    assert [source.name for source in open_sources(folder)] == used
    assert f"left out {named};" in caplog.text and "b.heic" in caplog.text
    assert "notes" not in caplog.text


def test_videos_among_the_frames_of_a_subfolder_are_named(folder, caplog):
    write_pictures(folder, "1.jpg", "2.jpg")
    write_video(folder / "a.mpg")
    assert [source.name for source in open_sources(folder.parent)] == ["trip"]
    assert "trip: left out a.mpg" in caplog.text
