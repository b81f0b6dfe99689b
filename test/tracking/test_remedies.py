"""Each symptom on the tuning page shows under the defaults, and its remedy there mends it.

A symptom is true or false, or has a size.
"""

import numpy as np
import pytest

from test.tracking.scenes import Show, box

A, B = np.eye(2)[:, None]


def ids_of(show, boxes, scores=(0.9,)):
    """Follow one object, which is hidden where its box is None, and return the ids that it had."""
    frames = zip(boxes, np.resize(scores, len(boxes)), strict=True)
    seen = (show() if each is None else show(each, score=score) for each, score in frames)
    return {track for tracks in seen for track in tracks.ids}


def a_very_faint_object_goes_untracked(show):
    return not show.hold(box(0), box(300), score=[0.9, 0.16], frames=90)[1]


def a_poster_gets_a_track(show):
    return show.hold(box(0), box(300), score=[0.9, 0.5], frames=90)[1]


def short_false_tracks(show):
    show.hold(box(0))
    return show.hold(box(0), box(300), frames=3)[1]


def two_tracks_on_one_object(show):
    show.hold(box(0))
    return all(show.hold(box(0), box(0, height=42)))


def a_new_id_after_a_long_occlusion(show):
    return len(ids_of(show, [None if 60 < n < 240 else box(n) for n in range(260)])) > 1


def a_new_id_after_stopping_while_hidden(show):
    path = [None if 60 < n < 95 else box(6 * min(n, 61)) for n in range(110)]
    return len(ids_of(show, path)) > 1


def a_new_id_when_the_label_changes(show):
    return show.hold(box(0), classes=["dog"]) != show.hold(box(0), classes=["person"])


def an_old_id_goes_to_the_next_car(show):
    return len(ids_of(show, [box(0)] * 90 + [None] * 300 + [box(0)] * 9)) == 1


def _jittery(show):
    noise = np.random.default_rng(0).normal(0, 1, 120)
    return [show(box(each)) for each in noise][30:]


def boxes_jitter(show):
    return np.std([each.boxes[0, 0] for each in _jittery(show)])


def velocities_are_noisy(show):
    return np.std([each.velocities[0, 0] for each in _jittery(show)])


def _set_off(show):
    show.hold(box(0), frames=60)
    return [show(box(3 * n)) for n in range(1, 11)][-1]


def boxes_lag(show):
    return abs(_set_off(show).boxes[0, 0] - box(30)[0])


def velocities_lag(show):
    return abs(_set_off(show).velocities[0, 0] - 3 * 30)


REMEDIES = {
    a_very_faint_object_goes_untracked: {"score_threshold": 0.12},
    a_poster_gets_a_track: {"score_threshold": 0.6},
    short_false_tracks: {"confirmation_matches": 4},
    two_tracks_on_one_object: {"max_birth_overlap": 0.3},
    a_new_id_after_a_long_occlusion: {"max_lost_seconds": 8},
    a_new_id_after_stopping_while_hidden: {"recovery_seconds": 1.5},
    a_new_id_when_the_label_changes: {"class_groups": "dog, person"},
    an_old_id_goes_to_the_next_car: {"max_lost_seconds": 1.5},
    boxes_jitter: {"box_smoothing": 1},
    boxes_lag: {"box_smoothing": 0},
    velocities_are_noisy: {"agility": 0.1},
    velocities_lag: {"agility": 10},
}


@pytest.mark.parametrize("symptom", REMEDIES, ids=lambda symptom: symptom.__name__)
def test_a_parameter_mends_its_symptom(symptom):
    assert symptom(Show(**REMEDIES[symptom])) < 0.9 * symptom(Show())


@pytest.mark.parametrize("is_known", [False, True])
def test_known_camera_motion_keeps_a_lone_objects_id_through_a_turn(is_known):
    show, turn = Show(), [[1, 0, 600], [0, 1, 0]]
    before = show.hold(box(0), frames=30)
    show(box(600), warp=turn if is_known else None)
    assert (show.hold(box(600)) == before) == is_known


@pytest.mark.parametrize("looks", [None, np.vstack([A, B])])
def test_appearance_keeps_neighbours_from_swapping_ids(looks):
    show = Show(fps=10)
    for gap in [*range(120, 0, -12), *range(0, 120, 12)]:  # they meet, and turn back
        ids = show.ids(box(-gap), box(gap), embeddings=looks)
    assert ids == ([2, 1] if looks is None else [1, 2])


def test_a_longer_refresh_asks_for_fewer_embeddings():
    def requests(seconds):
        show, asked = Show(embedding_refresh_seconds=seconds), []
        show.hold(box(0), embeddings=A, frames=60)  # a new track is viewed often
        show.hold(box(0), embeddings=lambda rows: asked.append(rows) or A, frames=300)
        return len(asked)

    assert requests(5) < requests(0.5) / 5
