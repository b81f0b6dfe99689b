"""The default is right, with no settings, in what breaks trackers in the field."""

import pytest

from benchmarks.situations import SITUATIONS, idf1


@pytest.mark.parametrize("situation", SITUATIONS, ids=lambda each: each.__name__)
def test_ids_are_right_at_every_size_speed_and_rate(situation):
    scores = {variant: idf1(situation, variant) for variant in SITUATIONS[situation]}
    assert not {variant: score for variant, score in scores.items() if score < 90}
