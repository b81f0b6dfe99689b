"""Giving ids to the tracks that are ready to be reported."""

from __future__ import annotations

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State


class Numbering(Recorder):
    """Gives each new track the next id."""

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Note that the new tracks have had nobody's id."""
        state.table.founder[born] = True

    def identify(self, state: State, matching: Matching, ready: Mask) -> None:
        """Report the `ready` tracks."""
        if len(new := (ready > state.table.id).nonzero()[0]):
            give_new_ids(state, new)
        report(state, ready)


def report(state: State, tracks: Mask) -> None:
    """Choose the tracks that this frame reports."""
    state.table.reported = tracks


def give_new_ids(state: State, tracks: Indices) -> None:
    """Give an id that has never been used to each of some tracks that has none."""
    table = state.table
    for track in tracks[table.id[tracks] == 0].tolist():
        table.id[track] = state.last_id = state.last_id + 1
        table.founder[track] = True


def give_back(state: State, track: int, old_id: int, seconds_away: float) -> None:
    """Give a track an id that was last seen so long ago."""
    table = state.table
    table.id[track], table.founder[track] = old_id, False
    table.returned_at[track], table.seconds_away[track] = state.clock.now, seconds_away


def take_id(state: State, track: int) -> None:
    """Leave a track without an id. If it is missing, it has been found elsewhere, and so ends."""
    table = state.table
    table.id[track], table.founder[track] = 0, False
    table.superseded[track] = table.seen_frame[track] < state.clock.frame
