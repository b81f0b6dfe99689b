"""Giving ids to the tracks that are ready to be reported."""

from __future__ import annotations

from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track


class Numbering:
    """Gives each new track the next id. `Recognition` extends it to give old ones back."""

    def identify(self, state: State, matching: Matching) -> None:
        """See to it that each reported track has an id."""
        for track in state.tracks:
            if track.is_reported:
                give_new_id(state, track)

    def note_ended(self, state: State, tracks: list[Track]) -> None:
        """Called with the tracks that have just been deleted."""


def give_new_id(state: State, track: Track) -> None:
    """Give a track an id that has never been used, unless it has one."""
    if not track.id:
        state.last_id += 1
        track.id = state.last_id
        track.has_own_id = True
