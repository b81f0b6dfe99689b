"""Both forms of the tracker bear extreme input, and they give the same results."""

import subprocess
import sys

import numpy as np
import pytest

from ocsort_ros.version import IS_COMPILED
from test.support import ROOT
from test.tracking.extremes import SEEDS, digest, results


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("part", range(8))
def test_extreme_input_raises_nothing_and_gives_sound_tracks(part):
    reported = 0
    for seed in SEEDS[part::8]:
        for tracks, live in results(seed):
            reported += len(tracks)
            assert len(set(tracks.ids)) == len(set(tracks.detection_indices)) == len(tracks), seed
            assert np.isfinite(np.column_stack([live.boxes, live.velocities, live.ages])).all(), (
                seed
            )
            assert (live.boxes[:, 2:] >= live.boxes[:, :2]).all(), seed
    assert reported > 500


@pytest.mark.skipif(not IS_COMPILED, reason="needs the compiled form: run `make test-compiled`")
def test_the_compiled_form_gives_the_very_bits_of_the_source():
    def from_source(*arguments):
        return subprocess.check_output([sys.executable, "-m", *arguments], cwd=ROOT, text=True)

    assert "interpreted" in from_source("ocsort_ros", "--version")
    assert from_source("test.tracking.extremes").split() == [digest(seed) for seed in SEEDS]
