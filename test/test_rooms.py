"""The fusion's scores on the recorded rooms do not regress."""

import numpy as np
import pytest

from benchmarks import crowds, fusion, rooms
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.metres import Demand
from test.support import needs

pytestmark = [needs("trackeval"), pytest.mark.usefixtures("data")]

# The least mean MOTA and IDF1 of a room and a jittered copy. One id switch moves IDF1 by several.
FLOORS = {
    "cmc1-frcnn": (98.5, 97),
    "cmc2-fairmot": (97, 85),
    "cmc2-frcnn": (96, 82),
    "terrace": (80, 45),
}


@pytest.mark.parametrize("name", FLOORS)
def test_the_fusion_finds_the_people_of_a_room_and_keeps_their_ids(name):
    copies = [rooms.Room(name, seed) for seed in range(2)]
    found = [fusion.fuse(room)[0] for room in copies]
    scores = list(map(fusion.score, copies, found))
    means = np.mean([(each["MOTA"], each["IDF1"]) for each in scores], axis=0)
    assert (means >= FLOORS[name]).all(), means
    share, semi_axis = fusion.labels_inside(copies[0], found[0])
    assert share >= (0.75 if name == "terrace" else 0.88) and semi_axis < 0.35


@pytest.mark.parametrize("name", FLOORS)
def test_a_camera_of_the_right_height_is_never_doubted(name):
    room = rooms.Room(name, 0)
    for camera in range(len(room.names)):
        stream = CameraStream(Settings.build(crowds.FRAMES))
        stream.demand = Demand.MEASUREMENTS
        for message in room.messages(camera):
            list(stream.push(message))
        assert not stream.health.counts["camera_height"] and stream.health.counts["placed_tracks"]
