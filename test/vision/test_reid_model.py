import numpy as np
import pytest

from ocsort_ros.errors import ConfigError
from ocsort_ros.vision.config import AppearanceConfig
from ocsort_ros.vision.reid_model import ReidModel
from test.vision.pictures import save_model


def load(path, **settings):
    return ReidModel(AppearanceConfig(method="onnx", model=str(path), **settings))


def crop(blue, green, red):
    return np.full((30, 11, 3), (blue, green, red), np.uint8)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"shape": (1, 3, 16, 8)},
        {"shape": (8, 3, 24, 8)},
        {"shape": ("batch", 3, "height", "width")},
        {"shape": ("batch", 16, 8, 3), "axes": (1, 2)},
        {"element": "FLOAT16"},
    ],
    ids=["any batch", "batch of 1", "batch of 8", "any size", "channels last", "half precision"],
)
def test_each_crop_reaches_the_model_as_rgb_in_order(tmp_path, model):
    network = load(save_model(tmp_path / "m.onnx", **model), normalization="raw")
    features = network([crop(index, 100, 200) for index in range(37)])
    assert network.dimensions == 3
    np.testing.assert_allclose(features, [(200, 100, index) for index in range(37)], atol=0.2)


@pytest.mark.parametrize(
    ("normalization", "expected"),
    [
        ("imagenet", ((1 - 0.485) / 0.229, (0.2 - 0.456) / 0.224, -0.406 / 0.225)),
        ("unit", (1, 0.2, 0)),
    ],
)
def test_normalization(tmp_path, normalization, expected):
    network = load(save_model(tmp_path / "m.onnx"), normalization=normalization)
    np.testing.assert_allclose(network([crop(0, 51, 255)]), [expected], atol=1e-4)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"shape": ("batch", 10), "axes": (1,)}, "not .batch, 3, height, width."),
        ({"shape": ("batch", 1, 16, 8)}, "not .batch, 3, height, width."),
        ({"element": "INT32"}, "not floating point"),
        ({"extra_input": True}, "2 inputs"),
        ({"axes": (1,)}, "not one vector for each"),
        ({"axes": (0, 2)}, "not one vector for each"),
    ],
)
def test_an_unsuitable_model_is_refused_with_the_cause(tmp_path, model, cause):
    with pytest.raises(ConfigError, match=cause):
        load(save_model(tmp_path / "m.onnx", **model))


def test_a_missing_model_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="is not a file"):
        load(tmp_path / "absent.onnx")
    with pytest.raises(ConfigError, match="needs a file"):
        load("")


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 a PyTorch checkpoint"])
def test_another_kind_of_file_is_refused_in_one_line(tmp_path, capfd, content):
    pytest.importorskip("onnxruntime")
    (tmp_path / "m.onnx").write_bytes(content)
    with pytest.raises(ConfigError, match=r"\A[^\n]*cannot be loaded as ONNX[^\n]*\Z"):
        load(tmp_path / "m.onnx")
    assert capfd.readouterr() == ("", "")


def test_an_unknown_provider_is_refused_with_those_available(tmp_path):
    with pytest.raises(ConfigError, match=r"no 'Abacus'.*CPUExecutionProvider"):
        load(save_model(tmp_path / "m.onnx"), providers="Abacus, CPUExecutionProvider")
