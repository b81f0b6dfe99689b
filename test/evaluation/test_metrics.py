import numpy as np
import pytest

from ocsort_ros.evaluation import metrics, quick_hota
from ocsort_ros.recordings.box_table import Labelled, Rows
from test.support import needs

pytestmark = needs("trackeval")


def jumble(rng, classes):
    """Return 12 frames of boxes that overlap in every way; some frames are empty."""
    parts = []
    for frame in range(1, 13):
        ids = rng.choice(9, rng.integers(0, 6), replace=False)
        corners = rng.uniform(0, 12, (len(ids), 2))
        boxes = np.hstack([corners, corners + 20])
        parts.append(Rows.of_frame(frame, ids, boxes, ids * 1.0, rng.choice(classes, len(ids))))
    return Rows.join(parts)


def sequences(seed):
    rng = np.random.default_rng(seed)
    kinds = ["", "", "", "ignored", "distractor"]
    pairs = [(Labelled(jumble(rng, kinds), np.arange(1, 13)), jumble(rng, [""])) for _ in "ab"]
    return [*pairs, (pairs[0][0], Rows.join([]))]


@pytest.mark.parametrize("seed", range(10))
def test_the_quick_hota_is_trackevals(seed):
    pairs = sequences(seed)
    theirs = metrics.combine(metrics.score(*pair) for pair in pairs).figures["HOTA"]
    assert quick_hota.hota(pairs) == pytest.approx(theirs, abs=1e-9) and theirs > 0


@pytest.mark.parametrize("seed", range(5))
def test_idf1_is_that_of_trackevals_own_matching(seed, monkeypatch):
    from trackeval.metrics import CLEAR, Identity

    given, clear = [], CLEAR.eval_sequence
    monkeypatch.setattr(
        CLEAR, "eval_sequence", lambda self, data: given.append(data) or clear(self, data)
    )
    for pair in sequences(seed):
        ours = metrics.score(*pair).results["Identity"]
        assert ours == pytest.approx(Identity({"PRINT_CONFIG": False}).eval_sequence(given[-1]))
