"""What holds on any input."""

import dataclasses
import gc
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

from ocsort_ros import InputError, Tracker, TrackerConfig
from ocsort_ros.basics.assignment import assign
from ocsort_ros.basics.limits import MAX_DETECTIONS, MAX_TRACKS
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.basics.overlap import iou
from test.tracking.scenes import ALL_PRESETS, Show, box, history, wanderers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def choices(spec):
    if spec.low is not None:
        return st.sampled_from([spec.default, spec.type(spec.low), spec.type(spec.high)])
    return st.sampled_from(spec.choices or ([True, False] if spec.type is bool else [spec.default]))


@st.composite
def frames(draw):
    count = draw(st.integers(0, 5))
    usual = st.sampled_from([0.0, 1.0, 3.0])
    numbers = usual | st.floats() if draw(st.integers(0, 3)) == 0 else usual
    warps = arrays(float, (3, 3), elements=st.floats(-1e6, 1e6))
    return {
        "boxes": draw(arrays(float, (count, 4), elements=numbers)) + np.array([0, 0, 9, 9]),
        "scores": draw(arrays(float, count, elements=st.sampled_from([0.9, 0.4]) | numbers)),
        "classes": draw(
            st.lists(st.sampled_from(["", "a", "car"]), min_size=count, max_size=count)
        ),
        "stamp": draw(st.none() | st.floats(0, 2) | st.floats()),
        "warp": draw(st.none() | st.none() | warps),
        "embeddings": draw(st.none() | arrays(float, (count, 2), elements=numbers)),
    }


@given(
    st.sampled_from(ALL_PRESETS),
    st.fixed_dictionaries({}, optional={s.name: choices(s) for s in TrackerConfig.specs()}),
    st.lists(frames(), min_size=4, max_size=10),
)
def test_ids_and_detections_are_unique_outputs_finite_and_inputs_unchanged(preset, values, inputs):
    tracker = Tracker(TrackerConfig.preset(preset, **values))
    for frame in inputs:
        before = pickle.dumps(frame)
        tracks, live = tracker.update(**frame), tracker.live_tracks()
        assert pickle.dumps(frame) == before
        assert len(set(tracks.ids)) == len(set(tracks.detection_indices)) == len(tracks)
        assert (tracks.ids >= 1).all() and (tracks.detection_indices >= 0).all()
        for each in (tracks, live):
            assert np.isfinite(np.column_stack([each.boxes, each.velocities, each.ages])).all()
            assert (each.boxes[:, 2:] >= each.boxes[:, :2]).all()


@pytest.mark.parametrize("seed", range(3))
def test_robot_ignores_the_scale_of_coordinates_and_of_scores(seed):
    scene = wanderers(seed)
    expected = history(scene)
    for scale in (0.25, 4, 1 / 1024):
        assert history([(boxes * scale, scores) for boxes, scores in scene]) == expected
    for scale in (0.6, 100):
        scaled = [(boxes, scores * scale) for boxes, scores in scene]
        assert history(scaled) == expected
        assert history(scaled, score_threshold=0.6 * scale) == history(scene, score_threshold=0.6)


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_bad_detections_are_counted_and_change_nothing_for_the_others(preset):
    bad = [[np.nan, 0, 9, 9], [0, 0, np.inf, 9], [5, 0, 5, 9], [9, 9, 0, 0], box(0)]
    scene = wanderers(0)
    spoilt = [(np.r_[bad, boxes], np.r_[1, 1, 1, 1, np.nan, scores]) for boxes, scores in scene]
    shifted = [[(key, index + 5) for key, index in frame] for frame in history(scene, preset)]
    assert history(spoilt, preset) == shifted
    show = Show(preset)
    show(*spoilt[0][0], score=spoilt[0][1])
    assert show.tracker.counts["rejected_detections"] == 5


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_odd_boxes_are_tracked_like_any_other(preset):
    odd = [box(-5000, -5000), box(3e7, 0, 1e7, 1e7), box(0, 0, 1, 1)]
    assert Show(preset).hold(*odd) == [1, 2, 3]


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_a_shrinking_box_never_turns_inside_out(preset):
    show = Show(preset)
    for side in [*range(200, 20, -15), *[0] * 25]:
        show(*[box(0, 0, side, side)] * (side > 0))
        boxes = show.tracker.live_tracks().boxes
        assert len(boxes) and (boxes[:, 2:] > boxes[:, :2]).all()


def test_results_do_not_alias_the_state():
    show, found = Show(), []
    for boxes, scores in wanderers(0):
        tracks = show(*boxes, score=scores)
        found.append(sorted(zip(tracks.ids, tracks.detection_indices, strict=True)))
        for each in (tracks, show.tracker.live_tracks()):
            for field in dataclasses.fields(each):
                getattr(each, field.name)[...] = 0
    assert found == history(wanderers(0))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"boxes": [[0, 0, 1]]}, r"shape \(N, 4\)"),
        ({"boxes": [["left", 0, 1, 1]]}, "array of numbers"),
        ({"scores": [0.9, 0.9]}, "1 boxes need 1 scores"),
        ({"classes": ["a", "b"]}, "1 boxes need 1 classes"),
        ({"stamp": "noon"}, "stamp must be"),
        ({"warp": np.eye(2)}, "2x3 or 3x3"),
        ({"warp": np.full((2, 3), np.nan)}, "finite"),
        ({"embeddings": np.ones((2, 8))}, "one row per detection"),
        ({"boxes": [box(0)] * 999, "scores": [0.9] * 999}, "999 detections overlap"),
        ({"boxes": np.ones((MAX_DETECTIONS + 1, 4))}, f"the limit is {MAX_DETECTIONS}"),
    ],
)
def test_a_bad_argument_is_named_and_leaves_the_tracker_as_it_was(change, cause):
    show = Show()
    show.hold(box(0))
    before = pickle.dumps(show.tracker.live_tracks())
    with pytest.raises(InputError, match=cause):
        show.tracker.update(**{"boxes": [box(0)], "scores": [0.9], "stamp": 101.0} | change)
    assert pickle.dumps(show.tracker.live_tracks()) == before


def test_no_track_starts_beyond_the_limit():
    show = Show(confirmation_matches=0)
    for row in range(3):
        show(*[box(100 * n, 500 * row, 10 * 2**row) for n in range(MAX_DETECTIONS)])
    assert len(show.tracker.live_tracks()) == MAX_TRACKS
    assert show.tracker.counts["refused_births"] == 3 * MAX_DETECTIONS - MAX_TRACKS


def test_the_state_does_not_grow_with_time_or_with_new_class_names():
    show, sizes = Show(fps=3), []
    for frame in range(900):
        show(*(box(300 * n) for n in range(12)), classes=["car"] * 11 + [f"name {frame}"])
        if frame % 300 == 299:
            gc.collect()
            sizes.append(sys.getallocatedblocks())
    assert sizes[2] - sizes[1] < 100


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_a_pile_of_boxes_is_refused_and_a_crowd_as_large_is_tracked(preset):
    show = Show(preset)
    crowd = [box(100 * (n % 50), 200 * (n // 50)) for n in range(2000)]
    show.hold(*crowd, frames=2)
    with pytest.raises(InputError, match="non-maximum suppression"):
        show(*[box(n / 1000) for n in range(2000)])
    assert show.ids(*crowd) == [*range(1, 2001)]


def test_a_tangle_too_large_to_solve_exactly_is_still_matched_one_to_one():
    show = Show("sort")
    chain = [box(12 * n) for n in range(1500)]
    assert show.hold(*chain, frames=3) == [*range(1, 1501)]


@pytest.mark.parametrize("side", [300, 3000])
def test_the_shortcuts_for_crowds_find_the_same_pairs_and_the_best_assignment(side):
    (a, _), (b, _) = wanderers(side, objects=500, frames=2, side=side)
    rows, columns = np.indices((len(a), len(b))).reshape(2, -1)
    overlaps = iou(a.T[:, rows], b.T[:, columns]).reshape(len(a), len(b))
    pairs = touching_pairs(a.T, b.T)
    assert sorted(zip(*pairs, strict=True)) == [*zip(*overlaps.nonzero(), strict=True)]
    best = overlaps[linear_sum_assignment(-overlaps)].sum()
    for some in (pairs, (rows, columns)):
        gains = overlaps[some]
        assert gains[assign(*some, gains, overlaps.shape)].sum() == pytest.approx(best)
