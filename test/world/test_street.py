"""What stands still keeps its place, whatever the robot does."""

import numpy as np
import pytest

from benchmarks import crowds, street
from ocsort_ros.stream.metres import Demand


def objects_of(scene):
    return [
        each.objects for each in crowds.placed_by(scene.messages(), crowds.FRAMES, Demand.OBJECTS)
    ]


@pytest.mark.parametrize("scene", [street.nodding(), street.nodding(1.2, seed=1)])
def test_a_nod_moves_nobody(scene):
    metres, speed, ids = scene.errors(objects_of(scene))
    assert metres < 0.3 and speed < 0.4 and ids == 2


def test_a_parked_car_that_slides_out_of_the_picture_stays():
    scene = street.parked_cars()
    found = objects_of(scene)
    assert max(np.linalg.norm(each.velocities[each.row(1)]) for each in found if len(each)) < 0.1
    metres, speed, ids = scene.errors(found)
    assert metres < 0.3 and ids == 3
    assert speed < 1  # for a moment, as a car comes out from behind another
