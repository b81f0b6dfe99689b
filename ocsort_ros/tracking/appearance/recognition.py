"""Re-identification: giving a returner the id that it had before, and undoing a swap.

A track is reviewed whenever it is sampled while new or ambiguous. It may be any of the
*candidates*: those who are away, the tracks that are missing, and those that no longer look like
their own ids. Or it is who it was taken for, or a stranger. Appearance and the spatio-temporal
prior give the log odds of each, and an id changes only where one of them clearly wins.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.tracking.appearance.features import Features
from ocsort_ros.tracking.appearance.gallery import Identity
from ocsort_ros.tracking.appearance.spatiotemporal import SpatioTemporalPrior
from ocsort_ros.tracking.association.likelihood import log_add_exp
from ocsort_ros.tracking.association.matching import Matching
from ocsort_ros.tracking.box import length
from ocsort_ros.tracking.constants import RecognitionConstants
from ocsort_ros.tracking.lifecycle.classes import ClassGroups
from ocsort_ros.tracking.lifecycle.numbering import Numbering, give_new_id
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

_NEWCOMERS: Final = 20  # over which the share of returners is averaged
_MOST_RATIO: Final = 20.0  # which keeps a sum of likelihoods exact
# These bound the work.
_MOST_REVIEWS: Final = 32  # in one frame; the youngest tracks get them
_MOST_NEIGHBOURS: Final = 32  # with whom a track may have swapped
_MOST_MISSING: Final = 500  # tracks that it may be; the nearest count


class Recognition(Numbering):
    """Gives ids by who a track is.

    Attributes:
        features: Judges appearance.
        prior: Judges place, time and size.
        groups: None if classes are not kept apart.
        seconds: `tracker.memory_seconds`.
    """

    def __init__(
        self,
        features: Features,
        prior: SpatioTemporalPrior,
        groups: ClassGroups | None,
        seconds: float,
        constants: RecognitionConstants,
    ) -> None:
        self.features = features
        self.prior = prior
        self.groups = groups
        self.seconds = seconds
        self.constants = constants

    def identify(self, state: State, matching: Matching) -> None:
        """Review the tracks that are new or ambiguous, and hold back those still undecided."""
        gallery, earliest = state.gallery, state.clock.now - self.seconds
        gallery.away = [identity for identity in gallery.away if identity.seen_at > earliest]
        if matching.embeddings is None and not matching.has_positions:
            super().identify(state, matching)
            return
        due = [track for track in state.tracks if track.is_reported and self._is_due(state, track)]
        for track in due[:-_MOST_REVIEWS]:
            give_new_id(state, track)
        for track in due[-_MOST_REVIEWS:]:
            self._review(state, track)
        for track in state.tracks:
            if not track.id:
                track.is_reported = False

    def note_ended(self, state: State, tracks: list[Track]) -> None:
        """Remember the ids of the tracks that have just been deleted."""
        for track in tracks:
            state.gallery.add(track)

    def _is_due(self, state: State, track: Track) -> bool:
        if not track.id:
            return True
        is_open = self.features.is_ambiguous(state, track) or self._is_newcomer(state, track)
        return is_open and track.sampled_at == state.clock.now

    def _is_newcomer(self, state: State, track: Track) -> bool:
        """Tell whether a track is young, and has its own new id or is yet to get one."""
        return track.has_own_id and track.born_at > state.clock.ago(self.constants.young_seconds)

    def _review(self, state: State, track: Track) -> None:
        """Give a track an old id, or a new one, or leave it as it is."""
        constants, is_shown, is_new = self.constants, track.id > 0, self._is_newcomer(state, track)
        if is_shown and (self._undo_swap(state, track) or not is_new):
            return
        candidates = self._candidates(state, track, track.born_at if is_new else math.inf)
        odds = self._log_odds(state, track, candidates, is_new)
        shown_seconds = state.clock.now - track.born_at if is_shown else 0.0
        best = self._sure_of(candidates, odds, constants.shown_bias * min(shown_seconds, 1.0))
        if not is_shown and candidates:
            of_returner = _log_sum_exp(odds)
            is_unsampled = state.gallery.metric is not None and not track.feature_weight
            is_undecided = best is None and (is_unsampled or of_returner > 0)
            if is_undecided and track.born_at > state.clock.ago(constants.wait_seconds):
                return
            _note_newcomer(
                state, 1 - math.exp(-log_add_exp(0.0, of_returner)), constants.least_share
            )
        if best is not None:
            _hand_over(state, track, best)
            state.counts["returns" if is_new else "corrections"] += 1
        else:
            give_new_id(state, track)

    def _undo_swap(self, state: State, track: Track) -> bool:
        """Take its id from a track that has clearly passed to another object. Tell if it has."""
        if track.ambiguous_at <= state.clock.ago(self.features.constants.ambiguous_seconds):
            return False
        constants, fit = self.constants, self._fits(state, [track])[0]
        if fit > -constants.misfit:
            return False
        candidates = self._candidates(state, track, math.inf)
        odds = self._log_odds(state, track, candidates, False)
        of_same = constants.current_id_prior + fit
        best = self._sure_of(candidates, odds, log_add_exp(of_same, 0.0))
        if best is None and _log_sum_exp([*odds, 0.0]) < of_same + constants.sure_odds:
            return False
        state.counts["corrections"] += 1
        state.gallery.add(track)
        if best is not None:
            _hand_over(state, track, best)
        else:  # it is a stranger
            _disown(track)
            give_new_id(state, track)
        return True

    def _sure_of(
        self, candidates: list[Identity], odds: list[float], otherwise: float
    ) -> Identity | None:
        """Return the candidate who clearly beats the alternative, and all the others together."""
        if not odds or not max(odds) > otherwise + self.constants.sure_odds:
            return None
        best = max(odds)
        return candidates[odds.index(best)] if _log_sum_exp(odds) - best < math.log(2) else None

    def _candidates(self, state: State, track: Track, born_at: float) -> list[Identity]:
        """Return who a track may be, which is nobody who was still in sight after `born_at`."""
        earliest, latest = state.clock.now - self.seconds, min(born_at, state.clock.now)
        since = state.clock.ago(self.features.constants.ambiguous_seconds)
        others = [
            each
            for each in state.tracks
            if each.id and each.seen_at > earliest and each is not track
        ]
        missing = _nearest(track, [each for each in others if each.seen_at < latest], _MOST_MISSING)
        ambiguous = [
            each for each in others if each.seen_at >= latest and each.ambiguous_at > since
        ]
        ambiguous = _nearest(track, ambiguous, _MOST_NEIGHBOURS)
        fits = self._fits(state, ambiguous)
        misfits = [each for at, each in enumerate(ambiguous) if fits[at] < -self.constants.misfit]
        candidates = [identity for identity in state.gallery.away if identity.seen_at < born_at]
        candidates += [Identity(each) for each in missing + misfits]
        if self.groups is None:
            return candidates
        return [each for each in candidates if self.groups.allows(each.label, track.label, 0.0)]

    def _fits(self, state: State, tracks: list[Track]) -> list[float]:
        """Return the log likelihood ratios that tracks are still who they were."""
        ratios = self.features.evidence(state, [(track, Identity(track)) for track in tracks])
        # One sample may be of something in front.
        return [ratios[at] if track.feature_weight > 1 else 0.0 for at, track in enumerate(tracks)]

    def _log_odds(
        self, state: State, track: Track, candidates: list[Identity], is_new: bool
    ) -> list[float]:
        """Return those of a track being each candidate, against its being a stranger."""
        constants, share = self.constants, state.gallery.return_share
        came_at = track.born_at
        if not is_new:
            came_at = state.clock.now - self.features.constants.ambiguous_seconds
        absences = [max(came_at - candidate.seen_at, 0.0) for candidate in candidates]
        recencies = [1 / (constants.return_seconds + seconds) for seconds in absences]
        total = math.fsum(recencies)
        ratios = self.features.evidence(state, [(track, candidate) for candidate in candidates])
        for at, candidate in enumerate(candidates):
            ratios[at] += self.prior.of_size(track, candidate, absences[at])
        in_sight = len([each for each in state.tracks if each.detection is not None])
        odds = _allow_for_lookalikes(ratios, in_sight, constants.lookalikes)
        entry = track.first_box if is_new else track.latest.box
        places = self.prior.of_places(track, entry, candidates, absences)
        for at, candidate in enumerate(candidates):
            odds[at] += math.log(share / (1 - share) * recencies[at] / total) + places[at]
            if not candidate.feature_weight * track.feature_weight:
                odds[at] -= constants.featureless_cost
        return odds


def _allow_for_lookalikes(ratios: list[float], in_sight: int, lookalikes: float) -> list[float]:
    """Lower some candidates' log likelihood ratios, as a stranger may look like any of them.

    So a likeness that several candidates have proves little. Even a unique one proves only as much
    as there are pairs that have been seen to differ, besides which `lookalikes` pairs are assumed.
    """
    likenesses = [math.exp(min(ratio, _MOST_RATIO)) for ratio in ratios]
    total, known = math.fsum(likenesses), len(ratios) + in_sight
    return [
        min(ratio, _MOST_RATIO)
        - math.log1p((max(total - own, 0.0) + lookalikes * own / known) / known)
        for ratio, own in zip(ratios, likenesses, strict=True)
    ]


def _hand_over(state: State, track: Track, identity: Identity) -> None:
    """Give a track an identity's id and gallery feature."""
    if identity.holder is None:
        state.gallery.away = [each for each in state.gallery.away if each.id != identity.id]
    else:
        _disown(identity.holder)
    track.id = identity.id
    track.has_own_id = False
    track.returned_at = state.clock.now
    track.seconds_away = state.clock.now - identity.seen_at
    if identity.feature_weight:
        track.gallery_feature = identity.feature
        track.gallery_weight = identity.feature_weight


def _disown(track: Track) -> None:
    """Take a track's id away. If it is missing, it has been found elsewhere, and so ends."""
    track.id = 0
    track.has_own_id = False
    track.is_superseded = track.detection is None
    track.gallery_feature = track.feature
    track.gallery_weight = 1.0 if track.feature_weight else 0.0


def _nearest(track: Track, others: list[Track], most: int) -> list[Track]:
    """Return at most so many of some tracks, those that were seen nearest to one."""
    if len(others) <= most:
        return others
    box = track.latest.box
    distances = [length(each.latest.box.x - box.x, each.latest.box.y - box.y) for each in others]
    limit = sorted(distances)[most - 1]
    return [each for at, each in enumerate(others) if distances[at] <= limit][:most]


def _log_sum_exp(values: list[float]) -> float:
    best = max(values)
    return best + math.log(math.fsum([math.exp(value - best) for value in values]))


def _note_newcomer(state: State, returner: float, least: float) -> None:
    """Learn how often newcomers are returners, from the probability that this one is."""
    gallery, share = state.gallery, min(max(returner, least), 1 - least)
    gallery.newcomers = min(gallery.newcomers + 1, _NEWCOMERS)
    gallery.return_share += (share - gallery.return_share) / gallery.newcomers
