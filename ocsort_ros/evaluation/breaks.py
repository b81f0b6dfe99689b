"""The signs, without ground truth, that objects keep losing their ids."""

from __future__ import annotations

import numpy as np

from ocsort_ros.recordings.box_table import Rows

_BORDER = 0.25  # box sizes, within which a box is at the edge of the picture


def signs_of_breaks(tracks: Rows) -> dict[str, int]:
    """Count the tracks that begin and that end in the middle of the picture, and the most at once.

    The picture is taken to be what the boxes have covered. The first and the last frame of all
    begin and end no track.
    """
    if not len(tracks):
        return {"begun_inside": 0, "ended_inside": 0, "most_at_once": 0}
    lives, frames = tracks.by_id(), tracks.frames
    firsts, lasts = (Rows.join(life[[end]] for life in lives) for end in (0, -1))
    view = np.r_[tracks.boxes[:, :2].min(0), tracks.boxes[:, 2:].max(0)]
    return {
        "begun_inside": _count_inside(firsts.boxes[firsts.frames > frames.min()], view),
        "ended_inside": _count_inside(lasts.boxes[lasts.frames < frames.max()], view),
        "most_at_once": int(np.unique(frames, return_counts=True)[1].max()),
    }


def _count_inside(boxes: np.ndarray, view: np.ndarray) -> int:
    """Count the boxes that are clear of the edges, along each axis that they do not half fill."""
    sizes = boxes[:, 2:] - boxes[:, :2]
    is_clear = np.minimum(boxes[:, :2] - view[:2], view[2:] - boxes[:, 2:]) > _BORDER * sizes
    return int((is_clear | (2 * sizes > view[2:] - view[:2])).all(1).sum())
