"""What one camera keeps of the objects that it does not see whole, or at all."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ocsort_ros.world import footprints
from ocsort_ros.world.config import ObjectsConfig
from test.world.test_ranges import Follower, box_of, changed, on_floor, track

AHEAD = on_floor(1.0)
PERSON = 0.3, 0.5, 1.72


def turned(yaw):
    turn = Rotation.from_euler("z", yaw).as_matrix()
    return changed(AHEAD, pose=turn @ AHEAD.viewpoint.pose)


def person_at(x, y, view=AHEAD):
    return box_of(view, x, y, *PERSON)


def standing(x=4.0, y=0.0, **options):
    follower = Follower("person")
    follower.show(person_at(x, y), AHEAD, frames=15, **options)
    return follower


def flat(metres):
    return np.full((48, 64), metres, np.float32)


def show_all(follower, places, numbers):
    """Show several people in one frame."""
    tracks = track(person_at(*places[0]), "person")
    for name in tracks.__slots__:
        setattr(tracks, name, getattr(tracks, name).repeat(len(places), axis=0))
    tracks.boxes[:], tracks.ids[:] = [person_at(*each) for each in places], numbers
    follower.stamp += 0.1
    follower.update(tracks, follower.stamp, AHEAD)
    return follower.objects


def test_a_walker_behind_a_screen_is_predicted_ever_less_surely_and_keeps_their_speed():
    follower, doubts = Follower("person"), []
    for y in np.arange(2, -2, -0.08):
        box = person_at(4, y)
        if y > 0:
            box[2] = min(box[2], 270)  # where the screen begins
        follower.show(box if box[2] - box[0] > 15 and y > 0 else None, AHEAD)
        objects = follower.objects
        if y < 1.2:
            (position,), (velocity,) = objects.positions, objects.velocities
            assert (
                np.hypot(*position[:2] - (4, y)) < 0.3
                and np.hypot(*velocity[:2] - (0, -0.8)) < 0.15
            )
        if objects.seconds_unseen[0] > 0.3:
            doubts.append([objects.covariances[0, 1, 1], objects.velocity_covariances[0, 1, 1]])
    assert len(doubts) > 20 and (np.diff(doubts, axis=0) > 0).all()
    follower.show(None, AHEAD, frames=20)
    assert not len(follower.objects)


@pytest.mark.parametrize("depths, frames", [(None, 20), (flat(9), 5)], ids=["floor", "depth"])
def test_what_stood_still_stays_until_a_camera_finds_its_place_empty(depths, frames):
    follower = standing()
    place = follower.objects.positions
    follower.show(None, turned(1.5), frames=100)
    np.testing.assert_allclose(follower.objects.positions, place, atol=0.02)
    assert not follower.objects.velocities.any() and follower.objects.seconds_unseen[0] > 9.9
    follower.show(None, AHEAD, depths=depths, frames=frames)
    assert not len(follower.objects)


def test_what_the_depth_shows_to_be_hidden_stays_for_as_long_as_is_set():
    follower = standing()
    follower.show(None, AHEAD, depths=flat(2), frames=100)
    assert len(follower.objects) == 1
    follower.tracker.config = ObjectsConfig(still_seconds=10.5)
    follower.show(None, AHEAD, depths=flat(2), frames=10)
    assert not len(follower.objects)


@pytest.mark.parametrize("edge, share", [(3, -0.5), (1, 0.3), (0, 0.5), (2, -0.5)])
def test_a_box_that_loses_a_part_moves_nothing(edge, share):
    follower, box = standing(), person_at(4, 0)
    place = follower.objects.positions
    box[edge] += share * (box[2:] - box[:2])[edge % 2]
    follower.show(box, AHEAD, frames=15)
    np.testing.assert_allclose(follower.objects.positions, place, atol=0.1)
    assert np.linalg.norm(follower.objects.velocities) < 0.05


@pytest.mark.parametrize("name", ["person", "0"])
def test_someone_first_seen_behind_a_counter_is_placed_by_their_head_and_width(name):
    follower, box = Follower(name), person_at(4.5, 0)
    box[3] = 250
    follower.show(box, AHEAD, frames=5)
    assert follower.objects.positions[0, 0] == pytest.approx(4.5, abs=0.4)


@pytest.mark.parametrize("size", [(0.5, 0.5, 0.9), (0.3, 0.3, 0.5)], ids=["drum", "cone"])
@pytest.mark.parametrize("elevation, pitch", [(0.8, 0.05), (1.4, 0.2), (2.5, 0.45)])
def test_a_low_narrow_thing_is_not_taken_for_a_part_of_a_person(size, elevation, pitch):
    view = on_floor(elevation, pitch)
    placed = Follower("obstacle").show(box_of(view, 4, 0.4, *size), view, frames=10)
    np.testing.assert_allclose(placed.positions, [[4, 0.4, size[2] / 2]], atol=0.15)


def test_someone_who_fills_the_picture_is_an_obstacle_though_they_have_no_range():
    follower = Follower("person")
    assert not len(follower.show((200, 0, 440, 480), AHEAD, frames=3))
    assert follower.objects.positions[0, 0] == pytest.approx(0.9, abs=0.3)


@pytest.mark.parametrize("y, number", [(0, 7), (2.5, 1)], ids=["a new id", "the id elsewhere"])
def test_a_returner_is_one_object_under_the_id_of_their_track(y, number):
    follower = standing()
    follower.show(None, turned(1.5), frames=50)
    follower.show(person_at(4, y), AHEAD, number=number)
    assert follower.objects.ids.tolist() == [number]
    assert follower.objects.positions[0, 1] == pytest.approx(y, abs=0.2)
    assert np.linalg.norm(follower.objects.velocities) < 0.1


def test_ids_that_change_places_move_nobody():
    follower, places = Follower("person"), [(4, 0.5), (5, -0.5)]
    for _ in range(10):
        objects = show_all(follower, places, [1, 2])
    after = show_all(follower, places, [2, 1])
    np.testing.assert_allclose(after.positions, objects.positions[::-1], atol=0.05)
    assert abs(after.velocities).max() < 0.05


@pytest.mark.parametrize("has_floor", [True, False])
def test_footprints_are_closed_outlines_at_shin_height_in_a_frame_on_the_robot(has_floor):
    view, follower = on_floor(1.0, x=100), Follower("person")
    view = view if has_floor else changed(view, ground_frame="", ground=np.eye(3, 4))
    follower.show(person_at(103, 0, view), view, position=(0, 0.14, 3), frames=3)
    objects = follower.objects
    (frame_id, points), (same, ring) = (
        footprints.outlines(objects, objects.viewpoint),
        footprints.ring(objects.viewpoint),
    )
    assert frame_id == same == ("base" if has_floor else "optical")
    if not has_floor:
        points, ring = (each @ view.viewpoint.pose[:, :3].T + (0, 0, 1) for each in (points, ring))
    np.testing.assert_allclose([*points[:, 2], *ring[:, 2]], 0.25)
    np.testing.assert_allclose(np.hypot(points[:, 0] - 3, points[:, 1]), 0.26, atol=0.03)
    for outline in (points, ring):
        assert np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1).max() < 0.05
