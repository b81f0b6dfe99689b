"""Each track's appearance features, and what they add to the odds of a match.

A track has a *feature*, which is the mean of its recent embeddings, and a *gallery feature* that
lasts and stands for its id. All tracks are sampled now and then. One that is new, or that may just
have passed to another object, is *ambiguous* for a while, and is sampled often.
"""

from __future__ import annotations

from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.appearance.gallery import Identity
from ocsort_ros.tracking.appearance.metric import Metric, reduced
from ocsort_ros.tracking.association.matching import (
    ODDS_PER_IOU,
    CostTerm,
    Matching,
    Pair,
    Step,
    rank,
)
from ocsort_ros.tracking.box import covered_shares
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.constants import AppearanceConstants
from ocsort_ros.tracking.detections import Detection
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import LOST, NO_FEATURE, TENTATIVE, Track

_SAMPLE_SECONDS: Final = 0.19  # between the samples of an ambiguous track; closer ones add nothing
_GALLERY_SAMPLES: Final = 20.0  # in a gallery feature, so that it follows a change of light
_UNLIKE: Final = 1.5  # the log likelihood ratio against a pair, at which the gate shuts
_CLEAR: Final = 0.4  # the least quality of a sample that the metric learns from
_NEARLY_ALL: Final = 0.7
_IN_PLACE: Final = 0.25  # box sizes
# These bound the work.
_MOST_LESSONS: Final = 32
_MOST_ABSENT: Final = 8
_MOST_PAIRS: Final = 2000


class Sample:
    """A detection's embedding for a track, with a quality from 0, if it is covered, to 1."""

    def __init__(self, track: Track, embedding: Floats, quality: float) -> None:
        self.track = track
        self.embedding = embedding
        self.quality = quality


class Features(Step):
    """Keeps the tracks' features, and compares them."""

    def __init__(self, config: TrackerConfig, constants: AppearanceConstants) -> None:
        self.constants = constants
        self._refresh_seconds: float = config.embedding_refresh_seconds
        self._is_selective: bool = config.selective_embedding
        self._min_similarity: float = config.min_similarity

    def is_ambiguous(self, state: State, track: Track) -> bool:
        """Tell whether a track is new, or may lately have passed to another object."""
        since = state.clock.ago(self.constants.ambiguous_seconds)
        return max(track.born_at, track.ambiguous_at) > since

    def run(self, state: State, matching: Matching) -> None:
        """Sample the seen tracks that are due."""
        if matching.embeddings is None:
            return
        now = state.clock.now
        # Tracks are sampled in the same frames, which costs less and shows how objects differ.
        is_refresh = state.refreshed_at <= state.clock.ago(self._refresh_seconds)
        is_time = _is_time_to_sample(state)
        if is_refresh or is_time:
            state.sampled_at = now
        takes_all = is_refresh or not self._is_selective
        due = [
            (track, track.detection)
            for track in state.tracks
            if track.detection is not None
            and (takes_all or _awaits_id(track) or (is_time and self.is_ambiguous(state, track)))
        ]
        if not due:
            return
        if is_refresh:
            state.refreshed_at = now
        samples = self._sample(state, matching, due)
        for sample in samples:
            sample.track.sampled_at = now
        samples = [sample for sample in samples if sample.quality > 0]
        self._notice_new_light(state, [each for each in samples if each.track.misfit < _IN_PLACE])
        self._update_features(state, samples)
        if is_refresh:
            samples = self._own_samples(state, samples)
            self._teach(state, samples)
        for sample in samples:
            if is_refresh or not sample.track.gallery_weight:
                _update_gallery_feature(sample)

    def compare(self, state: State, matching: Matching, pairs: list[Pair]) -> list[float]:
        """Return some pairs' log likelihood ratios, as far as their detections are in clear view.

        A missing track's pair that is under `tracker.min_similarity` is ruled out.
        """
        samples = self._sample(state, matching, [(pair.track, pair.detection) for pair in pairs])
        best = [each for at, each in enumerate(samples) if _is_plain(pairs[at])]
        self._notice_new_light(state, best)
        known = [
            at for at, each in enumerate(samples) if each.quality * each.track.gallery_weight > 0
        ]
        ours = [samples[at].track.gallery_feature for at in known]
        theirs = [samples[at].embedding for at in known]
        results = [0.0] * len(pairs)
        for at, ratio in zip(known, _log_ratios(state, ours, theirs), strict=True):
            sample = samples[at]
            results[at] = sample.quality * min(ratio, self.constants.most_ratio)
            if sample.track.status >= LOST and _similarity(sample) < self._min_similarity:
                pairs[at].is_allowed = False
        return results

    def evidence(self, state: State, claims: list[tuple[Track, Identity]]) -> list[float]:
        """Return the log likelihood ratio that each of some tracks is an identity."""
        constants = self.constants
        known = [
            at
            for at, (track, other) in enumerate(claims)
            if track.feature_weight * other.feature_weight
        ]
        ours = [claims[at][0].feature for at in known]
        theirs = [claims[at][1].feature for at in known]
        results = [0.0] * len(claims)
        for at, ratio in zip(known, _log_ratios(state, theirs, ours), strict=True):
            track, other = claims[at]
            # Samples that follow each other closely say much the same, so more of them add little.
            trust: float = track.feature_weight**0.25
            trust *= other.feature_weight / (other.feature_weight + constants.gallery_prior)
            results[at] = constants.recognition_weight * trust * ratio
        return results

    def _sample(
        self, state: State, matching: Matching, wanted: list[tuple[Track, Detection]]
    ) -> list[Sample]:
        """Fetch the embeddings of some tracks' detections, but for those that are covered."""
        embeddings, detections = matching.embeddings, [detection for _, detection in wanted]
        assert embeddings is not None
        strong = [each.given_box for each in matching.detections if each.margin > 0]
        covers = covered_shares([each.given_box for each in detections], strong)
        qualities = [max(1 - cover / self.constants.most_cover, 0.0) for cover in covers]
        embeddings.fetch([each for at, each in enumerate(detections) if qualities[at] > 0])
        vectors = reduced(embeddings.vectors[[detection.column for detection in detections]])
        self._expect_length(state, vectors.shape[1])
        is_known = np.count_nonzero(vectors, axis=1).tolist()
        return [
            Sample(track, vectors[at], qualities[at] if is_known[at] else 0.0)
            for at, (track, _) in enumerate(wanted)
        ]

    def _expect_length(self, state: State, length: int) -> None:
        """Start afresh with the first embeddings, or with those of another model."""
        metric = state.gallery.metric
        if length and (metric is None or metric.length != length):
            state.gallery.use_metric(Metric(length, self.constants))
            _forget_features(state.tracks)

    def _notice_new_light(self, state: State, samples: list[Sample]) -> None:
        """Start features afresh if nearly all of the plainly followed tracks look like nobody.

        That is the light or the camera's doing. After a swap, they would look like each other.
        """
        clear = [each for each in samples if each.quality > _CLEAR and each.track.gallery_weight]
        clear, metric = clear[:_MOST_LESSONS], state.gallery.metric
        in_sight = [track for track in state.tracks if track.was_just_seen and track.gallery_weight]
        if metric is None or len(clear) < max(2, len(in_sight) / 2):
            return
        features = np.array([each.track.gallery_feature for each in clear])
        ratios = metric.log_ratios(np.array([[each.embedding] for each in clear]), features)
        if np.mean(ratios.max(1) < -self.constants.sure_misfit) > _NEARLY_ALL:
            _forget_features([each.track for each in clear] + in_sight)

    def _update_features(self, state: State, samples: list[Sample]) -> None:
        # A mean over two objects would be like neither, so the feature then starts afresh.
        known = [sample for sample in samples if sample.track.feature_weight]
        ours, theirs = [each.track.feature for each in known], [each.embedding for each in known]
        for sample, ratio in zip(known, _log_ratios(state, ours, theirs), strict=True):
            if ratio < -self.constants.sure_misfit:
                sample.track.feature_weight = 0.0
        for sample in samples:
            track = sample.track
            track.feature_weight = (
                self.constants.recent_share * track.feature_weight + sample.quality
            )
            track.feature = _blend(track.feature, sample, track.feature_weight)

    def _own_samples(self, state: State, samples: list[Sample]) -> list[Sample]:
        """Leave out the samples of ambiguous tracks that are surely of another object."""
        doubtful = [
            each
            for each in samples
            if each.track.gallery_weight and self.is_ambiguous(state, each.track)
        ]
        ours = [each.track.gallery_feature for each in doubtful]
        ratios = _log_ratios(state, ours, [each.embedding for each in doubtful])
        least = -self.constants.sure_misfit
        alien = {each.track.serial for at, each in enumerate(doubtful) if ratios[at] < least}
        return [each for each in samples if each.track.serial not in alien]

    def _teach(self, state: State, samples: list[Sample]) -> None:
        """Show the metric how objects vary, and how they differ."""
        lessons = [
            each
            for each in samples
            if each.quality > _CLEAR and each.track.gallery_weight and each.track.id
        ][:_MOST_LESSONS]
        metric = state.gallery.metric
        if not lessons or metric is None:
            return
        embeddings = np.array([each.embedding for each in lessons])
        metric.learn(embeddings, np.array([each.track.gallery_feature for each in lessons]))
        absent = [each.feature for each in state.gallery.away if each.feature_weight]
        if len(absent) > 1:
            metric.learn_from_absent(embeddings, np.array(absent[-_MOST_ABSENT:]))


class AppearanceCost(CostTerm):
    """Asks appearance about the likely pairs that have a rival, lie far apart, or were missing."""

    def __init__(self, features: Features, weight: float) -> None:
        self.features = features
        self.weight = weight * features.constants.match_weight / ODDS_PER_IOU

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Add to the affinities of those pairs, whose tracks become ambiguous."""
        if matching.embeddings is None:
            return
        constants = self.features.constants
        margin = constants.close_call if _is_time_to_sample(state) else constants.close_call / 2
        rank(pairs)
        likely = [pair for pair in pairs if _is_likely(pair, margin, constants.reach)]
        rank(likely)
        since = state.clock.now - constants.plain_seconds
        unclear = [pair for pair in likely if _is_unclear(pair, since)][:_MOST_PAIRS]
        if not unclear:
            return
        for pair, ratio in zip(
            unclear, self.features.compare(state, matching, unclear), strict=True
        ):
            pair.track.ambiguous_at = state.clock.now
            pair.affinity += self.weight * ratio


class AppearanceGate(CostTerm):
    """Keeps a missing track from something that looks unlike it, in a stage without odds."""

    def __init__(self, features: Features) -> None:
        self.features = features

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Rule those pairs out."""
        missing = [pair for pair in pairs if pair.is_allowed and pair.track.status >= LOST]
        if matching.embeddings is None or not missing:
            return
        missing = missing[:_MOST_PAIRS]
        for pair, ratio in zip(
            missing, self.features.compare(state, matching, missing), strict=True
        ):
            if ratio < -_UNLIKE:
                pair.is_allowed = False


def _is_time_to_sample(state: State) -> bool:
    return state.clock.now - state.sampled_at >= _SAMPLE_SECONDS


def _awaits_id(track: Track) -> bool:
    return not track.id and (track.status != TENTATIVE or track.latest.margin > 0)


def _is_likely(pair: Pair, margin: float, reach: float) -> bool:
    """Tell whether a pair's log odds are within a margin of its rivals', and within reach of 0."""
    best = max(pair.track.ranking.best, pair.detection.ranking.best)
    odds = ODDS_PER_IOU * pair.affinity
    return odds > ODDS_PER_IOU * best - margin and odds > -reach


def _is_plain(pair: Pair) -> bool:
    """Tell whether a detection lies just where a track expects it, and fits no other better."""
    is_best = pair.affinity >= max(pair.track.ranking.best, pair.detection.ranking.best)
    return is_best and pair.misfit < _IN_PLACE


def _forget_features(tracks: list[Track]) -> None:
    for track in tracks:
        track.feature = NO_FEATURE
        track.feature_weight = 0.0
        track.gallery_feature = NO_FEATURE
        track.gallery_weight = 0.0


def _is_unclear(pair: Pair, since: float) -> bool:
    """Tell whether motion leaves a doubt. One that was missed only `since` a moment leaves none."""
    ours, theirs = pair.expected, pair.detection.box
    is_far = abs(theirs.x - ours.x) > ours.width or abs(theirs.y - ours.y) > ours.height
    was_away = pair.track.status >= LOST and pair.track.seen_at < since
    return is_far or was_away or pair.is_contested()


def _log_ratios(state: State, ours: list[Floats], theirs: list[Floats]) -> list[float]:
    """Return how much likelier each pair of vectors is of one object than of two."""
    if state.gallery.metric is None or not ours:
        return []
    ratios: list[float] = state.gallery.metric.log_ratios(np.array(ours), np.array(theirs)).tolist()
    return ratios


def _similarity(sample: Sample) -> float:
    """Return the cosine between a sample and its track's gallery feature."""
    ours, theirs = sample.track.gallery_feature, sample.embedding
    return float(ours.dot(theirs) / (np.sqrt(ours.dot(ours) * theirs.dot(theirs)) + TINY))


def _update_gallery_feature(sample: Sample) -> None:
    track = sample.track
    track.gallery_weight = min(track.gallery_weight + sample.quality, _GALLERY_SAMPLES)
    track.gallery_feature = _blend(track.gallery_feature, sample, track.gallery_weight)


def _blend(mean: Floats, sample: Sample, weight: float) -> Floats:
    """Return a mean with one more sample in it, which then has some weight in all."""
    if not len(mean):
        return sample.embedding.copy()
    return mean + sample.quality / weight * (sample.embedding - mean)
