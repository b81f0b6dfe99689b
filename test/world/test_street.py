"""What stands still keeps its place, whatever the robot does."""

import pytest

from benchmarks import crowds, street
from ocsort_ros.stream.metres import Demand


@pytest.mark.parametrize(
    "scene",
    [street.nodding(), street.nodding(1.2, seed=1), street.parked_cars()],
    ids=["a nod of 3 degrees", "a slight nod", "parked cars"],
)
def test_nothing_moves_and_nothing_is_doubled(scene):
    placed = crowds.placed_by(scene.messages(), crowds.FRAMES, Demand.OBJECTS)
    metres, speed, ids = scene.errors([each.objects for each in placed])
    assert metres < 0.3 and speed < 0.4 and ids == len(scene.places)
