import numpy as np
import pytest

from ocsort_ros import InputError
from ocsort_ros.evaluation.postprocessing import LENGTH_SCALES, Post
from ocsort_ros.recordings.box_table import Rows


def track(frames, x=lambda frames: 3.0 * frames):
    frames = np.array(frames)
    boxes = x(frames)[:, None] * [1, 0, 1, 0] + [0, 0, 40, 100]
    ones = np.ones(len(frames))
    return Rows(frames, ones.astype(int), boxes, ones, np.full(len(frames), "", dtype=object))


def test_linear_interpolation_fills_only_short_gaps_of_long_tracks():
    post = Post.parse("linear")
    filled = post.fill_gaps(track([*range(1, 31), 49, 69]))
    assert filled.frames.tolist() == [*range(1, 50), 69]
    np.testing.assert_allclose(filled.boxes[:, 0], 3.0 * filled.frames)
    assert len(post.fill_gaps(track([*range(1, 30), 35]))) == 30


def test_a_gaussian_process_follows_a_curve_that_a_line_cuts():
    def wave(frames):
        return 50 * np.sin(frames / 8)

    seen, whole = track([*range(1, 35), *range(42, 80)], wave), track(range(1, 80), wave)
    miss = {
        steps: abs(Post.parse(steps).fill_gaps(seen).boxes - whole.boxes).max()
        for steps in ("linear", "gp:5")
    }
    assert miss["gp:5"] < miss["linear"] / 5


@pytest.mark.parametrize("fill", ["gp", "smooth"])
@pytest.mark.parametrize("scale", LENGTH_SCALES)
def test_every_length_scale_gives_sound_boxes_and_keeps_the_observed_ones(fill, scale):
    seen = track([frame for frame in range(1, 900) if frame % 50 < 45])
    filled = Post.parse(f"{fill}:{scale}").fill_gaps(seen)
    assert filled.frames.tolist() == list(range(1, 895))
    assert (filled.boxes[:, 2:] > filled.boxes[:, :2]).all()
    np.testing.assert_array_equal(filled.boxes[seen.frames - 1], seen.boxes)


@pytest.mark.parametrize("steps", ["cubic", "gp:7", "linear,gp"])
def test_unknown_or_clashing_steps_are_refused(steps):
    with pytest.raises(InputError, match="--post takes"):
        Post.parse(steps)
