"""The fusion's scores on the recorded rooms do not regress."""

import numpy as np
import pytest

from benchmarks import fusion, rooms
from test.support import needs

pytestmark = [needs("trackeval"), pytest.mark.usefixtures("data")]

# The least mean MOTA and IDF1 of a room and a jittered copy. One id switch moves IDF1 by several.
FLOORS = {
    "cmc1-frcnn": (98.5, 97),
    "cmc2-fairmot": (97, 85),
    "cmc2-frcnn": (96, 82),
    "terrace": (81, 40),
}


@pytest.mark.parametrize("name", FLOORS)
def test_the_fusion_finds_the_people_of_a_room_and_keeps_their_ids(name):
    copies = [rooms.Room(name, seed) for seed in range(2)]
    scores = [fusion.score(room, fusion.fuse(room)[0]) for room in copies]
    means = np.mean([(each["MOTA"], each["IDF1"]) for each in scores], axis=0)
    assert (means >= FLOORS[name]).all(), means
