"""Keeps to one chosen object.

An id is given to whoever is likeliest to own it. A robot that follows the wrong person is worse
than one that waits, so the target asks for more. Everyone in sight has log odds of being it: a
prior from where and how they came into view, and what their looks have lately said. The best is
followed only while it clearly beats all others, and the chance that the target is away.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.events.candidates import Candidate, Lineup, Looks
from ocsort_ros.events.likeness import Likeness
from ocsort_ros.vision.geometry import warp_points

# The prior log odds of someone who:
_HELD = 3.5  # is the target, and has been in sight ever since
_EXPECTED = 2.0  # is back under its track, near where it was lost
_POSSIBLE = -4.0  # has come into view, or been covered, since the target was last seen
_ALIBI = -6.0  # has been seen beside the target
_SURE = 1.0  # log odds, over all else together

_GAP_SECONDS = 0.5  # unseen for longer, the target could have been replaced by someone else
_HANDOVER_SECONDS = 2.0  # the longest gap after which a camera that never saw it may take it over
_CALM_SECONDS = 2.0  # without a gap or a neighbour, before it may pass to another track in place
_SAME_PLACE = 0.5  # m
_NEIGHBOURHOOD = 1.0  # m, within which two objects may be taken for each other
_COASTING_SECONDS = 4.0  # for which it may have kept its velocity while it was unseen
_LEAST_REACH, _MOST_REACH = 1.0, 3.0  # m from that path, within which it is expected back
_WANDERING_SPEED = 0.5  # m/s, at which the reach grows from the one to the other
_TOP_SPEED = 1.5  # m/s, at which it may have gone anywhere else

_SAMPLE_SECONDS = 0.19  # between samples of the looks
_MOST_SAMPLES = 32  # at once
_LOOKS_SECONDS = 0.8  # over which they are averaged
_LOOKS_PRIOR, _LOOKS_WEIGHT = 0.7, 1.5  # in samples; and what their mean counts for
_COVERED = 0.3  # of its box, from which a track may pass to another object
_CLEAR = 0.55  # the least share of a box that must be in view, to learn from it
_ODD_SAMPLE = -1.5  # a log likelihood ratio, under which a sample is not learned from
_AFTER_ODD = 0.3  # the share of the earlier samples that outlasts such a one


@dataclass
class _Claim:
    """One candidate's claim to be the target."""

    prior: float
    seen_at: float
    came_at: float
    ratios: float = 0.0  # the fading sum of its samples' log likelihood ratios
    samples: float = 0.0  # and of their weights

    def add(self, ratio: float, quality: float, kept: float) -> None:
        """Take a sample. After an odd one the past counts for less, as it may be another's."""
        if quality * ratio < _ODD_SAMPLE and self.ratios > 0:
            kept *= _AFTER_ODD
        self.ratios = kept * self.ratios + quality * ratio
        self.samples = kept * self.samples + quality

    def looks(self) -> float:
        """Return the log likelihood ratio of its recent samples together."""
        return _LOOKS_WEIGHT * self.ratios / (self.samples + _LOOKS_PRIOR)


class Lock:
    """The chosen object.

    Attributes:
        last: As it was last seen for sure.
        seen_at: When that was.
        probability: That `last` was it.
        is_refuted: Whether its track or its id has since been seen on what may be someone else.
    """

    def __init__(self, chosen: Candidate, lineup: Lineup, now: float) -> None:
        self.last, self.seen_at, self.probability, self.is_refuted = chosen, now, 1.0, False
        self._claims = {each.serial: _Claim(_ALIBI, now, -math.inf) for each in lineup.candidates}
        self._claims[chosen.serial].prior = _HELD
        self._likeness: Likeness | None = None
        self._sampled_at = self._crowded_at = -math.inf
        self._now = now

    def rename(self, former: int, number: int) -> None:
        """Take note that a fusion has found two of its objects to be one."""
        if former == self.last.serial:
            self.last = replace(self.last, serial=number, id=number)
            if former in self._claims:
                self._claims[number] = self._claims.pop(former)

    def follow(self, lineup: Lineup, now: float) -> Candidate | None:
        """Take the next moment, and return the candidate who is surely the target."""
        self._carry(lineup)
        self._update_claims(lineup.candidates, now)
        samples = self._sample(lineup.looks, lineup.candidates) if lineup.looks else {}
        claims = [self._claims[each.serial] for each in lineup.candidates]
        odds = [each.prior + each.looks() for each in claims]
        if odds:
            best = int(np.argmax(odds))
            lead = odds[best] - np.logaddexp.reduce([0.0, *odds[:best], *odds[best + 1 :]])
            if lead > _SURE:
                self.probability = 1 / (1 + math.exp(-lead))
                self._hold(lineup.candidates[best], lineup.candidates, samples)
                return lineup.candidates[best]
        for each in lineup.candidates:
            self.is_refuted |= each.serial == self.last.serial or each.id == self.last.id
        return None

    def is_beside(self, position: Floats, candidates: list[Candidate]) -> bool:
        """Tell whether the place where it is predicted would by now lead to someone else."""
        ghost = replace(self.last, position=position, box=None)
        is_near = any(ghost.distance(each) < _NEIGHBOURHOOD for each in candidates)
        return is_near and self._now - self.seen_at > _GAP_SECONDS

    def _carry(self, lineup: Lineup) -> None:
        """Move its last place along with the robot's localisation, and with the picture."""
        last, jump = self.last, None if lineup.objects is None else lineup.objects.correction
        if jump is not None and last.position is not None:
            last.position = jump[:, :3] @ last.position + jump[:, 3]
            last.velocity = jump[:, :3] @ last.velocity
        if lineup.warp is not None and last.box is not None:
            middle = (last.box[None, :2] + last.box[None, 2:]) / 2
            last.box = last.box + np.tile(warp_points(lineup.warp, middle) - middle, 2)[0]

    def _update_claims(self, candidates: list[Candidate], now: float) -> None:
        """Start a claim for each who has just come into view, and end those of the absent."""
        since = min(now - _GAP_SECONDS, self._now)  # a slow detector leaves no gaps
        self._claims = {key: each for key, each in self._claims.items() if each.seen_at >= since}
        is_continuous, self._now = self.seen_at >= since, now
        for each in candidates:
            claim = self._claims.setdefault(each.serial, _Claim(-math.inf, now, now))
            claim.seen_at = now
            # The first places of someone who comes into view are the least sure.
            if now - claim.came_at <= _GAP_SECONDS and self.seen_at < claim.came_at:
                claim.prior = max(claim.prior, self._prior(each, candidates, is_continuous))

    def _prior(self, new: Candidate, everyone: list[Candidate], is_continuous: bool) -> float:
        last, gap = self.last, self._now - self.seen_at
        distance = last.distance(new, min(gap, _COASTING_SECONDS))
        if is_continuous and self._now - self._crowded_at > _CALM_SECONDS:
            near = [each for each in everyone if last.distance(each, gap) < _NEIGHBOURHOOD]
            if near == [new] and distance < _SAME_PLACE:
                return _EXPECTED
        links = zip(last.track_ids, new.track_ids, strict=True)
        verdicts = [ours == theirs for ours, theirs in links if ours and theirs]
        reach = min(_LEAST_REACH + _WANDERING_SPEED * gap, _MOST_REACH)
        has_contrast = self._likeness is not None and self._likeness.has_contrast
        is_possible = has_contrast and distance < _LEAST_REACH + _TOP_SPEED * gap
        if new.id == last.id and any(verdicts) and distance < reach:
            return _EXPECTED
        if new.id == last.id and not verdicts:
            is_handed_over = gap <= _HANDOVER_SECONDS and distance < _LEAST_REACH
            return _EXPECTED if is_handed_over else -math.inf
        if new.id == last.id and is_possible:
            return _EXPECTED - _SURE  # which leaves the last word to its looks
        return _POSSIBLE if is_possible or distance < reach else -math.inf

    def _sample(self, looks: Looks, everyone: list[Candidate]) -> dict[int, tuple[Floats, float]]:
        """Add to the claims. Return, by serial, each clear embedding and its log ratio."""
        if self._now - self._sampled_at < _SAMPLE_SECONDS or not everyone:
            return {}
        if self._likeness is None or self._likeness.metric.length != looks.metric.length:
            self._likeness = Likeness(looks.metric.frozen())
        kept = math.exp((self._sampled_at - self._now) / _LOOKS_SECONDS)
        due = sorted(everyone, key=lambda each: -self._claims[each.serial].prior)[:_MOST_SAMPLES]
        embeddings, covers = looks.sample(np.array([each.detection for each in due], np.intp))
        if embeddings.shape[1] != looks.metric.length:
            return {}
        self._sampled_at, clear = self._now, {}
        ratios = self._likeness.log_ratios(embeddings)
        # The tracker would teach its metric that a swap is how one object varies.
        own = [
            ratio
            for each, ratio in zip(due, ratios, strict=True)
            if each.serial == self.last.serial
        ]
        if min(own, default=0.0) > _ODD_SAMPLE:
            self._likeness.metric = looks.metric.frozen()
        for each, embedding, cover, ratio in zip(due, embeddings, covers, ratios, strict=True):
            claim, quality = self._claims[each.serial], max(1 - cover, 0.0) * embedding.any()
            if claim.prior == _ALIBI and cover > _COVERED:
                claim.prior = _POSSIBLE
            if quality:
                claim.add(ratio, quality, kept)
            if quality > _CLEAR:
                clear[each.serial] = embedding, ratio
        return clear

    def _hold(
        self, found: Candidate, everyone: list[Candidate], samples: dict[int, tuple[Floats, float]]
    ) -> None:
        others = [each for each in everyone if each is not found]
        claim = self._claims[found.serial]
        has_neighbour = any(found.distance(each) < _NEIGHBOURHOOD for each in others)
        if has_neighbour or claim.prior < _HELD:
            self._crowded_at = self._now
        for each in others:
            self._claims[each.serial].prior = _ALIBI
        claim.prior = _HELD
        links = zip(found.track_ids, self.last.track_ids, strict=True)
        self.last = replace(found, track_ids=[new or old for new, old in links])
        self.seen_at, self.is_refuted = self._now, False
        if self._likeness is not None and found.serial in samples:
            embedding, ratio = samples.pop(found.serial)
            if self._likeness.is_new or (claim.looks() > 0 and ratio > _ODD_SAMPLE):
                self._likeness.learn(embedding, [each for each, _ in samples.values()])
