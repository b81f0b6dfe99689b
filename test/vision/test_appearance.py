import numpy as np
import pytest

from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.settings import Settings
from ocsort_ros.vision.appearance import Embedder, make_embedder
from ocsort_ros.vision.config import AppearanceConfig
from test.vision.pictures import BLUE, NO_BOXES, RED, painted, save_model


@pytest.fixture(params=["histogram", "onnx"])
def config(request, tmp_path):
    model = save_model(tmp_path / "m.onnx") if request.param == "onnx" else ""
    return AppearanceConfig(method=request.param, model=model)


def columns(count):
    return np.array([[40.0 * index, 20, 40 * index + 30, 100] for index in range(count)])


@pytest.mark.parametrize("method", ["none", "file"])
def test_methods_without_pictures_have_no_embedder(method):
    assert make_embedder(AppearanceConfig(method=method)) is None


def test_like_colours_are_near_and_unlike_ones_far(config):
    boxes = columns(3)
    embeddings = make_embedder(config)(painted(boxes, [RED, (45, 35, 195), BLUE]), boxes)
    assert embeddings.dtype == np.float32
    np.testing.assert_allclose(np.linalg.norm(embeddings, axis=1), 1, atol=1e-6)
    assert embeddings[0] @ embeddings[1] > 0.9
    assert embeddings[0] @ embeddings[2] < 0.2


def test_empty_crops_get_zeros_and_clipped_ones_are_described(config):
    picture = painted(columns(1), [RED])
    boxes = np.array(
        [[400, 0, 500, 90], [0, 20, 30, 100], [np.nan, 0, 9, 9], [-50, 20, 30, 100], [9, 9, 9, 40]]
    )
    embed = make_embedder(config)
    embeddings = embed(picture, boxes)
    assert embeddings.any(axis=1).tolist() == [False, True, False, True, False]
    np.testing.assert_allclose(embeddings[1], embeddings[3], atol=1e-6)
    assert not embed(picture, boxes[:1]).any()
    assert embed(picture, NO_BOXES).shape == (0, embed.dimensions)


def test_features_that_are_not_finite_count_as_no_appearance():
    embed = Embedder(lambda crops: np.array([[np.nan, 1], [3, 4]]), 2)
    np.testing.assert_allclose(embed(painted([], []), columns(2)), [[0, 0], [0.6, 0.8]])


def test_the_histogram_tells_black_from_white_and_top_from_bottom():
    boxes = columns(4)
    picture = painted(boxes, [(15, 15, 15), (240, 240, 240), RED, BLUE])
    picture.pixels[60:100, 80:110], picture.pixels[60:100, 120:150] = BLUE, RED
    embeddings = make_embedder(AppearanceConfig(method="histogram"))(picture, boxes)
    assert embeddings[0] @ embeddings[1] < 0.1
    assert embeddings[2] @ embeddings[3] < 0.1


def meeting(preset, config, **more):
    """Red and blue meet unseen and turn back. Return their ids before and after, and the crops."""
    settings = {"appearance.method": config.method, "appearance.model": config.model, **more}
    pipeline = Pipeline(
        Settings.build({"preset": preset, "camera_motion.method": "none"} | settings)
    )
    ids = []
    for number, gap in enumerate(np.abs(np.arange(-240, 241, 8)) + 16, start=1):
        boxes = np.array([[130.0, 60, 190, 180]] * 2) + np.outer([-gap, gap], [0.5, 0, 0.5, 0])
        picture, boxes = painted(boxes, [RED, BLUE]), boxes[: 2 * (gap >= 40)]
        frame = Frame(number / 30, boxes, np.full(len(boxes), 0.9), picture=picture)
        tracks = pipeline.step(frame).tracks
        ids.append(tracks.ids[np.argsort(tracks.detection_indices)].tolist())
    return [ids[5], ids[-1]], pipeline.counts["crops"]


def test_the_default_needs_no_setting_to_keep_those_apart_who_meet_and_turn_back():
    assert meeting("robot", AppearanceConfig())[0] == [[1, 2], [1, 2]]


@pytest.mark.parametrize("preset", ["deep_ocsort", "robot"])
def test_objects_that_meet_and_turn_back_keep_their_ids_only_with_appearance(preset, config):
    assert meeting(preset, AppearanceConfig(method="none"))[0] == [[1, 2], [2, 1]]
    assert meeting(preset, config)[0] == [[1, 2], [1, 2]]


def test_selective_embedding_decides_the_same_from_far_fewer_crops(config):
    (ids, few), (same_ids, many) = (
        meeting("robot", config, **{"tracker.selective_embedding": on}) for on in (True, False)
    )
    assert ids == same_ids and 2 * few < many
