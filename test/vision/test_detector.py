"""Each exporter's layout, on generated models that look at the picture."""

import json
import sys
from functools import partial

import numpy as np
import pytest

from ocsort_ros import InputError
from ocsort_ros.vision.detection import framing
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.detector import Detector
from ocsort_ros.vision.picture import ArrayPicture
from test.vision import detectors
from test.vision.detectors import CELLS, NAMES, scene
from test.vision.pictures import save_model

BOX = (250, 30, 330, 120)
RTDETR = detectors.ultralytics_rtdetr

# How each is made, what it is recognised as, and its name for the class.
MODELS = {
    "yolo": (detectors.yolo, "Ultralytics YOLO", "red box"),
    "any size": (partial(detectors.yolo, size=None), "Ultralytics YOLO", "red box"),
    "half precision": (partial(detectors.yolo, element="float16"), "Ultralytics YOLO", "red box"),
    "no metadata": (partial(detectors.yolo, metadata={}), "Ultralytics YOLO", "1"),
    "segment": (detectors.yolo_segment, "Ultralytics YOLO", "red box"),
    "pose": (detectors.yolo_pose, "Ultralytics YOLO", "red box"),
    "end to end": (detectors.end_to_end, "end-to-end YOLO", "red box"),
    "bare end to end": (partial(detectors.end_to_end, metadata={}), "end-to-end YOLO", "1"),
    "its RT-DETR": (partial(RTDETR, head="RTDETRDecoder"), "Ultralytics RT-DETR", "red box"),
    "no head": (RTDETR, "Ultralytics RT-DETR", "red box"),
    "its older one": (partial(RTDETR, scores=3), "Ultralytics RT-DETR", "red box"),
    "two classes": (partial(RTDETR, scores=2, names=["a", "b"]), "Ultralytics RT-DETR", "b"),
    "yolov5": (detectors.yolov5, "YOLOv5", "red box"),
    "bare yolov5": (partial(detectors.yolov5, metadata={}), "YOLOv5", "1"),
    "yolox": (detectors.yolox, "YOLOX", "1"),
    "decoded yolox": (detectors.decoded_yolox, "YOLOX", "1"),
    "rtdetr": (detectors.rtdetr, "RT-DETR or D-FINE", "1"),
    "softmax": (detectors.hugging_face, "Hugging Face DETR", "red box"),
    "sigmoid": (partial(detectors.hugging_face, softmax=False), "Hugging Face DETR", "red box"),
    "pixel mask": (
        partial(detectors.hugging_face, more=", int64[batch,64,64] pixel_mask"),
        "Hugging Face DETR",
        "red box",
    ),
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.onnx"


def load(path, **settings):
    return Detector(NetworkConfig(str(path), threads=1, **settings))


def classes(detector):
    return detector(ArrayPicture(scene(BOX))).classes


@pytest.mark.parametrize(("make", "layout", "name"), MODELS.values(), ids=MODELS)
def test_each_layout_finds_the_box_in_wide_and_tall_pictures(file, make, layout, name):
    detector = load(make(file))
    assert detector.layout.name == layout
    for box, size in ((BOX, (400, 150)), ((10, 140, 70, 230), (111, 250))):
        found = detector(ArrayPicture(scene(box, size)))
        np.testing.assert_allclose(found.boxes, [box], atol=2)
        np.testing.assert_allclose(found.scores, [0.9], atol=1e-3)
        assert found.classes == [name]
    assert detector(ArrayPicture(scene(None))).boxes.shape == (0, 4)


@pytest.mark.parametrize(
    ("placement", "expected"),
    [
        (framing.letterboxed((1920, 1080), (640, 640)), ((640, 640), (640, 360), (0, 140))),
        (framing.letterboxed((1920, 1080), (640, 640), 32), ((640, 384), (640, 360), (0, 12))),
        (framing.cornered((741, 1000), (416, 416)), ((416, 416), (308, 416), (0, 0))),
        (framing.bounded((1920, 1080), 800, 1333), ((1333, 750), (1333, 750), (0, 0))),
        (framing.bounded((480, 640), 800, 1333), ((800, 1066), (800, 1066), (0, 0))),
        (framing.letterboxed((5000, 1), (640, 640)), ((640, 640), (640, 1), (0, 319))),
    ],
)
def test_pictures_are_placed_as_their_exporters_place_them(placement, expected):
    assert placement == expected


def test_suppression_is_within_a_class_and_bad_boxes_are_dropped(file):
    def tables(f):
        table = np.zeros((CELLS, 7))
        table[:6] = [
            [100, 96, 40, 40, 0.5, 0, 0],
            [101, 96, 40, 40, 0.9, 0, 0],
            [100, 96, 40, 40, 0, 0, 0.15],
            [200, 96, 40, 40, 0, 0.05, 0],  # too weak
            [200, 10, 10, 10, 0.8, 0, 0],  # in the padding
            [250, 96, 40, 40, 0.7, 0, 0],  # over the edge
        ]
        table[6] = [np.nan, 96, 40, 40, 0.6, 0, 0]
        return {"output0": table.T * f.one}

    model = detectors.save(file, tables, metadata={"names": NAMES})
    found = load(model)(ArrayPicture(scene(None, (256, 100))))
    assert found.classes == ["cat", "cat", "dog"]
    assert found.boxes.tolist() == [[81, 30, 121, 70], [230, 30, 256, 70], [80, 30, 120, 70]]
    assert len(load(model, min_score=0.75)(ArrayPicture(scene(None, (256, 100)))).boxes) == 1


def test_classes_are_kept_by_name_or_number(file):
    detectors.yolo(file)
    assert classes(load(file, classes="dog, Red Box")) == classes(load(file, classes="1")) != []
    assert classes(load(file, classes="dog,0")) == []
    for wrong, advice in (("dogs", "did you mean 'dog'"), ("3", "run from 0 to 2")):
        with pytest.raises(InputError, match=advice):
            load(file, classes=wrong)


def test_a_model_without_names_takes_a_list_or_cocos(file):
    assert classes(load(detectors.yolo(file, classes=80, metadata={}))) == ["bicycle"]
    with pytest.raises(InputError, match=r"give numbers, or list the names in .*model\.names"):
        load(detectors.yolox(file), classes="person")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        file.with_suffix(".names").write_text("a\r\nbé\r\nc\r\n\r\n", encoding)
        assert classes(load(file)) == ["bé"]
    file.with_suffix(".names").write_text("a\nb\n")
    with pytest.raises(InputError, match="2 names, but the model has 3 classes"):
        load(file)


def test_the_side_is_for_models_that_take_any_size(file):
    detector = load(detectors.hugging_face(file), side=100)
    assert detector.layout.framing.place((400, 150)).canvas == (100, 38)
    detector = load(detectors.yolo(file, size=None), side=128)
    assert detector.layout.framing.place((400, 150)).canvas == (128, 64)
    with pytest.raises(InputError, match="takes only 256x192"):
        load(detectors.yolo(file), side=128)


@pytest.mark.parametrize(
    ("make", "canvas"),
    [
        (partial(detectors.rtdetr, size=None), (512, 512)),
        (partial(detectors.hugging_face, softmax=False), (512, 384)),
    ],
)
def test_an_rt_detrs_side_is_rounded_up_to_one_that_it_takes(file, make, canvas):
    detector = load(make(file), side=500)
    assert detector.layout.framing.place((400, 150)).canvas == canvas and classes(detector)


@pytest.mark.parametrize(
    ("do_pad", "side", "canvas", "scaled"),
    [
        (True, 0, (256, 256), (240, 90)),
        (True, 500, (512, 512), (480, 180)),
        (False, 0, (240, 90), (240, 90)),
    ],
)
def test_a_configuration_with_limits_and_padding_is_followed(file, do_pad, side, canvas, scaled):
    size, pad = {"max_height": 240, "max_width": 240}, {"height": 256, "width": 256}
    configuration = detectors.hugging_face(file).with_name("preprocessor_config.json")
    configuration.write_text(json.dumps({"size": size, "do_pad": do_pad, "pad_size": pad}))
    detector = load(file, side=side)
    tensor, placement = detector.layout.framing.prepare(scene(BOX))
    assert placement[:2] == (canvas, scaled) and np.count_nonzero(tensor) == 3 * np.prod(scaled)
    np.testing.assert_allclose(detector(ArrayPicture(scene(BOX))).boxes, [BOX], atol=2)


def test_padding_is_masked(file, monkeypatch):
    detectors.hugging_face(file, more=", int64[batch,64,64] pixel_mask")
    size, pad = {"max_height": 256, "max_width": 256}, {"height": 256, "width": 256}
    file.with_name("preprocessor_config.json").write_text(
        json.dumps({"size": size, "pad_size": pad})
    )
    detector, feeds = load(file), []
    run = detector.network._session.run
    monkeypatch.setattr(detector.network._session, "run", lambda *a: feeds.append(a[1]) or run(*a))
    assert classes(detector) == ["red box"]
    mask = feeds[0]["pixel_mask"][0]
    assert mask[:24].all() and not mask[24:].any()  # 400x150 fills 96 of 256 rows


def table_of(shape, value=0.0):
    return partial(detectors.save, tables=lambda f: {"out": np.full(shape, value) * f.one})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (save_model, r"no known layout.*\[batch, 3, 16, 8\]"),
        (partial(save_model, shape=("batch", 10), axes=(1,)), "does not take one picture"),
        (partial(save_model, shape=(8, 3, 16, 8)), "does not take one picture"),
        (partial(save_model, element="INT32"), "not floating point"),
        (table_of((197, 64)), r"no known layout.*gives out \[1, 197, 64\]"),
        (table_of((CELLS, 8), 1.0), "no known layout"),
        (table_of((7, CELLS), 40.0), "gives no boxes and scores"),
        (partial(detectors.yolo, unused=1, metadata={"task": "obb"}), "its task is obb"),
    ],
)
def test_another_model_is_refused_with_its_shapes_and_what_is_supported(file, make, cause):
    with pytest.raises(InputError, match=rf"\A[^\n]*{cause}[^\n]*Supported are[^\n]*YOLOX[^\n]*\Z"):
        load(make(file))


@pytest.mark.parametrize("content", [None, "{", "[]", '{"size": {}}', '{"image_std": NaN}'])
def test_a_missing_or_malformed_configuration_is_named(file, content):
    configuration = detectors.hugging_face(file).with_name("preprocessor_config.json")
    configuration.write_text(content) if content else configuration.unlink()
    with pytest.raises(InputError, match=r"preprocessor_config\.json"):
        load(file)


def test_a_missing_extra_is_named(file, monkeypatch):
    detectors.rtdetr(file)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r"--no-deps onnxruntime.*'detector' extra"):
        load(file)
