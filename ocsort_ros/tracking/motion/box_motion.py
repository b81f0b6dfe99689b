"""Camera motion from the boxes alone: a shift that most tracks agree on is the camera's.

Shifts are measured from the tracks' predictions, so a crowd that walks steadily one way gives
none. For the same reason a lasting shift passes into the velocities, which stay the picture's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, any_of, quartiles
from ocsort_ros.tracking.association.matching import Matching, Stage
from ocsort_ros.tracking.detections import EXTENTS
from ocsort_ros.tracking.lifecycle.track_score import PROOF
from ocsort_ros.tracking.motion import kalman, truncation
from ocsort_ros.tracking.motion.compensation import Compensation
from ocsort_ros.tracking.motion.noise import innovations
from ocsort_ros.tracking.motion.warp import Shift
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import TrackTable

_QUORUM = 3  # tracks
_TOLERANCE = 0.25  # box sizes, within which a shifted track explains a detection
_SIZE_TOLERANCE = 0.25  # of the logarithm of a side
_MOST_VOTERS = 16
_MOST_PROPOSERS = 6
_MOST_CHOICES = 24  # detections of its size that each track may vote for, the nearest first
_LEAD = 1.5  # times as many tracks as agree on no shift must agree on a jump
_NEARLY = 0.8  # of the best support, with which a shorter jump is preferred
_GOOD_FIT = 0.82  # the tracks' mean IoU, at which no shift is looked for
_LARGE = 0.15  # mean box sizes


@dataclass(frozen=True)
class BoxMotion:
    """Wraps the first stage of matching. Where its matches show a large shift, it runs again."""

    stage: Stage
    compensation: Compensation
    least_shift: float

    def match(self, state: State, matching: Matching) -> None:
        """Match, and follow the camera unless a warp has done so."""
        self.stage.match(state, matching)
        table, clock = state.table, state.clock
        if clock.frame <= state.warped_frame + 1:  # the next warp may make up for a lost image
            return
        recent = table.seen_detector_frame == clock.detector_frame - 1
        if matching.fit > _GOOD_FIT * np.count_nonzero(recent):
            return
        voters = (recent & (table.track_score >= PROOF)).nonzero()[0]
        shift = _common_shift(state, matching, voters, self.least_shift)
        if shift is not None:
            self.compensation.shift(state, Shift(shift[:, None]))
            if _is_large(shift, table):
                matching.clear()
                self.stage.match(state, matching)


def _common_shift(
    state: State, matching: Matching, recent: Indices, least_shift: float
) -> Floats | None:
    """Return how far the tracks that were last seen have moved from their predictions together."""
    predicted, sudden = state.table.filter[kalman.VALUE], state.noise.sudden
    found, matches = matching.detections.data, matching.matches
    voters = recent[matches[recent] >= 0]
    ours = predicted.take(voters, 1)
    changes = innovations(ours, found[EXTENTS].take(matches[voters], 1))
    offsets = changes[:2] if sudden is None else changes[:2] - truncation.excused(changes, sudden)
    close = np.abs(offsets) < _TOLERANCE
    possible = min(len(recent), found.shape[1])
    if possible >= 2 and np.count_nonzero(close[0] & close[1]) <= possible / 2:
        jump = _jump(predicted.take(recent, 1), found[EXTENTS])
        if jump is not None:
            return jump
    if len(voters) < _QUORUM:
        return None
    shift = quartiles(offsets * ours[2:])[1]
    mean_size = ours[2:].sum() / ours[2:].size
    return shift if max(map(abs, shift.tolist())) > least_shift * mean_size else None


def _is_large(shift: Floats, table: TrackTable) -> bool:
    """Tell whether a shift is enough to change which boxes overlap best."""
    total_sizes = table.filter[kalman.VALUE, 2:].sum(1)
    return any_of(np.abs(shift) * len(table) > _LARGE * total_sizes)


def _jump(ours: Floats, theirs: Floats) -> Floats | None:
    """Find a shift too large for overlap: each track votes for every detection of its size."""
    ours = ours[:, :: 1 + ours.shape[1] // _MOST_VOTERS, None]
    offsets = theirs[:2, None] - ours[:2]  # (2, tracks, detections)
    unlike = np.abs(np.log(theirs[2:, None] / ours[2:])).max(0)
    offsets[:, unlike > _SIZE_TOLERANCE] = np.nan
    nearest = np.hypot(*offsets).argsort(1)[None, :, :_MOST_CHOICES]
    offsets = np.take_along_axis(offsets, nearest, 2)

    proposals = offsets[:, :: 1 + offsets.shape[1] // _MOST_PROPOSERS].reshape(2, -1)
    proposals = np.hstack([np.zeros((2, 1)), proposals[:, np.isfinite(proposals[0])]])
    misses = (offsets[:, None] - proposals[:, :, None, None]) / (_TOLERANCE * ours[2:, None])
    votes = np.fmax(1 - misses[0] ** 2 - misses[1] ** 2, 0.0).max(2)  # (proposals, tracks)
    support = votes.sum(1)
    # Among evenly spaced objects several shifts fit, and the shortest is the likeliest.
    lengths = np.hypot(*proposals)
    best = np.where(support >= _NEARLY * support.max(), lengths, np.inf).argmin()
    agreeing, possible = np.count_nonzero(votes[best]), min(ours.shape[1], theirs.shape[1])
    if agreeing <= max(possible / 2, 1) or support[best] <= _LEAD * support[0]:
        return None
    return proposals[:, best]
