"""The transform buffer against tf2's rules, and against SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from ocsort_ros.world.geometry import transforms
from ocsort_ros.world.geometry.transforms import Transform, TransformBuffer, TransformError

SECOND = 10**9


def shift(seconds, x, parent="odom", child="base"):
    return Transform(round(seconds * SECOND), parent, child, (x, 0, 0, 0, 0, 0, 1))


def buffer_of(*moving, static=()):
    buffer = TransformBuffer()
    buffer.add(static, static=True)
    buffer.add(moving)
    return buffer


def x_at(buffer, seconds, target="odom", source="base"):
    return buffer.lookup(target, source, round(seconds * SECOND))[0, 3]


@pytest.mark.parametrize("seed", range(5))
def test_any_two_frames_of_a_moving_tree_are_related_as_scipy_says(seed):
    rng, buffer, in_root = np.random.default_rng(seed), TransformBuffer(), {"0": np.eye(4)}
    for child in range(1, 7):
        parent = str(rng.integers(child))
        turns, places = Rotation.from_quat(rng.normal(size=(2, 4))), rng.normal(size=(2, 3))
        poses = list(map(tuple, np.c_[places, turns.as_quat()].tolist()))
        buffer.add(Transform(n * SECOND, parent, str(child), poses[n - 1]) for n in (1, 2))
        between = np.eye(4)
        between[:3] = np.c_[Slerp([1, 2], turns)(1.3).as_matrix(), (0.7, 0.3) @ places]
        in_root[str(child)] = in_root[parent] @ between
    for target, source in rng.choice(list(in_root), (12, 2)):
        expected = np.linalg.inv(in_root[target]) @ in_root[source]
        found = buffer.lookup(target, source, 1_300_000_000)
        np.testing.assert_allclose(found, expected[:3], atol=1e-9)


def test_it_never_extrapolates_and_says_how_far_off_it_is():
    buffer = buffer_of(shift(10, 0), shift(11, 1))
    assert [x_at(buffer, 10), x_at(buffer, 11)] == [0, 1]
    with pytest.raises(TransformError, match=r"from 'odom' to 'base' ends 0\.020 s before"):
        x_at(buffer, 11.02)
    with pytest.raises(TransformError, match=r"begins 0\.500 s after"):
        x_at(buffer, 9.5)


def test_a_static_transform_holds_at_any_time_and_zero_asks_for_the_latest():
    mounts = [shift(50, 5, "base", "camera"), shift(0, 0.5, "base", "camera")]
    buffer = buffer_of(shift(10, 0), shift(11, 1), static=mounts)
    assert x_at(buffer, 3, "/base", "camera") == 0.5
    assert x_at(buffer, 0, "odom", "camera") == 1.5


def test_only_the_links_between_the_two_frames_need_to_be_known():
    buffer = buffer_of(shift(1, 7, "map", "odom"), shift(10, 0), shift(11, 1))
    assert x_at(buffer, 10.5) == 0.5


def test_samples_may_come_out_of_order_and_a_frame_may_change_its_parent():
    buffer = buffer_of(shift(10, 0), shift(10.8, 0), shift(10.4, 2), shift(11, 9, "lift"))
    assert x_at(buffer, 10.2) == pytest.approx(1)
    assert x_at(buffer, 10.9) == 0 and x_at(buffer, 11, "lift") == 9


def test_a_jump_of_the_detections_keeps_only_the_static_transforms_and_the_new_timeline():
    buffer = buffer_of(shift(50, 1, child="arm"), shift(50, 1), static=[shift(0, 2, "base", "eye")])
    buffer.add([shift(2, 30), shift(2.1, 31)])
    assert x_at(buffer, 50) == 1
    buffer.follow(round(2.05 * SECOND), has_jumped=True)
    assert x_at(buffer, 2.05, source="eye") == pytest.approx(32.5)
    for source in ("base", "arm"):
        with pytest.raises(TransformError):
            x_at(buffer, 50, source=source)


@pytest.mark.parametrize("old", [25, 100, 1.7e9])
def test_a_restart_that_no_detections_saw_is_followed_too(old):
    buffer = buffer_of(shift(old, -9), *(shift(n / 10, n) for n in range(180, 201)))
    buffer.follow(20 * SECOND, has_jumped=False)
    assert x_at(buffer, 19.95) == pytest.approx(199.5)
    with pytest.raises(TransformError, match="ends"):  # and is not interpolated towards the old
        x_at(buffer, 20.05)


@pytest.mark.parametrize("apart", [2, 20])
@pytest.mark.parametrize("child", ["wheel", "base"])
def test_two_publishers_of_one_frame_erase_no_history(child, apart):
    buffer = TransformBuffer()
    for n in range(300, 340):
        buffer.add([shift(n / 10, n), shift(n / 10, n, child=child)])
        buffer.add([shift(n / 10 - apart, n - 10 * apart, child=child)])
        buffer.follow(n * SECOND // 10, has_jumped=False)
    assert x_at(buffer, 30.05) == x_at(buffer, 30.05, source=child) == pytest.approx(300.5)


def test_a_late_sample_is_inserted_for_ten_seconds_and_replaces_one_of_its_stamp():
    buffer = buffer_of(shift(20, 0), shift(25, 0), shift(21, 7), shift(21, 4), shift(14.9, 1))
    assert x_at(buffer, 20.5) == 2
    with pytest.raises(TransformError, match="begins"):
        x_at(buffer, 15)


def test_unconnected_frames_and_loops_are_named():
    buffer = buffer_of(shift(1, 0), static=[shift(0, 0, "a", "b"), shift(0, 0, "b", "a")])
    with pytest.raises(TransformError, match=r"'eye' has no parent, and 'base' hangs from 'odom'"):
        x_at(buffer, 1, "base", "eye")
    with pytest.raises(TransformError, match="loop through 'a'"):
        x_at(buffer, 1, source="a")


def test_what_is_no_pose_is_skipped():
    no_rotation = Transform(2 * SECOND, "odom", "base", (9.0,) + (0.0,) * 6)
    bad = [no_rotation, shift(2, np.nan), shift(2, 9, "base"), shift(2, 9, "")]
    assert x_at(buffer_of(shift(1, 1), *bad, shift(3, 3)), 2) == 2


def test_history_and_frames_are_bounded():
    buffer = buffer_of(*(shift(n / 10, n) for n in range(1, 201)))
    assert x_at(buffer, 10.1) == 101
    with pytest.raises(TransformError, match="begins"):
        x_at(buffer, 9.9)
    buffer.add(shift(20 + n / 1e4, n) for n in range(1, transforms.MAX_SAMPLES + 2))
    with pytest.raises(TransformError, match="begins"):
        x_at(buffer, 20)

    buffer.add([shift(30, 1, child=f"tag {n}") for n in range(2 * transforms.MAX_FRAMES)])
    with pytest.raises(TransformError, match="'tag 0' has no parent"):
        x_at(buffer, 30, source="tag 0")
    buffer.add([shift(30, 4)])
    assert x_at(buffer, 30) == 4
