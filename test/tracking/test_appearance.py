"""Deep OC-SORT's two formulas, and what appearance decides."""

import numpy as np
import pytest

from ocsort_ros.tracking.appearance.deep_ocsort import adaptive_boost, dynamic_memory
from test.tracking.scenes import Show, box


def test_dynamic_appearance_forgets_more_the_surer_the_detection():
    # Trust is 0, 1/4, 3/4 and 1.
    found = [dynamic_memory(confidence, 0.6) for confidence in (0.6, 0.7, 0.9, 1.0)]
    assert found == pytest.approx([1.0, 0.9875, 0.9625, 0.95])


def test_adaptive_weighting_is_the_mean_of_two_capped_margins():
    similarities = np.array([[0.9, 0.1, 0.2], [0.6, 0.5, 0.3]])
    tracks, detections = np.indices(similarities.shape).reshape(2, -1)
    # The tracks' margins are 0.7, capped to 0.5, and 0.1; the detections' 0.3, 0.4 and 0.1.
    found = adaptive_boost(tracks, detections, similarities.ravel(), cap=0.5)
    assert found == pytest.approx([0.4, 0.45, 0.3, 0.2, 0.25, 0.1])
    assert adaptive_boost(tracks[:1], detections[:1], np.array([0.9]), cap=0.5) == [0]


@pytest.mark.parametrize("vector", [[0, 0], [np.nan, 1]])
def test_motion_alone_decides_for_a_box_without_an_embedding(vector):
    show = Show("deep_ocsort")
    show.hold(box(0), box(20), embeddings=np.eye(2))
    assert show.ids(box(19), box(1), embeddings=[vector, [1, 0]]) == [2, 1]


@pytest.mark.parametrize(("preset", "found"), [("robot", [2]), ("deep_ocsort", [1])])
def test_robot_does_not_give_a_missing_track_to_a_stranger(preset, found):
    show = Show(preset)
    show.hold(box(0), embeddings=[[1, 0]], frames=30)
    show.hold(embeddings=[], frames=27)
    assert show.hold(box(0), embeddings=[[0, 1]]) == found
