"""An id lasts the whole encounter, and goes to nobody else."""

import numpy as np
import pytest

from ocsort_ros import InputError, Tracker
from ocsort_ros.basics.limits import MAX_AWAY
from test.tracking.scenes import Show, box


class Room(Show):
    """People with noisy embeddings, who are told apart by number."""

    def __init__(self, seed=0, length=32, **overrides):
        super().__init__(fps=10, **overrides)
        self.rng, self.length, self.away = np.random.default_rng(seed), length, []

    def looks(self, people):
        own = [np.random.default_rng(1000 + each).normal(0, 1, self.length) for each in people]
        return np.reshape(own, (-1, self.length)) + self.rng.normal(0, 0.2, (len(own), self.length))

    def walk(self, person, start, end, frames=25, depth=None):
        """Return the ids that someone has on the way, in order."""
        ids = []
        for x in np.linspace(start, end, frames):
            positions = None if depth is None else [[x / 100, 0, depth]]
            tracks = self(box(x), embeddings=self.looks([person]), positions=positions)
            ids += tracks.ids.tolist()
            self.away += tracks.seconds_away[tracks.seconds_away > 0].tolist()
        return list(dict.fromkeys(ids))

    def wait(self, seconds):
        self.hold(embeddings=[], frames=round(seconds / self.period))


@pytest.mark.parametrize("length", [8, 32, 512])
@pytest.mark.parametrize("place", [250, 1500])
def test_a_lone_returner_is_shown_with_the_old_id_anywhere(length, place):
    room = Room(length=length)
    assert room.walk(1, 0, 250) == [1]
    room.wait(20)
    assert room.walk(1, place, place - 250) == [1]
    assert room.away == [pytest.approx(20, abs=0.6)] and room.tracker.counts["returns"] == 1


@pytest.mark.parametrize("seconds", [1, 2, 20])
def test_a_stranger_who_carries_on_the_walk_gets_an_id_of_their_own(seconds):
    room = Room()
    room.walk(1, 0, 240)
    room.wait(seconds)
    start = 250 + 100 * seconds
    assert room.walk(2, start, start + 240) == [2]


@pytest.mark.parametrize(("memory", "found"), [(30, [1]), (10, [2]), (0, [2])])
def test_memory_seconds_is_how_long_someone_is_remembered(memory, found):
    room = Room(memory_seconds=memory)
    room.walk(1, 0, 250)
    room.wait(20)
    assert room.walk(1, 250, 0) == found


def test_a_reset_forgets_everyone():
    room = Room()
    room.walk(1, 0, 250)
    room.wait(5)
    room.tracker.reset()
    assert room.walk(1, 250, 0) == [2]


def test_an_id_does_not_return_on_another_class():
    room = Room()
    for label, found in (("person", [1]), ("person", [1]), ("car", [2])):
        ids = [room.ids(box(0), classes=[label], embeddings=room.looks([1])) for _ in range(20)]
        assert ids[-1] == found
        room.wait(40)


@pytest.mark.parametrize("seed", range(4))
def test_people_come_and_go_with_one_id_each_and_none_twice_in_a_frame(seed):
    room, people = Room(seed), np.arange(6)
    present, places, given = np.ones(6, bool), 150.0 * people, set()
    for frame in range(600):
        if frame % 50 == 49:
            arriving, present = ~present, room.rng.random(6) < 0.6
            places[arriving] = room.rng.uniform(0, 900, arriving.sum())
        places += 4
        here = people[present]
        boxes = [box(places[each], 150 * each) for each in here]
        ids = room.ids(*boxes, embeddings=room.looks(here))
        shown = [each for each in ids if each]
        assert len(set(shown)) == len(shown)
        given |= {(person, each) for person, each in zip(here, ids, strict=True) if each}
    assert sorted(given) == [(person, person + 1) for person in people]


@pytest.mark.parametrize("seed", range(4))
def test_views_that_differ_more_by_chance_than_by_person_give_few_wrong_ids(seed):
    """A general image network's are such."""
    room, people = Room(seed), np.arange(6)
    *own, shared = np.random.default_rng(seed).normal(0, 1, (7, room.length))
    present, places, given = np.ones(6, bool), 150.0 * people, set()
    for frame in range(900):
        if frame > 200 and frame % 50 == 49:
            arriving, present = ~present, room.rng.random(6) < 0.6
            places[arriving] = room.rng.uniform(0, 900, arriving.sum())
        places += 4
        here = people[present]
        looks = 3 * shared + np.array(own)[here] + room.rng.normal(0, 1.5, (len(here), room.length))
        ids = room.ids(*(box(places[each], 150 * each) for each in here), embeddings=looks)
        given |= {(each, person) for each, person in zip(ids, here, strict=True) if each}
    wrong, missed = len(given) - len(dict(given)), len(dict(given)) - len(people)
    assert wrong <= 2 and room.tracker.counts["returns"] > missed / 3


def test_a_swap_that_happened_without_looks_is_undone_once_they_are_back():
    room = Room()
    for gap in range(300, 0, -12):
        room.ids(box(-gap), box(gap), embeddings=room.looks([1, 2]) * (gap > 40))
    ids = [
        room.ids(box(-gap), box(gap), embeddings=room.looks([1, 2]) * (gap > 40))
        for gap in range(0, 300, 12)
    ]
    assert ids[3] == [2, 1] and ids[-1] == [1, 2]
    assert room.tracker.counts["corrections"] > 0


def test_the_gallery_is_bounded_and_keeps_the_latest():
    room = Room(memory_seconds=10_000)
    room.period = 1.0
    for first in range(0, 300, 20):
        people = range(first, first + 20)
        for _ in range(5):
            ids = room.ids(*(box(200 * n) for n in range(20)), embeddings=room.looks(people))
        room.now += 100
    room.wait(2)
    assert ids == list(range(281, 301))
    assert [each.id for each in room.tracker._state.gallery.away] == [*range(301 - MAX_AWAY, 301)]


@pytest.mark.parametrize(("depth", "found"), [(4, [1]), (8, [2])])
def test_a_twin_who_cannot_have_got_there_is_a_stranger(depth, found):
    room = Room()
    room.walk(1, 0, 240, depth=4)
    room.wait(1)
    assert room.walk(1, 350, 590, depth=depth) == found


@pytest.mark.parametrize(("depths", "found"), [((3, 5), [1, 2]), ((np.nan, np.nan), [2, 1])])
def test_range_keeps_two_who_meet_and_turn_back_apart(depths, found):
    show = Show(fps=10)
    for gap in [*range(120, 0, -6), *range(0, 120, 6)]:
        positions = np.column_stack([[-gap / 100, gap / 100], [0, 0], depths])
        ids = show.ids(box(-gap), box(gap), positions=positions)
    assert ids == found


@pytest.mark.parametrize(("there", "found"), [([2, 1, 0], [1]), ([2, -3, 0], [2])])
def test_someone_who_stands_is_expected_at_that_place_in_the_world(there, found):
    show = Show(fps=10)
    for frame in range(30):  # the camera turns away, and later comes round from the other side
        show(box(15 * frame), positions=[[2, 1, 0]])
    show.hold(frames=100)
    assert show.hold(box(-500), positions=[there]) == found


def test_one_wild_position_costs_no_id():
    show = Show(fps=10)
    ids = [show.ids(box(5 * n), positions=[[0, 0, 9 if n == 20 else 3]]) for n in range(40)]
    assert ids == [[1]] * 40


@pytest.mark.parametrize("positions", [[[1, 2]], [1, 2, 3], [[1, 2, 3]] * 2, "near"])
def test_positions_of_a_wrong_shape_are_refused(positions):
    tracker = Tracker()
    with pytest.raises(InputError, match="positions"):
        tracker.update([box(0)], [0.9], positions=positions)
    assert not len(tracker.live_tracks())


@pytest.mark.parametrize("seed", range(6))
def test_any_embeddings_and_positions_leave_the_tracks_sound(seed):
    room, values = Room(seed), [0, 1, -1, 0.3, 1e-200, 1e14, 1e300, np.nan, np.inf]
    for _ in range(150):
        count, length = room.rng.integers(0, 5), room.rng.choice([1, 4, 4, 4, 4, 4, 200])
        boxes = [box(x) for x in room.rng.choice([0, 10, 30, 300], count)]
        room.now += room.rng.choice([0, 0, 0, -0.1, 5])
        looks, positions = (room.rng.choice(values, (count, n)) for n in (length, 3))
        tracks = room(*boxes, embeddings=looks, positions=positions)
        assert len(set(tracks.ids)) == len(tracks) and tracks.ids.all()
        assert np.isfinite([*tracks.boxes.ravel(), *tracks.seconds_away]).all()


@pytest.mark.parametrize("missed", [1, 4])
def test_new_looks_alone_do_not_end_a_track_that_is_plainly_followed(missed):
    room = Room()
    room.walk(1, 0, 240)
    room.wait(missed * room.period)
    assert room.walk(2, 250 + 10 * missed, 490 + 10 * missed) == [1]
