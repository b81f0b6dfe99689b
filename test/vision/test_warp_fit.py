import numpy as np
import pytest

from ocsort_ros.vision.flow import Matches
from ocsort_ros.vision.geometry import warp_points
from ocsort_ros.vision.warp_fit import fit_warp
from test.vision.pictures import motion

SIZE = (480, 270)
TILTED = motion(SIZE, x=5, tilt=(0.03, 0.02))


def matches(warp, region=SIZE, count=100, outliers=0):
    rng = np.random.default_rng(0)
    before = rng.uniform(0, region, (count, 2))
    after = warp_points(warp, before)
    after[:outliers] = rng.uniform(0, SIZE, (outliers, 2))
    return Matches(before.astype(np.float32), after.astype(np.float32))


def test_outliers_do_not_move_a_homography():
    warp = fit_warp(matches(TILTED, outliers=40), SIZE, perspective=True).warp
    np.testing.assert_allclose(warp, TILTED / TILTED[2, 2], atol=1e-3)


def test_an_object_with_the_strongest_corners_does_not_move_a_homography():
    on_object, background = matches(motion(SIZE, x=-9), (200, 200), 35), matches(TILTED, count=65)
    both = Matches(
        np.r_[on_object.before + 20, background.before],
        np.r_[on_object.after + 20, background.after],
    )
    assert background.errors(fit_warp(both, SIZE, perspective=True).warp).max() < 0.1


def test_points_in_one_corner_give_a_similarity_instead_of_a_homography():
    clustered = matches(TILTED, region=(120, 90))
    warp = fit_warp(clustered, SIZE, perspective=True).warp
    assert warp[2].tolist() == [0, 0, 1]
    assert np.median(clustered.errors(warp)) < 1


@pytest.mark.parametrize(
    "implausible",
    [
        matches(TILTED, count=6),
        matches(TILTED, outliers=85),
        matches(TILTED, region=(30, 30)),
        matches(TILTED, region=(480, 0)),
        matches(motion(SIZE, zoom=3)),
        matches(motion(SIZE, zoom=0)),
        matches(np.array([[-1, 0, 480], [0, 1, 0], [0, 0, 1]])),
        matches(motion(SIZE, tilt=(1.2, 0))),
    ],
    ids=["few", "outliers", "huddled", "in a line", "zoom", "collapse", "mirror", "horizon"],
)
def test_implausible_motion_gives_no_warp(implausible):
    assert fit_warp(implausible, SIZE, perspective=True) is None
