"""Whether ground truth and tracks belong together, so that a score can be believed."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.box_table import Labelled, Rows
from ocsort_ros.recordings.frame_base import fit
from ocsort_ros.recordings.mot_format import UNSCORED
from ocsort_ros.recordings.recording import Source

logger = logging.getLogger(__name__)

HOW_TO_LABEL = (
    "run 'ocsort track INPUT -o out --cvat', correct the tracks in CVAT, export them as 'MOT 1.1', "
    "and give that file as --truth"
)
_MIN_EVIDENCE = 10  # boxes
_MIN_UNLABELLED = 0.05  # the share of the tracks' boxes that spoils a score noticeably
_BUSY = 0.4  # frames with so many tracks, relative to the labelled ones, are hardly empty
_UNRELATED = 0.1  # a mean IoU that boxes reach by chance
_CLEARLY_BETTER = 0.8  # the share of the misfit that is left after a shift


def truth_of(source: Source) -> Labelled | None:
    """Return a recording's ground truth, on the frames that its options say to score.

    Raises:
        InputError: It cannot be read, or has nothing to score.
    """
    truth = source.truth()
    if truth is None:
        return None
    if np.isin(truth.rows.classes, UNSCORED).all():
        raise InputError(f"the ground truth of {source.name} has nothing to score")
    if source.options.labelled_frames_only:
        return replace(truth, frames=np.unique(truth.rows.frames))
    return truth


def warn_of_mismatch(name: str, truth: Labelled, tracks: Rows) -> None:
    """Log whatever suggests that a score would measure the files and not the tracker."""
    tracks = tracks[np.isin(tracks.frames, truth.frames)]
    if not len(tracks):
        logger.warning("%s: there are no tracks to score", name)
    if len(tracks) < _MIN_EVIDENCE:
        return
    labelled = np.unique(truth.rows.frames)
    inside = np.isin(tracks.frames, labelled)
    outside = np.count_nonzero(~inside)
    busy = outside * len(labelled) > _BUSY * inside.sum() * len(np.unique(tracks.frames[~inside]))
    if busy and outside > _MIN_UNLABELLED * len(tracks):
        logger.warning(
            "%s: only %d of %d frames have ground truth, and the %.0f%% of the tracks' boxes in "
            "the others count as false; if those frames are unlabelled, add --labelled-frames",
            *(name, len(labelled), len(truth.frames), 100 * outside / len(tracks)),
        )
    if inside.sum() >= _MIN_EVIDENCE and fit(tracks[inside], truth.rows, 0, ends=True) < _UNRELATED:
        logger.warning(
            "%s: the tracks hardly touch the ground truth; check that both are of the same "
            "recording, in pixels of the same picture, with boxes of the same form",
            name,
        )
        return
    misfits = {shift: 1 - fit(truth.rows, tracks, shift) for shift in (0, -1, 1)}
    best = min(misfits, key=misfits.__getitem__)
    if misfits[best] < _CLEARLY_BETTER * misfits[0]:
        logger.warning(
            "%s: the ground truth fits the tracks much better one frame %s; check that both count "
            "their frames alike",
            *(name, "later" if best > 0 else "earlier"),
        )
