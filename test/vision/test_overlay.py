import itertools

import numpy as np
import pytest

from ocsort_ros.tracking.tracks import Tracks, TrackState
from ocsort_ros.vision.config import OverlayConfig
from ocsort_ros.vision.labels import legible
from ocsort_ros.vision.overlay import Overlay, colour_of, draw
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture

BOX = (300, 200, 500, 500)


def tracks(*boxes, state=TrackState.TRACKED, name="person", velocity=(0, 0)):
    count = len(boxes)
    return Tracks(
        ids=np.arange(1, count + 1),
        boxes=np.array(boxes, dtype=float).reshape(-1, 4),
        velocities=np.tile(np.array(velocity, dtype=float), (count, 1)),
        detection_indices=np.arange(count),
        scores=np.full(count, 0.9),
        classes=np.full(count, name, dtype=object),
        states=np.full(count, state),
        ages=np.ones(count),
        seconds_unseen=np.zeros(count),
        serials=np.arange(1, count + 1),
    )


def black(width=1280, height=720):
    return ArrayPicture(np.zeros((height, width, 3), np.uint8))


def snapshot(live):
    return Overlay(OverlayConfig()).observe(live, None, 1.0)


def in_colour(image, track_id=1):
    return np.abs(image.astype(int) - colour_of(track_id)).max(axis=2) < 25


def test_a_seen_track_has_a_solid_box_and_a_lost_one_a_dashed_box():
    def share_of_edge(state):
        return in_colour(draw(snapshot(tracks(BOX, state=state)), black()))[500, 300:500].mean()

    assert share_of_edge(TrackState.TRACKED) == 1
    assert 0.3 < share_of_edge(TrackState.LOST) < 0.8
    assert share_of_edge(TrackState.TENTATIVE) == 0


def test_a_recognised_return_is_marked_for_two_seconds():
    overlay, plain = Overlay(OverlayConfig(trail_seconds=0)), draw(snapshot(tracks(BOX)), black())
    back = tracks(BOX)
    back.seconds_away[0] = 5.2
    first, later, over = (
        draw(overlay.observe(live, None, stamp), black())
        for live, stamp in ((back, 1.0), (tracks(BOX), 2.9), (tracks(BOX), 3.1))
    )
    assert (first[502:510, 300:500] == 255).all(axis=(1, 2)).any()  # a white frame around the box
    assert np.array_equal(first, later) and np.array_equal(over, plain)


def test_the_arrow_ends_where_the_object_will_be():
    image = draw(snapshot(tracks(BOX, velocity=(120, -80))), black())
    rows, columns = np.nonzero(in_colour(image)[210:490, 310:490])
    assert (310 + columns.max(), 210 + rows.min()) == pytest.approx((460, 310), abs=3)


def test_trails_stay_on_the_ground_while_the_camera_pans():
    overlay, pan = Overlay(OverlayConfig()), np.array([[1, 0, 10.0], [0, 1, 0], [0, 0, 1]])
    for step in range(21):  # the object walks down the ground, and the camera adds a drift
        shot = overlay.observe(tracks(np.add(BOX, (10 * step, -4 * step) * 2)), pan, step / 30)
    np.testing.assert_allclose(
        shot.trails.paths()[0], [(600, 500 - 4 * step) for step in range(21)]
    )
    assert in_colour(draw(shot, black()))[425:470, 600].all()


@pytest.mark.parametrize(("interval", "points"), [(0.3, 7), (0.0, 601)])
def test_trails_are_bounded_and_end_with_their_track(interval, points):
    overlay = Overlay(OverlayConfig(trail_seconds=2.0))
    shots = [overlay.observe(tracks(BOX), None, step * interval) for step in range(700)]
    assert len(shots[-1].trails.points) == points
    assert len(shots[0].trails.points) == 1
    assert not draw(overlay.observe(tracks(), None, 700 * interval), black()).any()


def test_each_trail_is_smoothed_by_itself_and_keeps_its_ends():
    overlay = Overlay(OverlayConfig())
    for step in range(20):
        jitter = np.add(BOX, (10 * step, 3 * (-1) ** step) * 2)
        shot = overlay.observe(tracks(jitter, (0, 0, 20, 30)), None, step / 30)
    points, spans = shot.trails.paths()
    walked, parked = points[spans[1]], points[spans[2]]
    assert walked[[0, -1]].tolist() == [[400, 503], [590, 497]]
    assert np.abs(walked[1:-1, 1] - 500).max() <= 1
    assert parked.tolist() == [[10, 30]] * 20


@pytest.mark.parametrize("state", [TrackState.TRACKED, TrackState.LOST])
@pytest.mark.parametrize("size", [(320, 240), (1280, 720), (1920, 1080)])
def test_every_side_of_a_box_shows_even_at_the_pictures_edge(state, size):
    live = tracks((0, 0, size[0] - 1, size[1] - 1), state=state)
    shown = in_colour(draw(snapshot(live), black(*size)))
    for side in (shown[:3], shown[-3:], shown.T[:3], shown.T[-3:]):
        assert side.any(axis=0).mean() > 0.4


def test_neighbouring_ids_have_distinct_colours():
    for first, second in itertools.combinations(map(colour_of, range(1, 9)), 2):
        assert np.abs(np.subtract(first, second)).max() > 50


@pytest.mark.parametrize(
    ("width", "height", "least"), [(320, 240, 12), (1280, 720, 20), (3840, 2160, 60)]
)
def test_a_label_grows_with_the_picture_and_stays_inside_it(width, height, least):
    image = draw(snapshot(tracks((width - 5, -30, width + 50, height))), black(width, height))
    rows = in_colour(image[: height // 4, -width // 4 : -width // 50]).any(axis=1)
    assert least <= rows.sum() < 1.5 * least


def test_labels_of_overlapping_boxes_do_not_hide_each_other():
    alone = in_colour(draw(snapshot(tracks(BOX)), black()))[:195].sum()
    both = draw(snapshot(tracks(BOX, np.add(BOX, 6))), black())
    assert in_colour(both)[:195].sum() == alone > 500


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("piéton", "pieton"),
        ("a\x00b\n\tc\u202e", "a b c"),
        ("x" * 1000, "x" * 14 + ".."),
        ("人", "\\u4eba"),
        ("\ud800", ""),
    ],
    ids=["accents", "controls", "long", "chinese", "surrogate"],
)
def test_hostile_class_names_are_drawn_legibly(name, shown):
    assert legible(name, 16) == shown
    images = [draw(snapshot(tracks(BOX, name=text)), black()) for text in (name, shown, "other")]
    assert np.array_equal(images[0], images[1])
    assert not np.array_equal(images[0], images[2])


def test_a_long_status_line_is_cut_to_fit():
    image = draw(snapshot(tracks()), black(320, 240), "many words " * 200)
    assert image[:30].max() > 150
    assert not image[30:].any()
    assert not image[:, -1].any()


def test_drawing_leaves_the_picture_alone():
    picture = black()
    assert draw(snapshot(tracks(BOX)), picture, "status").any()
    assert not picture.pixels.any()


@pytest.mark.parametrize("picture", [None, EncodedPicture(b"corrupt")])
def test_without_a_picture_the_canvas_holds_the_tracks(picture):
    shot = snapshot(tracks((1000, 500, 1200, 700)))
    assert in_colour(draw(shot, picture))[700, 1100]
    assert draw(shot, picture, size=(200, 100)).shape == (100, 200, 3)


@pytest.mark.parametrize("state", [TrackState.TRACKED, TrackState.LOST])
@pytest.mark.parametrize("picture", [None, black(1, 1), black()])
def test_extreme_tracks_and_warps_are_drawn(state, picture):
    live = tracks((-1e12, -1e12, 1e12, 1e12), (0, 0, 1e-9, 1), state=state, velocity=(1e15, 0))
    overlay = Overlay(OverlayConfig())
    for step in range(3):
        shot = overlay.observe(live, np.zeros((3, 3)), step / 30)
    assert draw(shot, picture, "status").any()


@pytest.mark.parametrize("picture", [black(), None], ids=["picture", "plain canvas"])
def test_a_reduced_drawing_shows_boxes_arrows_and_trails_in_their_places(picture):
    overlay = Overlay(OverlayConfig())
    overlay.observe(tracks((700, 200, 900, 600)), None, 1.0)
    seen = overlay.observe(tracks(BOX, velocity=(120, -80)), None, 1.1)
    mine = in_colour(draw(seen, picture, size=(1280, 720), max_side=960))
    assert mine.shape == (360, 640)
    assert mine[250, 150:250].all()
    rows, columns = np.nonzero(mine[105:245, 155:245])
    assert (155 + columns.max(), 105 + rows.min()) == pytest.approx((230, 155), abs=3)
    rows, columns = np.nonzero(mine[255:])
    assert (columns.max(), 255 + rows.max()) == pytest.approx((400, 300), abs=6)
