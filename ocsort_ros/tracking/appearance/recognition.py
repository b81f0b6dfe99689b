"""Re-identification: giving a returner the id that it had before, and undoing a swap.

A track is reviewed whenever it is viewed while new or in doubt. It may be any of the *candidates*:
those who are away, the tracks that are missing, and those that no longer look like their own ids.
Or it is who it was taken for, or a stranger. Looks and whereabouts give the log odds of each, and
an id changes only where one of them clearly wins.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, any_of
from ocsort_ros.tracking.appearance import views
from ocsort_ros.tracking.appearance.gallery import NOBODY, Identities
from ocsort_ros.tracking.appearance.whereabouts import Whereabouts
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.constants import RecognitionConstants
from ocsort_ros.tracking.detections import CENTRE
from ocsort_ros.tracking.lifecycle import numbering
from ocsort_ros.tracking.motion.positions import TIME
from ocsort_ros.tracking.state import State

_NEWCOMERS = 20  # over which the share of returners is averaged
_LEAST_SHARE = 0.05  # of returners, and of strangers, so that either can be unlearned
# These bound the work.
_MOST_REVIEWS = 32  # in one frame; the youngest tracks get them
_MOST_NEIGHBOURS = 32  # with whom a track may have swapped


@dataclass(frozen=True)
class Recognition(numbering.Numbering):
    """Gives ids by who a track is. `seconds` is `tracker.memory_seconds`."""

    views: views.Views
    whereabouts: Whereabouts
    seconds: float
    constants: RecognitionConstants

    def identify(self, state: State, matching: Matching, ready: Mask) -> None:
        """Review the tracks in doubt. Report the `ready` ones, but for those still undecided."""
        table, gallery, now = state.table, state.gallery, state.clock.now
        if len(gallery.away):
            gallery.keep(gallery.away.seen_at > now - self.seconds)
        if matching.appearance is None and matching.detections.positions is None:
            super().identify(state, matching, ready)
            return
        if any_of(viewed := table.viewed_at == now):
            viewed &= self.views.in_doubt(state) | self._newcomers(state)
        if any_of(due := ready & (viewed | (table.id == 0))):
            tracks = due.nonzero()[0]
            numbering.give_new_ids(state, tracks[:-_MOST_REVIEWS])
            for track in tracks[-_MOST_REVIEWS:].tolist():
                self._review(state, track)
        numbering.report(state, ready & (table.id > 0))

    def end(self, state: State, tracks: Indices) -> None:
        """Remember the ids of some tracks, if there is anything to know them by."""
        table = state.table
        known = (table.template_weight[tracks] > 0) | (table.course[TIME, tracks] > 0)
        if any_of(known := known & (table.id[tracks] > 0)):
            state.gallery.add(Identities.of(table, tracks[known]))

    def _newcomers(self, state: State) -> Mask:
        """Tell which tracks are young, and have their own new id or are yet to get one."""
        table = state.table
        young = table.born_at > state.clock.ago(self.constants.young_seconds)
        return young & table.founder

    def _review(self, state: State, track: int) -> None:
        """Give a track an old id, or a new one, or leave it as it is."""
        table, constants = state.table, self.constants
        shown, new = table.id.item(track) > 0, self._newcomers(state).item(track)
        if shown and (self._undo_swap(state, track) or not new):
            return

        candidates = self._candidates(state, track, table.born_at.item(track) if new else math.inf)
        odds = self._log_odds(state, track, candidates, new=new)
        best = self._sure_of(odds, constants.shown_bias * shown)
        if not shown and len(candidates):
            returner = np.logaddexp.reduce(odds)
            unviewed = state.gallery.metric and not table.view_weight[track]
            undecided = best is None and (unviewed or returner > constants.sure_odds)
            if undecided and table.born_at[track] > state.clock.ago(constants.wait_seconds):
                return
            _note_newcomer(state, 1 - math.exp(-np.logaddexp(0, returner)))
        if best is not None:
            self._hand_over(state, track, candidates, best)
            state.counts["returns" if new else "corrections"] += 1
        elif not shown:
            numbering.give_new_ids(state, np.array([track]))

    def _undo_swap(self, state: State, track: int) -> bool:
        """Take its id from a track that has clearly passed to another object. Tell if it has."""
        constants, own = self.constants, np.array([track])
        if (fit := self._fits(state, own).item()) > -constants.misfit:
            return False
        candidates = self._candidates(state, track, math.inf)
        odds = self._log_odds(state, track, candidates, new=False)
        same = constants.loyalty + fit
        best = self._sure_of(odds, np.logaddexp(same, 0))
        if best is None and np.logaddexp.reduce([*odds, 0.0]) < same + constants.sure_odds:
            return False
        state.counts["corrections"] += 1
        self.end(state, own)
        if best is not None:
            self._hand_over(state, track, candidates, best)
        else:  # it is a stranger
            _disown(state, track)
            numbering.give_new_ids(state, own)
        return True

    def _sure_of(self, odds: Floats, otherwise: float) -> int | None:
        """Return the candidate who clearly beats the alternative, and all the others together."""
        if not len(odds) or (best := odds.max()) <= otherwise + self.constants.sure_odds:
            return None
        return int(odds.argmax()) if np.exp(odds - best).sum() < 2 else None

    def _candidates(self, state: State, track: int, born_at: float) -> Identities:
        """Return who a track may be, which is nobody who was still in sight after `born_at`."""
        table, away = state.table, state.gallery.away
        others = table.id > 0
        others[track] = False
        free = others & (table.seen_at < min(born_at, state.clock.now))
        if len(doubted := ((others > free) & self.views.in_doubt(state)).nonzero()[0]):
            doubted = _nearest(state, track, doubted)
            free[doubted] = self._fits(state, doubted) < -self.constants.misfit
        free &= table.seen_at > state.clock.now - self.seconds
        every = away.where(away.seen_at < born_at) + Identities.of(table, free.nonzero()[0])
        return self.whereabouts.of_class(every, table.labels[track])

    def _fits(self, state: State, tracks: Indices) -> Floats:
        """Return the log likelihood ratios that tracks are still who they were."""
        table = state.table
        templates = table.template.take(tracks, 1), table.template_weight[tracks]
        several = table.view_weight[tracks] > 1  # one view may be of something in front
        return several * self.views.evidence(state, tracks, *templates)

    def _log_odds(self, state: State, track: int, candidates: Identities, *, new: bool) -> Floats:
        """Return those of a track being each candidate, against its being a stranger."""
        if not len(candidates):
            return np.empty(0)
        table, constants, own = state.table, self.constants, np.array([track])
        doubted_since = state.clock.now - self.views.constants.doubt_seconds
        came_at = table.born_at[track] if new else doubted_since
        seconds = np.maximum(came_at - candidates.seen_at, 0.0)
        share, recency = state.gallery.return_share, 1 / (constants.return_seconds + seconds)
        odds = np.log(share / (1 - share) * recency / recency.sum())
        odds += self.whereabouts.log_ratios(candidates, Identities.of(table, own), seconds)
        odds += self.views.evidence(state, own, candidates.templates, candidates.template_weights)
        unseen = candidates.template_weights * table.view_weight[track] == 0
        return odds - constants.unseen_cost * unseen

    def _hand_over(self, state: State, track: int, candidates: Identities, chosen: int) -> None:
        """Give a track a candidate's id and template."""
        gallery, holder = state.gallery, candidates.holders.item(chosen)
        if holder == NOBODY:
            gallery.keep(gallery.away.ids != candidates.ids[chosen])
        else:
            _disown(state, holder)
        seconds = state.clock.now - candidates.seen_at.item(chosen)
        numbering.give_back(state, track, candidates.ids.item(chosen), seconds)
        if weight := candidates.template_weights.item(chosen):
            views.set_template(state, track, candidates.templates[:, chosen], weight)


def _disown(state: State, track: int) -> None:
    """Take a track's id and template away. Its recent looks stand for it from now on."""
    numbering.take_id(state, track)
    views.set_template(state, track, state.table.looks[:, track], 1.0)


def _nearest(state: State, track: int, others: Indices) -> Indices:
    """Return those of some tracks that lie nearest to one."""
    centres = state.table.latest[CENTRE]
    distances = np.hypot(*(centres.take(others, 1) - centres[:, track, None]))
    return others[distances.argsort()[:_MOST_NEIGHBOURS]]


def _note_newcomer(state: State, returner: float) -> None:
    """Learn how often newcomers are returners, from the probability that this one is."""
    gallery, share = state.gallery, min(max(returner, _LEAST_SHARE), 1 - _LEAST_SHARE)
    gallery.newcomers = min(gallery.newcomers + 1, _NEWCOMERS)
    gallery.return_share += (share - gallery.return_share) / gallery.newcomers
