"""Object permanence: how long an unseen track is kept, and where it is then expected.

Any track *coasts* on its prediction for a moment. One that stood still, or that the camera turned
away from, is *remembered* for long after that. One that went behind an edge is *gone*: only
something that comes out beyond that edge can be it.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, all_of, any_of
from ocsort_ros.basics.clock import Clock
from ocsort_ros.basics.limits import MAX_REMEMBERED
from ocsort_ros.tracking import cuts, kalman
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.detections import CENTRE
from ocsort_ros.tracking.table import TrackTable

_COASTING_SECONDS = 1.5
_COASTING_LOOKS = 3  # or so many of a slow detector's frames
_REMEMBERED_SECONDS = 60.0
_TENTATIVE_MISSES = 1  # looks in a row that a track survives before it is confirmed
_OVERDUE = 1.5  # intervals between looks, after which an unseen track is missing

_STILL_SPEED = 0.11  # box sizes per second
_STILL_SECONDS = 0.5  # for which a track must have been watched to count as still
_SPEED_SECONDS = 0.7  # over which a track's speed is averaged
_ASPECT_SECONDS = 3.0  # and its aspect


def coasting(table: TrackTable, clock: Clock) -> Mask:
    """Tell which tracks have been seen so lately that their predictions are worth showing."""
    return table.seen_at >= clock.horizon(_coasting_seconds(clock))


def ending(table: TrackTable, clock: Clock, config: TrackerConfig) -> Indices:
    """Return the tracks that are kept no longer."""
    learned = config.max_lost_seconds < 0
    seconds = _coasting_seconds(clock) if learned else config.max_lost_seconds
    ended = table.seen_at < clock.horizon(seconds)
    # After a gap in the stream, nobody knows what the camera has done meanwhile.
    if learned and any_of(ended) and clock.step < seconds + clock.period:
        if len(table) > MAX_REMEMBERED:
            remembered = (ended & (table.remembered_until >= clock.now)).nonzero()[0]
            longest_unseen = remembered[table.seen_at[remembered].argsort()[:-MAX_REMEMBERED]]
            table.remembered_until[longest_unseen] = 0
        ended &= table.remembered_until < clock.now
    if config.confirmation == "once" and not all_of(table.confirmed):
        ended |= ~table.confirmed & (table.seen_look < clock.look - 1 - _TENTATIVE_MISSES)
    return ended.nonzero()[0]


def note_habits(table: TrackTable, seen: Mask, seconds: float) -> None:
    """Average the speed and the aspect of the seen tracks, over some more seconds."""
    extents, rates = table.filter[kalman.VALUE], table.filter[kalman.RATE]
    age = table.seen_at - table.born_at + seconds
    for average, value, memory in (
        (table.speed, np.hypot(*rates[:2] / extents[2:]), _SPEED_SECONDS),
        (table.aspect, extents[2] / extents[3], _ASPECT_SECONDS),
    ):
        average += seen * np.minimum(seconds / np.minimum(age, memory), 1) * (value - average)


def note_missing(table: TrackTable, clock: Clock, noise: Floats) -> None:
    """Decide what has become of each track that has just gone missing. Call before predicting."""
    overdue = table.seen_at < clock.now - _OVERDUE * max(clock.look_period, clock.step)
    for track in (overdue & ~table.missing).nonzero()[0].tolist():
        table.missing[track] = True
        if not table.confirmed[track]:
            continue
        watched = table.seen_at[track] - table.born_at[track]
        if watched >= _STILL_SECONDS and table.speed[track] < _STILL_SPEED:
            table.filter[kalman.RATE, :, track] = 0
            table.still[track] = True
            table.remembered_until[track] = table.seen_at[track] + _REMEMBERED_SECONDS
        else:
            cuts.note_exit(table, track, clock.now - clock.step - table.seen_at[track], noise)


def note_turned_away(table: TrackTable, view: Floats, clock: Clock) -> None:
    """Remember the tracks whose last place is out of the view, until it has been back a while."""
    away = ~(inside(table.latest[CENTRE], view) | table.gone | table.still) & table.confirmed
    table.remembered_until[away] = np.minimum(
        clock.now + _coasting_seconds(clock), table.seen_at[away] + _REMEMBERED_SECONDS
    )


def note_found(table: TrackTable, tracks: Indices, extents: Floats) -> Indices:
    """End the absence of some tracks. Return those whose path meanwhile can be guessed.

    One that comes out from behind an edge starts at its box, with the speed that it had: two cut
    boxes say nothing of the path between them.
    """
    plain = tracks[~table.gone[tracks]]
    for track in tracks[table.missing[tracks]].tolist():
        if table.gone[track]:
            table.filter[kalman.VALUE, :, track] = extents[:, track]
        table.missing[track] = table.still[track] = table.gone[track] = False
        table.remembered_until[track] = 0
    return plain


def inside(points: Floats, view: Floats) -> Mask:
    """Tell which (2, N) points lie within the (4, 1) corners of the view."""
    within = (points >= view[:2]) & (points <= view[2:])
    return within[0] & within[1]


def _coasting_seconds(clock: Clock) -> float:
    return max(_COASTING_SECONDS, _COASTING_LOOKS * clock.look_period)
