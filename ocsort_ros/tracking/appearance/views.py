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
from ocsort_ros.tracking.appearance.embeddings import Appearance
from ocsort_ros.tracking.appearance.metric import Metric, reduced
from ocsort_ros.tracking.association.matching import ODDS_PER_IOU, Matching, Pairs
from ocsort_ros.tracking.association.solver import close_calls
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import AppearanceConstants
from ocsort_ros.tracking.detections import CORNERS, MARGIN, SIZE, Detections
from ocsort_ros.tracking.part import Recorder
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.table import LOST

_VIEW_SECONDS = 0.09  # between the views of a track in doubt; closer ones tell nothing new
_TEMPLATE_VIEWS = 20.0  # that a template is the mean of, so that it follows a change of light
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
        """Rate the pairs that motion cannot tell from a rival, and those of missing tracks."""
        if matching.appearance is None:
            return
        table, constants, odds = state.table, self.constants, ODDS_PER_IOU * pairs.affinities
        some = (odds > -constants.reach).nonzero()[0][:_MOST_PAIRS]
        tracks, detections = pairs.tracks[some], pairs.detections[some]
        unclear = close_calls(tracks, detections, odds[some], constants.close_call)
        if not any_of(unclear := unclear | (table.status[tracks] >= LOST)):
            return
        some, tracks, detections = some[unclear], tracks[unclear], detections[unclear]
        table.doubted_at[tracks] = state.clock.now
        views, qualities = self._fetch(state, matching.appearance, matching.detections, detections)
        weights = qualities * (table.template_weight[tracks] > 0) * self.config.appearance_weight
        if weights.any():
            ratios = self._log_ratios(state, table.template.take(tracks, 1), views)
            pairs.affinities[some] += constants.match_weight * weights * ratios / ODDS_PER_IOU

    def in_doubt(self, state: State) -> Mask:
        """Tell which tracks are."""
        return state.table.doubted_at > state.clock.now - self.constants.doubt_seconds

    def evidence(self, state: State, tracks: Indices, templates: Floats, weights: Floats) -> Floats:
        """Return the log likelihood ratios that tracks' looks are those of some templates."""
        if state.gallery.metric is None:
            return np.zeros(len(weights))
        table, constants = state.table, self.constants
        ratios = self._log_ratios(state, templates, table.looks.take(tracks, 1))
        # Views that follow each other closely say much the same, so more of them add little.
        trust = table.view_weight[tracks] ** 0.25 * weights / (weights + constants.template_doubt)
        return np.minimum(constants.look_weight * trust * ratios, constants.lookalike_odds)

    def start(self, state: State, born: slice, found: Floats) -> None:
        """Put new tracks in doubt."""
        state.table.doubted_at[born] = state.clock.now

    def remember(self, state: State, matching: Matching, matches: Indices) -> None:
        """View the seen tracks that are due."""
        if (appearance := matching.appearance) is None:
            return
        table, now = state.table, state.clock.now
        # All are refreshed in the same frames, which costs less and shows how objects differ.
        refresh = now - state.refreshed_at >= self.config.embedding_refresh_seconds
        due = self.in_doubt(state) & (table.viewed_at <= max(now - _VIEW_SECONDS, 0)) | refresh
        if not len(tracks := (due & (matches >= 0)).nonzero()[0]):
            return
        state.refreshed_at = now if refresh else state.refreshed_at
        views, qualities = self._fetch(state, appearance, matching.detections, matches[tracks])
        table.viewed_at[tracks] = now
        # A box of an unusual shape shows only a part of its object, or something else too.
        sizes = matching.detections.data[SIZE].take(matches[tracks], 1)
        oddness = np.abs(np.log(sizes[0] / sizes[1] / table.aspect[tracks]))
        qualities *= np.exp(-self.constants.shape_cost * oddness)
        if any_of(usable := qualities > 0):
            self._take_in(state, tracks[usable], views[:, usable], qualities[usable], refresh)

    def _take_in(
        self, state: State, tracks: Indices, views: Floats, qualities: Floats, refresh: bool
    ) -> None:
        """Add views to the recent looks. First ones, and those of a refresh, also last."""
        table, metric = state.table, state.gallery.metric
        weights = self.constants.recent_share * table.view_weight[tracks] + qualities
        table.looks[:, tracks] += qualities / weights * (views - table.looks[:, tracks])
        table.view_weight[tracks] = weights

        known = table.template_weight[tracks] > 0
        if not refresh and all_of(known):
            return
        clear = known & (qualities > _CLEAR) & (table.id[tracks] > 0)
        if refresh and metric and len(lessons := clear.nonzero()[0][:_MOST_LESSONS]):
            metric.learn(views.T[lessons], table.template.T[tracks[lessons]])
        gains = qualities * (refresh | ~known)
        weights = np.minimum(table.template_weight[tracks] + gains, _TEMPLATE_VIEWS)
        table.template[:, tracks] += gains / weights * (views - table.template[:, tracks])
        table.template_weight[tracks] = weights

    def _log_ratios(self, state: State, templates: Floats, views: Floats) -> Floats:
        """Return those of the metric, or the least where `tracker.min_similarity` is not met."""
        assert state.gallery.metric is not None
        most = self.constants.most_ratio
        ratios = np.minimum(state.gallery.metric.log_ratios(templates.T, views.T), most)
        lengths = np.sqrt((templates * templates).sum(0) * (views * views).sum(0))
        alike = (templates * views).sum(0) >= self.config.min_similarity * lengths
        return np.where(alike, np.maximum(ratios, -most), -most)

    def _fetch(
        self, state: State, appearance: Appearance, detections: Detections, wanted: Indices
    ) -> tuple[Floats, Floats]:
        """Return the (D, N) embeddings of some detections, and their qualities from 0 to 1."""
        qualities = np.maximum(1 - _covered(detections, wanted) / self.constants.most_cover, 0.0)
        selective = self.config.selective_embedding
        appearance.fetch(wanted[qualities > 0] if selective else np.arange(len(appearance.vectors)))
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


def _covered(detections: Detections, some: Indices) -> Floats:
    """Return the share of some boxes that is hidden by strong ones whose feet are lower."""
    corners = detections.data[CORNERS]
    ours, theirs = corners.take(some, 1), corners.compress(detections.data[MARGIN] > 0, 1)
    a, b = touching_pairs(ours, theirs)
    ours, theirs = ours.take(a, 1), theirs.take(b, 1)
    shares = (theirs[3] > ours[3]) * coverage(ours, theirs)
    return np.bincount(a, shares, len(some)).astype(float)
