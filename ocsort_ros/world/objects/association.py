"""Decides which object each observation is of, for all cameras together.

The clearest matches are made first. Each one sharpens its object's place, which often settles what
another camera could not tell. So the order of the cameras plays no part.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.assignment import assign
from ocsort_ros.basics.limits import MAX_CAMERAS
from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.geometry.vectors import dot
from ocsort_ros.world.objects import innovation
from ocsort_ros.world.objects.cameras import PLACE
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.innovation import Innovation
from ocsort_ros.world.objects.scan import RANGE, Observation, Scan
from ocsort_ros.world.objects.tracked_object import (
    HEIGHT,
    STATES,
    VELOCITY,
    WIDTH,
    Estimate,
    TrackedObject,
    vehicle_length,
)
from ocsort_ros.world.range.measurement import LEFT, NO_RANGE, RIGHT, TOP

_GATE_DEVIATIONS: Final = 2.5  # by which a box may reach beyond its object
_GATE_SIZES: Final = 0.05  # and further
_SELDOM: Final = 0.1  # an edge that has a lower chance of being cut must lie near to its object's
_MOST_CANDIDATES: Final = 8  # objects for each observation
_BLOCK: Final = 100_000  # pairs that are gated at once
# How well an object's place is known, in its sizes:
_SHARP: Final = 0.35  # well enough to take several cameras at once
_SETTLED: Final = 0.15  # so well that no other camera could change a choice
_BEYOND: Final = 0.1  # sizes by which an edge lies outside its object, and is not just noisy
_LEAP_DEVIATIONS: Final = 4.0


class Pair:
    """An object and an observation that may be of it.

    Attributes:
        slot: The object in that camera, which only one observation can fill.
        estimate: The object's, which the innovation is of.
        odds: The log odds of the match.
        lead: Over every other choice for either of the two.
    """

    def __init__(self, candidate: TrackedObject, seen: Observation) -> None:
        self.candidate = candidate
        self.seen = seen
        self.slot = candidate.row * MAX_CAMERAS + seen.scan.camera.index
        self.estimate = candidate.estimate
        self.innovation: Innovation | None = None
        self.odds = 0.0
        self.lead = 0.0

    def is_snug(self) -> bool:
        """Tell whether it has been judged a match, and would be one without the same track."""
        return self.odds > self.seen.scan.camera.link_odds()

    def doubt(self) -> float:
        """Return the deviation of the object's place, in its sizes."""
        return math.sqrt(max(self.estimate.variance, 0.0)) / self.estimate.size


class Association:
    """Matches one moment's observations. Meanwhile, the objects' estimates take the matches in."""

    def __init__(
        self, bank: FilterBank, scans: list[Scan], now: float, constants: WorldConstants
    ) -> None:
        self._bank = bank
        self._scans = scans
        self._now = now
        self._constants = constants
        self._filled: set[int] = set()  # slots
        self._passes = 0
        self._pending: list[Innovation] = []  # matches that `_information` is yet to take in
        self._information: Floats | None = None  # about the predicted states
        self._moves: Floats | None = None  # by which it has moved them
        self._covariances: Floats | None = None

    def match(self, objects: list[TrackedObject]) -> None:
        """Match some objects to the observations that are left."""
        left = [each for scan in self._scans for each in scan.observations if each.owner is None]
        pairs = self._free(self._candidates(objects, left)) if objects and left else []
        while pairs:
            self._passes += 1
            self._judge(pairs)
            pairs = [pair for pair in pairs if pair.odds > 0]
            chosen = _best(pairs)
            if len(self._scans) > 1 and self._passes < self._constants.match.most_passes:
                chosen = self._clearest(pairs, chosen)
            for pair in chosen:
                self._take(pair)
            pairs = self._free(pairs)
            if pairs:
                self._sharpen(chosen)

    def note_birth(self, born: TrackedObject, seen: Observation) -> None:
        """Take note of an object that an observation has started."""
        seen.owner, seen.is_first = born, True
        self._filled.add(Pair(born, seen).slot)

    def information(self, more: list[Innovation]) -> Floats | None:
        """Return what the matches, and more innovations of the estimates, tell of the states."""
        self._pending += more
        self._absorb()
        return self._information

    def _candidates(self, objects: list[TrackedObject], left: list[Observation]) -> list[Pair]:
        """Return the pairs in which the box lies within the object, or has had its track."""
        offered = {each.row for each in objects}
        pairs = [
            Pair(holder, seen)
            for seen in left
            for holder in seen.scan.holders.get(seen.seen.track_id, [])
            if holder.row in offered
        ]
        if self._scans[0].camera.is_alone:
            # Nothing could show its tracks to be wrong, so a box that fits needs no other look.
            self._judge(pairs)
            settled = [pair for pair in pairs if pair.candidate.id and pair.is_snug()]
            rows, taken = {pair.candidate.row for pair in settled}, {pair.seen for pair in settled}
            objects = [each for each in objects if each.row not in rows]
            left = [each for each in left if each not in taken]
        # What comes back after long starts a new object, whose height and velocity tell who it is.
        limit = self._constants.match.vague_metres**2
        objects = [
            each for each in objects if not each.is_hidden or each.estimate.variance <= limit
        ]
        step = _BLOCK // (len(objects) + 1) + 1
        for start in range(0, len(left) if objects else 0, step):
            for at, row in _gate(objects, self._bank.covariances, left[start : start + step]):
                seen, candidate = left[start + at], objects[row]
                track_id = candidate.links[seen.scan.camera.index].track_id
                if not track_id or track_id != seen.seen.track_id:
                    pairs.append(Pair(candidate, seen))
        return pairs

    def _free(self, pairs: list[Pair]) -> list[Pair]:
        return [each for each in pairs if each.seen.owner is None and each.slot not in self._filled]

    def _judge(self, pairs: list[Pair]) -> None:
        """Rate the pairs that are new, or whose object has been sharpened."""
        due = [p for p in pairs if p.innovation is None or p.estimate is not p.candidate.estimate]
        innovations = []
        for pair in due:
            candidate = pair.candidate
            pair.estimate = candidate.estimate
            found = innovation.compare(
                pair.seen, pair.estimate, candidate.centre_offset, candidate.row
            )
            pair.innovation = found
            innovations.append(found)
        if not due:
            return
        covariances = self._bank.covariances
        if self._covariances is not None:
            covariances = np.concatenate([self._covariances, covariances[len(self._covariances) :]])
        innovation.snoop(innovations, covariances)
        for pair, found in zip(due, innovations, strict=True):
            is_possible = not (_is_beside(pair, found) or self._is_leap(pair, found))
            pair.odds = found.log_likelihood + self._prior_odds(pair) if is_possible else -math.inf

    def _prior_odds(self, pair: Pair) -> float:
        constants, candidate, seen = self._constants.match, pair.candidate, pair.seen
        odds = constants.over_clutter - math.log1p(math.exp(-candidate.existence))
        holders = seen.scan.holders.get(seen.seen.track_id)
        if holders is not None and candidate in holders:
            return odds + seen.scan.camera.link_odds()
        return odds if candidate.latest.label == seen.seen.label else odds + constants.other_class

    def _is_leap(self, pair: Pair, found: Innovation) -> bool:
        """Tell whether a sensor's range is rather that of a wall behind, or of something nearer."""
        if not pair.seen.is_sensed:
            return False
        candidate, residual = pair.candidate, found.residuals[RANGE]
        speed = self._constants.match.top_speed * (1 + 3 * vehicle_length(candidate.centre_offset))
        noise = residual.variance + found.shift * dot(residual.normal, residual.normal)
        allowed = speed * (self._now - candidate.sensed_at) / pair.estimate.size
        return abs(residual.value) > allowed + _LEAP_DEVIATIONS * math.sqrt(noise)

    def _clearest(self, pairs: list[Pair], chosen: list[Pair]) -> list[Pair]:
        """Return the chosen pairs that should not wait for the others to be made."""
        if all(pair.doubt() < _SETTLED for pair in chosen):
            return chosen
        of_slot: dict[int, float] = {}
        of_observation: dict[Observation, float] = {}
        for pair in set(pairs).difference(chosen):
            of_slot[pair.slot] = max(of_slot.get(pair.slot, 0.0), pair.odds)
            of_observation[pair.seen] = max(of_observation.get(pair.seen, 0.0), pair.odds)
        best_leads: dict[int, float] = {}  # by object
        for pair in chosen:
            pair.lead = pair.odds - max(
                of_slot.get(pair.slot, 0.0), of_observation.get(pair.seen, 0.0)
            )
            row = pair.candidate.row
            best_leads[row] = max(best_leads.get(row, -math.inf), pair.lead)
        median = sorted([pair.lead for pair in chosen])[len(chosen) // 2]
        needed = min(self._constants.match.clear_lead, median)
        clearest = []
        for pair in chosen:
            is_next = pair.doubt() < _SHARP or pair.lead == best_leads[pair.candidate.row]
            if pair.doubt() < _SETTLED or (is_next and pair.lead >= needed):
                clearest.append(pair)
        return clearest

    def _take(self, pair: Pair) -> None:
        found = pair.innovation
        assert found is not None
        pair.seen.owner = pair.candidate
        pair.seen.errors = found.errors()
        found.drop(pair.seen.errors)
        self._filled.add(pair.slot)
        self._pending.append(found)

    def _absorb(self) -> None:
        count = len(self._bank.objects)
        if self._information is not None and len(self._information) < count:
            self._information = _padded(self._information, count)
        if not self._pending:
            return
        more = innovation.information_of(self._pending, count)
        if self._moves is not None:
            more[..., STATES:] += more[..., :STATES] @ _padded(self._moves, count)[..., None]
        self._information = more if self._information is None else self._information + more
        self._pending = []

    def _sharpen(self, matches: list[Pair]) -> None:
        """Let the estimates of the matched objects take in what is known so far."""
        self._absorb()
        assert self._information is not None
        moves, covariances = innovation.posterior(self._bank.covariances, self._information)
        self._moves, self._covariances = moves, covariances
        states, variances = (
            (self._bank.states + moves).tolist(),
            covariances[:, :3, :3].trace(0, 1, 2).tolist(),
        )
        for pair in matches:
            row = pair.candidate.row
            state: list[float] = states[row]
            state[HEIGHT] = max(state[HEIGHT], pair.estimate.height / 4)
            state[WIDTH] = max(state[WIDTH], pair.estimate.width / 4)
            pair.candidate.estimate = Estimate(state, variances[row])


def _gate(
    objects: list[TrackedObject], covariances: Floats, observations: list[Observation]
) -> list[list[int]]:
    """Return the places, in the two lists, of each observation and an object that holds its box."""
    numbers: list[float] = []
    for each in objects:
        estimate, slack = each.estimate, vehicle_length(each.centre_offset)
        numbers += [*estimate.position, estimate.height, estimate.width, *estimate.velocity]
        numbers += [each.centre_offset, 1.0, estimate.size, slack + _GATE_SIZES * estimate.size]
    states = np.array(numbers).reshape(len(objects), -1).T
    numbers = []
    for seen in observations:
        back = -seen.scan.lag
        for plane in seen.planes[:RANGE]:
            x, y, z = plane.normal
            numbers += [x, y, z, plane.height, plane.width, back * x, back * y, back * z]
            numbers += [plane.offset, -plane.value - dot(plane.normal, seen.scan.place)]
            numbers += [plane.variance + seen.scan.camera.noise[PLACE], plane.cut]
    planes = np.array(numbers).reshape(len(observations), RANGE, -1)

    # By how many gates each box reaches beyond each object, at each edge.
    shape, blocks = (
        planes[..., :VELOCITY],
        covariances[[each.row for each in objects], :VELOCITY, :VELOCITY],
    )
    squares = (shape[..., None] * shape[..., None, :]).reshape(len(observations), RANGE, -1)
    variances = squares @ blocks.reshape(len(objects), -1).T + planes[..., -2:-1] * states[-2] ** 2
    reaches = planes[..., :-2] @ states[:-2] / (_GATE_DEVIATIONS * np.sqrt(variances) + states[-1])
    is_near = reaches.max(axis=1) < 1
    is_near &= (reaches[:, TOP] > -1) | (planes[:, TOP, -1:] >= _SELDOM)
    if len(objects) > _MOST_CANDIDATES and is_near.sum(axis=1).max() > _MOST_CANDIDATES:
        misfits = np.where(is_near, abs(reaches[:, LEFT] - reaches[:, RIGHT]), math.inf)
        is_near &= misfits < np.partition(misfits, _MOST_CANDIDATES)[:, _MOST_CANDIDATES, None]
    return np.argwhere(is_near).tolist()


def _best(pairs: list[Pair]) -> list[Pair]:
    """Return the pairs with the highest total of odds, with no slot or observation twice."""
    slots: dict[int, int] = {}
    observations: dict[Observation, int] = {}
    rows = [slots.setdefault(pair.slot, len(slots)) for pair in pairs]
    columns = [observations.setdefault(pair.seen, len(observations)) for pair in pairs]
    if len(slots) == len(observations) == len(pairs):
        return pairs
    odds, shape = np.array([pair.odds for pair in pairs]), (len(slots), len(observations))
    is_chosen = assign(np.array(rows), np.array(columns), odds, shape).tolist()
    return [pair for at, pair in enumerate(pairs) if is_chosen[at]]


def _is_beside(pair: Pair, found: Innovation) -> bool:
    """Tell whether the dropped edges leave a box beside its object, or behind the lens."""
    estimate, residuals = pair.estimate, found.residuals
    spans = [estimate.width, estimate.height + pair.candidate.centre_offset]
    for edge in (LEFT, TOP):
        first, second = residuals[edge].error, residuals[edge + 2].error
        if first and second and min(first, second) < -_BEYOND:
            return True
        if (max(first, 0.0) + max(second, 0.0)) * estimate.size > spans[edge]:
            return True
    seen = pair.seen
    return seen.seen.source != NO_RANGE and dot(seen.sight_of(estimate), seen.sight) <= 0


def _padded(array: Floats, rows: int) -> Floats:
    return np.concatenate([array, np.zeros((rows - len(array), *array.shape[1:]))])
