"""The default is right, with no settings, in what breaks trackers in the field."""

import pytest

from benchmarks.situations import SITUATIONS, idf1

SEEDS = range(3)  # one for each orientation; the search of the constants sees others


@pytest.mark.parametrize("situation", SITUATIONS, ids=lambda each: each.__name__)
def test_ids_are_right_at_every_size_speed_and_rate(situation):
    scores = {seed: idf1(situation, seed) for seed in SEEDS}
    assert not {seed: score for seed, score in scores.items() if score < 90}
