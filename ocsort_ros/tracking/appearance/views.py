"""Taking views of the tracks, and what their looks add to the odds of a match.

Each track has its recent *looks*, and a *template* that stands for its id. All tracks are viewed
now and then. One that is new, or that may just have passed to another object, is *in doubt* for a
while, and is viewed often.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask, all_of, any_of
from ocsort_ros.basics.neighbours import touching_pairs
from ocsort_ros.basics.overlap import coverage
from ocsort_ros.tracking.appearance.metric import Metric, reduced
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching, Pairs
from ocsort_ros.tracking.association.solver import contested, near_best
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import AppearanceConstants
from ocsort_ros.tracking.detections import CENTRE, CORNERS, MARGIN, Detections
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LOST

_VIEW_SECONDS = 0.19  # between the views of a track in doubt; closer ones tell nothing new
_TEMPLATE_VIEWS = 20.0  # that a template is the mean of, so that it follows a change of light
_UNLIKE = 1.5  # the log ratio against a pair, at which the gate shuts
_CLEAR = 0.4  # the least quality of a view that the metric learns from
# These bound the work.
_MOST_LESSONS = 32
_MOST_PAIRS = 2000


@dataclass(frozen=True)
class Views(Recorder):
    """Keeps the looks and the templates, and is the cost term that reads them."""

    config: TrackerConfig
    constants: AppearanceConstants

    def __call__(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Rate the likely pairs that have a rival, lie far apart, or are of a missing track."""
        if matching.appearance is None:
            return
        table, constants, odds = state.table, self.constants, ODDS_PER_IOU * pairs.affinities
        margin = constants.close_call if _is_time_to_view(state) else constants.close_call / 2
        likely = near_best(pairs.tracks, pairs.detections, odds, margin) & (odds > -constants.reach)
        far = np.abs(pairs.found[CENTRE] - pairs.expected[:2]) > pairs.expected[2:]
        unclear = likely & (far[0] | far[1] | (table.status[pairs.tracks] >= LOST))
        unclear[likely] |= contested(pairs.tracks[likely], pairs.detections[likely])
        if len(some := unclear.nonzero()[0][:_MOST_PAIRS]):
            table.doubted_at[pairs.tracks[some]] = state.clock.now
            weight = self.config.appearance_weight * constants.match_weight / ODDS_PER_IOU
            pairs.affinities[some] += weight * self._compare(state, matching, pairs, some)

    def gate(self, state: State, matching: Matching, pairs: Pairs) -> None:
        """Keep a missing track from something that looks unlike it, in a stage without odds."""
        if matching.appearance is not None:
            some = (pairs.allowed & (state.table.status[pairs.tracks] >= LOST)).nonzero()[0]
            if len(some := some[:_MOST_PAIRS]):
                unlike = self._compare(state, matching, pairs, some) < -_UNLIKE
                pairs.allowed[some[unlike]] = False

    def in_doubt(self, state: State) -> Mask:
        """Tell which tracks are."""
        return state.table.doubted_at > state.clock.ago(self.constants.doubt_seconds)

    def evidence(self, state: State, tracks: Indices, templates: Floats, weights: Floats) -> Floats:
        """Return the log likelihood ratios that tracks' looks are those of some templates."""
        if (metric := state.gallery.metric) is None:
            return np.zeros(len(weights))
        table, constants = state.table, self.constants
        ratios = metric.log_ratios(templates.T, table.looks.T[tracks])
        # Views that follow each other closely say much the same, so more of them add little.
        trust = table.view_weight[tracks] ** 0.25 * weights / (weights + constants.template_doubt)
        return np.minimum(constants.look_weight * trust * ratios, constants.lookalike_odds)

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Put new tracks in doubt."""
        state.table.doubted_at[born] = state.clock.now

    def remember(self, state: State, matching: Matching, matches: Indices) -> None:
        """View the seen tracks that are due."""
        if matching.appearance is None:
            return
        table, now = state.table, state.clock.now
        # Tracks are viewed in the same frames, which costs less and shows how objects differ.
        refresh = state.refreshed_at <= state.clock.ago(self.config.embedding_refresh_seconds)
        due = (table.id == 0) & (table.confirmed | (table.latest[MARGIN] > 0))
        if refresh or _is_time_to_view(state):
            due |= self.in_doubt(state) | refresh
            state.viewed_at = now
        due |= not self.config.selective_embedding
        if not len(tracks := (due & (matches >= 0)).nonzero()[0]):
            return
        state.refreshed_at = now if refresh else state.refreshed_at
        views, qualities = self._fetch(state, matching, matches[tracks])
        table.viewed_at[tracks] = now
        if any_of(usable := qualities > 0):
            self._take_in(state, tracks[usable], views[:, usable], qualities[usable], refresh)

    def _take_in(
        self, state: State, tracks: Indices, views: Floats, qualities: Floats, refresh: bool
    ) -> None:
        """Add views to the recent looks. First ones, and those of a refresh, also last."""
        table = state.table
        # A mean of two objects' views would be like neither, so the looks then start afresh.
        alike = ~self._unlike(state, table.looks.T[tracks], views.T)
        weights = self.constants.recent_share * table.view_weight[tracks] * alike + qualities
        table.looks[:, tracks] += qualities / weights * (views - table.looks[:, tracks])
        table.view_weight[tracks] = weights

        known = table.template_weight[tracks] > 0
        if not refresh and all_of(known):
            return
        if refresh:
            clear = known & (qualities > _CLEAR) & (table.id[tracks] > 0)
            self._teach(state, tracks[clear], views.T[clear])
        gains = qualities * (refresh | ~known)
        weights = np.minimum(table.template_weight[tracks] + gains, _TEMPLATE_VIEWS)
        table.template[:, tracks] += gains / weights * (views - table.template[:, tracks])
        table.template_weight[tracks] = weights

    def _teach(self, state: State, tracks: Indices, views: Floats) -> None:
        """Show the metric how objects vary, but for the views that may be of another object."""
        if (metric := state.gallery.metric) and len(tracks):
            templates = state.table.template.T[tracks]
            swapped = self._unlike(state, templates, views) & self.in_doubt(state)[tracks]
            if len(lessons := (~swapped).nonzero()[0][:_MOST_LESSONS]):
                metric.learn(views[lessons], templates[lessons])

    def _unlike(self, state: State, ours: Floats, theirs: Floats) -> Mask:
        """Tell which pairs of vectors are surely of two objects."""
        assert state.gallery.metric is not None
        return state.gallery.metric.log_ratios(ours, theirs) < -self.constants.sure_misfit

    def _compare(self, state: State, matching: Matching, pairs: Pairs, some: Indices) -> Floats:
        """Return some pairs' log ratios, as far as their views are clear.

        A missing track's pair that is under `tracker.min_similarity` is ruled out.
        """
        table, tracks = state.table, pairs.tracks[some]
        views, qualities = self._fetch(state, matching, pairs.detections[some])
        known, metric = qualities * table.template_weight[tracks] > 0, state.gallery.metric
        if metric is None or not any_of(known):
            return np.zeros(len(some))
        templates = table.template.take(tracks, 1)
        lengths = np.sqrt((templates * templates).sum(0) * (views * views).sum(0))
        unlike = known & ((templates * views).sum(0) < self.config.min_similarity * lengths)
        pairs.allowed[some[unlike & (table.status[tracks] >= LOST)]] = False
        return known * qualities * metric.log_ratios(templates.T, views.T)

    def _fetch(self, state: State, matching: Matching, wanted: Indices) -> tuple[Floats, Floats]:
        """Return the (D, N) embeddings of some detections, and their qualities from 0 to 1."""
        appearance, covered = matching.appearance, _covered(matching.detections, wanted)
        assert appearance is not None
        qualities = np.maximum(1 - covered / self.constants.most_cover, 0.0)
        appearance.fetch(wanted[qualities > 0])
        views = reduced(appearance.vectors[wanted]).T
        table, length = state.table, len(views)
        if length and length != len(table.looks):  # the first ones, or those of another model
            state.gallery.use_metric(Metric(length, self.constants))
            table.looks, table.template = np.zeros((2, length, len(table)))
            table.view_weight, table.template_weight = np.zeros((2, len(table)))
        return views, qualities * views.any(0)


def set_template(state: State, track: int, template: Floats, weight: float) -> None:
    """Let a track stand for other looks from now on."""
    state.table.template[:, track] = template
    state.table.template_weight[track] = weight * template.any()


def _is_time_to_view(state: State) -> bool:
    return state.clock.now - state.viewed_at >= _VIEW_SECONDS


def _covered(detections: Detections, some: Indices) -> Floats:
    """Return the share of some boxes that is hidden by strong ones whose feet are lower."""
    corners = detections.data[CORNERS]
    ours, theirs = corners.take(some, 1), corners.compress(detections.data[MARGIN] > 0, 1)
    a, b = touching_pairs(ours, theirs)
    ours, theirs = ours.take(a, 1), theirs.take(b, 1)
    shares = (theirs[3] > ours[3]) * coverage(ours, theirs)
    return np.bincount(a, shares, len(some)).astype(float)
