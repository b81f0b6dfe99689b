"""Whether an id that is shown again after a pause is on the same object.

HOTA and IDF1 price a wrong return like a missed one. A robot that follows someone does not.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ocsort_ros.evaluation.metrics import Comparison
from ocsort_ros.recordings.box_table import Labelled, Rows

PAUSE_SECONDS = 1.5
NOBODY, UNSCORED = -1, -2  # in place of an object

_ON_OBJECT = 0.4  # the IoU above which a box is an object's
_LEAST_BOXES = 3  # on either side of a pause, behind a slow detector


def objects_under(truth: Labelled, boxes: Rows, frames: Iterable[Comparison]) -> np.ndarray:
    """Return the object that each box is on, counted from 0, or NOBODY, or UNSCORED."""
    numbers = np.unique(truth.rows.ids, return_inverse=True)[1]
    objects = np.full(len(boxes), UNSCORED)
    for frame in frames:
        objects[frame.tracks] = NOBODY
        if len(frame.truth):
            is_on = frame.overlap.max(0) > _ON_OBJECT
            objects[frame.tracks[is_on]] = numbers[frame.truth[frame.overlap.argmax(0)[is_on]]]
    return objects


def judge_returns(
    stamps: np.ndarray, ids: np.ndarray, objects: np.ndarray, rate_hz: float
) -> Counter[str]:
    """Count the "right" and the "wrong" returns, given each tracked box's stamp, id and object.

    The second before a pause is compared with the second after it. A return is left out if either
    is mostly on no object.
    """
    order = np.lexsort((stamps, ids))
    stamps, ids, objects = stamps[order], ids[order], objects[order]
    is_new_id = np.diff(ids) != 0
    is_pause = np.diff(stamps) > PAUSE_SECONDS - 1e-6
    showings = np.split(objects, np.flatnonzero(is_new_id | is_pause) + 1)
    is_return = ~is_new_id[is_new_id | is_pause]
    second = max(round(rate_hz), _LEAST_BOXES)

    verdicts = Counter(right=0, wrong=0)
    for at in np.flatnonzero(is_return):
        left, came = _most_of(showings[at][-second:]), _most_of(showings[at + 1][:second])
        if left >= 0 and came >= 0:
            verdicts["right" if left == came else "wrong"] += 1
    return verdicts


def _most_of(objects: np.ndarray) -> int:
    """Return the object that has more than half of some boxes, or NOBODY."""
    winner, count = Counter(objects.tolist()).most_common(1)[0]
    return winner if 2 * count > len(objects) else NOBODY
