"""Camera motion from the boxes alone: a shift that most tracks agree on is the camera's.

Shifts are measured from the tracks' predictions, so a crowd that walks steadily one way gives
none. For the same reason a lasting shift passes into the velocities, which stay the picture's.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, any_of
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking import cuts, kalman
from ocsort_ros.tracking.detections import CENTRE, EXTENTS
from ocsort_ros.tracking.evidence import PROOF
from ocsort_ros.tracking.table import TrackTable
from ocsort_ros.tracking.uncertainty import innovations

_QUORUM = 3  # tracks
_LEAST_SHIFT = 0.011  # mean box sizes; following less would only shake a fixed camera's tracks
_TOLERANCE = 0.25  # box sizes, within which a shifted track explains a detection
_SIZE_TOLERANCE = 0.25  # of the logarithm of a side
_MOST_VOTERS = 16
_MOST_PROPOSERS = 6
_MOST_CHOICES = 24  # detections of its size that each track may vote for, the nearest first
_LEAD = 1.5  # times as many tracks as agree on no shift must agree on a jump
_SETTLING_SECONDS = 0.5  # in which a lasting shift passes into the velocities
_AGREEMENT = 0.3  # of the common speed, within which most velocities must lie to be passed on
_NEARLY = 0.8  # of the best support, with which a shorter jump is preferred
_GOOD_FIT = 0.82  # the tracks' mean IoU, at which no shift is looked for
_LARGE = 0.15  # mean box sizes


def in_place(table: TrackTable, fit: float, clock: Clock) -> bool:
    """Tell at a glance, from the sum of their overlaps, that the tracks have not moved together."""
    return bool(fit > _GOOD_FIT * np.count_nonzero(table.seen_look == clock.look - 1))


def common_shift(
    table: TrackTable, found: Floats, matches: Indices, sudden: Floats | None, clock: Clock
) -> Floats | None:
    """Return how far the tracks that were last seen have moved from their predictions together."""
    predicted = table.filter[kalman.VALUE]
    recent = ((table.seen_look == clock.look - 1) & (table.evidence >= PROOF)).nonzero()[0]
    voters = recent[matches[recent] >= 0]
    ours = predicted.take(voters, 1)
    changes = innovations(ours, found[EXTENTS].take(matches[voters], 1))
    offsets = changes[:2] if sudden is None else changes[:2] - cuts.excused(changes, sudden)
    close = np.abs(offsets) < _TOLERANCE
    possible = min(len(recent), found.shape[1])
    if possible >= 2 and np.count_nonzero(close[0] & close[1]) <= possible / 2:
        jump = _jump(predicted.take(recent, 1), found[EXTENTS])
        if jump is not None:
            return jump
    if len(voters) < _QUORUM:
        return None
    shift = _quartiles(offsets * ours[2:])[1]
    mean_size = ours[2:].sum() / ours[2:].size
    return shift if max(map(abs, shift.tolist())) > _LEAST_SHIFT * mean_size else None


def is_large(shift: Floats, table: TrackTable) -> bool:
    """Tell whether a shift is enough to change which boxes overlap best."""
    total_sizes = table.filter[kalman.VALUE, 2:].sum(1)
    return any_of(np.abs(shift) * len(table) > _LARGE * total_sizes)


def shift_tracks(table: TrackTable, shift: Floats, clock: Clock) -> None:
    """Move all that is stored for each track."""
    column = shift[:, None]
    # A young track knows little of its velocity, and takes the shift for its own at once.
    share = np.maximum(1 / table.hits, min(clock.look_period / _SETTLING_SECONDS, 1.0))
    change = column * (share / clock.look_period)
    for state in (table.filter, table.saved_filter):
        state[kalman.VALUE, :2] += column
        state[kalman.RATE, :2] += change
    table.window += column
    table.latest[CENTRE] += column
    if table.trails.size:
        table.trails[:, 1:3] += column


def common_velocity(table: TrackTable, clock: Clock) -> Floats | float:
    """Return the velocity that nearly all the seen tracks share, as a column, or else zero."""
    seen = (table.seen_frame == clock.frame) & table.confirmed
    velocities = table.filter[kalman.RATE, :2].compress(seen, 1)
    if velocities.shape[1] < _QUORUM:
        return 0.0
    low, middle, high = _quartiles(velocities)
    return middle[:, None] if np.hypot(*high - low) < _AGREEMENT * np.hypot(*middle) else 0.0


def _quartiles(vectors: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each row's quartiles, in a tenth of the time that `np.quantile` takes."""
    ranked, last = np.sort(vectors).T, vectors.shape[1] - 1
    middle = (ranked[last // 2] + ranked[(last + 1) // 2]) / 2
    return ranked[last // 4], middle, ranked[last - last // 4]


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
