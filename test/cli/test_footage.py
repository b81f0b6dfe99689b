"""`--detector`: from a video, pictures or a bag of images to tracks."""

import json
import sys
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest

from ocsort_ros.messages import images
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.vision.detection.detector import Detector
from ocsort_ros.vision.picture import ArrayPicture
from test.support import needs, read_results
from test.vision import detectors

FRAMES = 12
BOXES = [(20 + 6 * n, 30, 100 + 6 * n, 120) for n in range(FRAMES)]
PICTURES = [detectors.scene(box) for box in BOXES]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def flags(tmp_path):
    return ["--detector", detectors.end_to_end(tmp_path / "model.onnx"), "--detector-threads", 1]


@pytest.fixture
def calls(monkeypatch):
    """Count the pictures that the detector gets, and interrupt it at those in `calls.stops`."""
    detect = Detector.__call__

    def counted(self, picture):
        counted.count += 1
        if counted.count in counted.stops:
            raise KeyboardInterrupt
        return detect(self, picture)

    counted.count, counted.stops = 0, ()
    monkeypatch.setattr(Detector, "__call__", counted)
    return counted


def write_video(path, codec="libx264", milliseconds=range(0, 100 * FRAMES, 100), **options):
    av = pytest.importorskip("av")
    with av.open(str(path), "w", options=options) as file:
        stream = file.add_stream(codec, 10)
        encoder = stream.codec_context
        encoder.width, encoder.height = 400, 150
        encoder.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for pixels, time in zip(PICTURES, milliseconds, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, format="bgr24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


def write_pictures(folder):
    folder.mkdir(parents=True)
    for number, pixels in enumerate(PICTURES):
        cv2.imwrite(str(folder / f"shot{number}.png"), pixels)
    return folder


def write_images(path):
    pytest.importorskip("rosbags")
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(path) as write:
        for number, pixels in enumerate(PICTURES):
            stamp_ns = (500 + number) * 10**8
            data = images.encode_raw(stamp_ns, "eye", ArrayPicture(pixels))
            write("/camera/image_raw", Message(Kind.IMAGE, data, stamp_ns))
    return path


def write_truth(path):
    rows = [(n, 1, x1, y1, x2 - x1, y2 - y1) for n, (x1, y1, x2, y2) in enumerate(BOXES, 1)]
    np.savetxt(path, rows, "%d", ",")
    return path


def assert_follows_the_box(path, last=FRAMES):
    rows = read_results(path)
    assert rows[-1, 0] == last and len(rows) >= last - 2 and set(rows[:, 1]) == {1}
    np.testing.assert_allclose(rows[:, 2], [BOXES[int(n) - 1][0] for n in rows[:, 0]], atol=4)


WRITERS = {"clip.mp4": write_video, "clip": write_pictures, "clip.mcap": write_images}
each_input = pytest.mark.parametrize("name", WRITERS)


@each_input
def test_the_error_shows_the_command_that_then_tracks(ocsort, tmp_path, flags, name):
    WRITERS[name](tmp_path / name)
    error = ocsort("eval", name, status=2)
    assert f"ocsort track {name} --detector model.onnx -o out --video" in error
    pytest.importorskip("av")
    ocsort(*error.rpartition(": ocsort ")[2].split())
    assert_follows_the_box(tmp_path / "out/clip.txt")
    assert cv2.VideoCapture("out/clip.mp4").get(cv2.CAP_PROP_FRAME_COUNT) == FRAMES
    assert (tmp_path / "out/clip_detections.csv").read_text().count(",red box\n") == FRAMES


@needs("trackeval", "rosbags")
@each_input
def test_every_command_shares_one_run_of_the_model(ocsort, tmp_path, flags, calls, name):
    WRITERS[name](tmp_path / name)
    truth = ["--truth", write_truth(tmp_path / "gt.txt"), "--json"]
    ocsort("track", name, *flags, "-o", "out")
    score = json.loads(ocsort("eval", name, *flags, *truth))["combined"]
    assert score["IDF1"] > 90
    ocsort("convert", name, *flags, "-o", "bag")
    assert calls.count == FRAMES
    assert json.loads(ocsort("eval", "bag", *truth))["combined"] == pytest.approx(score)
    assert open_sources("bag")[0].has_pictures
    ocsort("track", "out/clip_detections.csv", "--fps", 10, "-o", "again")
    assert_follows_the_box(tmp_path / "again/clip_detections.txt")


def test_other_settings_or_pictures_are_detected_afresh(ocsort, tmp_path, flags, calls):
    track = ["track", write_pictures(tmp_path / "clip"), *flags, "-o", "out"]
    ocsort(*track)
    ocsort(*track, "--fps", 5, "--detector-threads", 2)
    assert calls.count == FRAMES
    ocsort(*track, "--detector-classes", "dog")
    assert calls.count == 2 * FRAMES and not (tmp_path / "out/clip.txt").read_text()
    (tmp_path / "clip/shot11.png").write_bytes(b"damaged")
    ocsort(*track)
    assert calls.count == 3 * FRAMES and "frame 12: the compressed image is neither" in ocsort.log
    assert_follows_the_box(tmp_path / "out/clip.txt", last=11)


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path, ocsort, flags, calls, capsys):
    from ocsort_ros.cli.main import main

    track = ["track", write_pictures(tmp_path / "clip"), *flags, "-o", "out"]
    calls.stops = [8]
    assert main(list(map(str, track))) == 130 and "7 frames are saved" in capsys.readouterr().err
    (saved,) = tmp_path.glob("cache/**/*.jsonl")
    saved.write_bytes(saved.read_bytes()[:-9])  # as a power loss leaves it
    ocsort(*track)
    assert "from frame 7" in ocsort.log and calls.count == 8 + FRAMES - 6
    assert_follows_the_box(tmp_path / "out/clip.txt")
    ocsort(*track)
    assert "using the detections that were saved" in ocsort.log


def test_a_cache_that_cannot_be_written_only_warns(ocsort, tmp_path, flags):
    (tmp_path / "cache").touch()
    ocsort("track", write_pictures(tmp_path / "clip"), *flags, "-o", "out")
    assert "cannot be saved" in ocsort.log
    assert_follows_the_box(tmp_path / "out/clip.txt")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_cache_that_fills_up_is_named_and_the_run_goes_on(ocsort, tmp_path, flags, monkeypatch):
    detect = Detector.__call__

    def fill_up(self, picture):
        (saved,) = tmp_path.glob("cache/**/*.jsonl")
        saved.unlink()
        saved.symlink_to("/dev/full")
        return detect(self, picture)

    monkeypatch.setattr(Detector, "__call__", fill_up)
    ocsort("track", write_pictures(tmp_path / "clip"), *flags, "-o", "out")
    assert ocsort.log.count(f"saved in {tmp_path}/cache/ocsort_ros/detections (No space") == 1
    assert_follows_the_box(tmp_path / "out/clip.txt")


@pytest.mark.parametrize("name", ["model.onnx.data", "weights.bin"])
def test_replaced_external_weights_are_detected_afresh(ocsort, tmp_path, flags, calls, name):
    import onnx

    model = onnx.load(flags[1])
    onnx.save(model, flags[1], save_as_external_data=True, location=name)
    track = ["track", write_pictures(tmp_path / "clip"), *flags, "-o", "out"]
    ocsort(*track)
    assert_follows_the_box(tmp_path / "out/clip.txt")
    (tmp_path / name).write_bytes(bytes((tmp_path / name).stat().st_size))
    ocsort(*track)
    assert calls.count == 2 * FRAMES and not (tmp_path / "out/clip.txt").read_text()


@needs("rosbags")
def test_photos_and_videos_in_one_folder_each_get_a_bag(ocsort, tmp_path, flags):
    write_video(write_pictures(tmp_path / "trip") / "clip.mp4")
    ocsort("convert", "trip", *flags, "-o", "bags")
    assert {bag.name: bag.length for bag in open_sources("bags")} == {"clip": 12, "trip": 12}


@needs("rosbags")
@pytest.mark.parametrize(
    ("name", "more", "last"),
    [("a.mp4", [], 2.2), ("a.mkv", [], 2.2), ("a.mkv", ["--fps", 4], 2.75)],
)
def test_times_come_from_the_container(ocsort, tmp_path, flags, name, more, last):
    write_video(tmp_path / name, milliseconds=[100 * n + 1100 * (n > 5) for n in range(FRAMES)])
    ocsort("convert", name, *flags, *more, "-o", "bag")
    assert "warning" not in ocsort.log
    times = [each.time_ns / 1e9 for each in open_sources("bag")[0].messages(pictures=False)]
    assert times[-1] - times[0] == pytest.approx(last)


def test_a_videos_tags_need_not_be_utf_8(ocsort, tmp_path, flags):
    video = write_video(tmp_path / "a.avi", "mjpeg")
    assert b"Lavf" in video.read_bytes()  # in the tag that names the encoder
    video.write_bytes(video.read_bytes().replace(b"Lavf", "Caf\xe9".encode("latin-1")))
    ocsort("track", video, *flags, "-o", "out")
    assert_follows_the_box(tmp_path / "out/a.txt")


def test_a_sequence_takes_the_models_boxes_in_place_of_its_own(ocsort, tmp_path, flags):
    write_pictures(tmp_path / "data/street/img1")
    (tmp_path / "data/street/det").mkdir()
    (tmp_path / "data/street/det/det.txt").write_text("1,-1,300,0,9,9,0.9\n")
    ocsort("track", "data", *flags, "-o", "out")
    assert_follows_the_box(tmp_path / "out/street.txt")


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "mjpeg", {"movflags": "+faststart"}),
        ("a.mkv", "mjpeg", {}),
        ("a.avi", "mjpeg", {}),
    ],
)
def test_a_cut_off_video_is_one_warning_and_the_rest_is_tracked(
    ocsort, tmp_path, flags, name, codec, options
):
    video = write_video(tmp_path / name, codec, **options)
    data = video.read_bytes()
    seventh = [at for at in range(len(data)) if data.startswith(b"\xff\xd8\xff", at)][6]
    video.write_bytes(data[: seventh + 20])
    ocsort("track", name, *flags, "-o", "out")
    assert ocsort.log.count("warning: a.") == 1 and "frames that can be read" in ocsort.log
    assert_follows_the_box(tmp_path / "out/a.txt", last=6)


def test_a_frame_that_cannot_be_decoded_is_one_warning_and_a_gap(ocsort, tmp_path, flags):
    video = write_video(tmp_path / "a.mkv", "mjpeg")
    data = bytearray(video.read_bytes())
    fifth = [at for at in range(len(data)) if data.startswith(b"\xff\xd8\xff", at)][4]
    data[fifth : fifth + 700] = bytes(700)
    video.write_bytes(data)
    ocsort("track", video, *flags, "-o", "out")
    assert ocsort.log.count("is damaged near frame 5") == 1
    assert read_results(tmp_path / "out/a.txt")[-1, :3] == pytest.approx([11, 1, 86], abs=2)


def test_bad_input_is_one_line_before_any_detecting(ocsort, tmp_path, flags, calls, monkeypatch):
    def refusal(*words):
        line = ocsort("track", *words, "-o", "out", status=2)
        assert ocsort.log == line + "\n" and not calls.count
        return line

    video = write_video(tmp_path / "clip.mp4")
    (tmp_path / "cut.mp4").write_bytes(video.read_bytes()[:-900])
    assert "cannot be read as a video" in refusal("cut.mp4", *flags)
    assert "cannot be loaded as ONNX" in refusal(video, "--detector", video)
    text = write_truth(tmp_path / "det.txt")
    assert "has no pictures" in ocsort("track", text, *flags, "-o", "out", status=2)
    assert "--detector-side needs --detector" in refusal(video, "--detector-side", 320)
    assert "min_score must be a number" in refusal(video, *flags, "--detector-min-score", 2)
    assert "overwrite the input" in ocsort("track", video, *flags, "-o", ".", "--video", status=2)
    for module in ("onnxruntime", "av"):
        monkeypatch.setitem(sys.modules, module, None)
        assert f" {module}' as docs/install.md shows" in refusal(video, *flags)


@needs("trackeval")
def test_a_bags_detections_give_way_and_its_truth_stays(ocsort, tmp_path, flags):
    bag = write_images(tmp_path / "camera")
    ocsort("convert", bag, *flags, "--detector-classes", "dog", "-o", "empty")
    assert open_sources("empty")[0].camera_topic == "/camera/image_raw"
    write_pictures(tmp_path / "street/img1")
    (tmp_path / "street/gt").mkdir()
    write_truth(tmp_path / "street/gt/gt.txt")
    ocsort("convert", "street", *flags, "--detector-classes", "dog", "-o", "labelled")
    assert json.loads(ocsort("eval", "labelled", "--json"))["combined"]["IDF1"] == 0
    assert json.loads(ocsort("eval", "labelled", *flags, "--json"))["combined"]["IDF1"] > 90
