"""HOTA alone (Luiten et al. 2021), for searches: TrackEval's number in a fraction of its time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ocsort_ros.evaluation.metrics import best_pairs, compare
from ocsort_ros.recordings.box_table import Labelled, Rows

_THRESHOLDS = np.arange(0.05, 0.99, 0.05) - np.finfo(float).eps  # of IoU, as TrackEval has them
_STRETCHES = 10


def hota(sequences: Iterable[tuple[Labelled, Rows]]) -> float:
    """Return the combined HOTA, up to 100, of each sequence's truth and tracks."""
    return float(from_tally(np.concatenate([tally(*each) for each in sequences]).sum(axis=0)))


def from_tally(total: np.ndarray) -> np.ndarray:
    """Return the HOTA of a sum of tallies, or of each of several such sums."""
    association, boxes = total[..., 0, :], total[..., 1, :]
    return 100 * np.sqrt(association / np.maximum(boxes, 1)).mean(axis=-1)


def tally(truth: Labelled, tracks: Rows) -> np.ndarray:
    """Return what each object adds to HOTA, as (objects, 2, IoU thresholds).

    The two are the sum of the matches' association scores, and the count of matches, misses and
    false boxes. Both add up over objects and over sequences. False boxes belong to no object, so
    some stretches of time follow the objects, and hold those.
    """
    objects = len(np.unique(truth.rows.ids))
    result = np.zeros((objects + _STRETCHES, 2, len(_THRESHOLDS)))
    frames = list(compare(truth, tracks))
    if not frames:
        return result
    scored_real = np.concatenate([frame.truth for frame in frames])
    scored_found = np.concatenate([frame.tracks for frame in frames])
    real_ids, real_lives = _identities(truth.rows, scored_real)
    found_ids, found_lives = _identities(tracks, scored_found)
    stretch = objects + truth.frames.searchsorted(tracks.frames) * _STRETCHES // len(truth.frames)
    owners = np.concatenate([real_ids[scored_real], stretch[scored_found]])
    result[:, 1] = np.bincount(owners, minlength=len(result))[:, None]

    # From here on, an array has an entry for each pair of boxes that overlap.
    cells = [frame.overlap.nonzero() for frame in frames]
    parts = [
        (frame.truth[rows], frame.tracks[columns], frame.overlap[rows, columns])
        for frame, (rows, columns) in zip(frames, cells, strict=True)
    ]
    real, found, overlap = map(np.concatenate, zip(*parts, strict=True))
    couple = np.unique(real_ids[real] * len(tracks) + found_ids[found], return_inverse=True)[1]
    lives = real_lives[real] + found_lives[found]

    share = overlap / (_totals(real, overlap) + _totals(found, overlap) - overlap)
    together = _totals(couple, share)
    gain = together / (lives - together) * overlap

    sizes = [len(rows) for rows, _ in cells]
    matched = np.concatenate(
        [
            _matched(frame.overlap.shape, rows, columns, gains)
            for frame, (rows, columns), gains in zip(
                frames, cells, np.split(gain, np.cumsum(sizes)[:-1]), strict=True
            )
        ]
    )
    for at, threshold in enumerate(_THRESHOLDS):
        hits = np.flatnonzero(matched & (overlap >= threshold))
        together = _totals(couple[hits], np.ones(len(hits)))
        association = together / (lives[hits] - together)
        result[:, 0, at] = np.bincount(real_ids[real[hits]], association, len(result))
        result[:, 1, at] -= np.bincount(stretch[found[hits]], minlength=len(result))
    return result


def _identities(rows: Rows, scored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's id, counted from 0, and how many scored boxes have that id."""
    ids = np.unique(rows.ids, return_inverse=True)[1]
    return ids, np.bincount(ids[scored], minlength=len(rows))[ids]


def _totals(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return, for each value, the sum of those in its group."""
    return np.bincount(groups, values)[groups]


def _matched(
    shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    matrix, chosen = np.zeros(shape), np.zeros(shape, bool)
    matrix[rows, columns] = gains
    chosen[best_pairs(matrix)] = True
    return chosen[rows, columns]
