"""What is learned of a camera and its detector, from the objects that it helps to follow."""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.geometry.transforms import compose, invert
from ocsort_ros.world.range.measurement import Measurement

# The parts of a camera's noise: of a box's sides, of its top and foot, of a sensor's range, and of
# the whole box's place.
SIDES: Final = 0
ENDS: Final = 1
SENSOR: Final = 2
PLACE: Final = 3
_LEAST_NOISE: Final = [0.007, 0.007, 0.015, 0.005]  # deviations, in sizes
_MOST_NOISE: Final = [0.15, 0.15, 0.2, 0.2]
_MOST_STEP: Final = 0.7  # of a variance's logarithm

# The chance that a measurement is real, by the rank of its score: without a track, and with one.
_FIRST_REAL: Final = [0.1, 0.2, 0.3, 0.5, 0.6, 0.6, 0.7, 0.8, 0.9, 0.95]
_RANKS: Final = 5
_LEAST_REAL: Final = 0.8  # of those, lest nothing be believed and so nothing ever borne out
_MEMORY: Final = 300.0  # votes
_SHARED_ODDS: Final = 1.5  # of a link's log odds, which rest on the geometry that a match has too

_JUDGED_VOTES: Final = 60.0  # tracks that another camera could have borne out
_MOST_PLACE_NOISE: Final = 0.08  # sizes, beyond which a camera sees things elsewhere than others
_MOVED: Final = 0.05  # m or rad, on its floor

_CELL: Final = 1.5  # m
_CELLS: Final = 96  # each way. A larger place wraps around, which no camera sees across
_RING_GROWTH: Final = 1.3
_NEAREST_RING: Final = 2.2  # m from the camera
_HALF_SURE: Final = 3.0  # hits
_MISS: Final = 0.8  # of a hit: the object may be the other camera's mistake
_LIKE_ITS_RING: Final = 0.4  # how far a cell that nobody has been to is seen like the others


class Tally:
    """Weighted votes, of which the earlier ones fade."""

    def __init__(self, yes: float = 0.0, no: float = 0.0) -> None:
        self.yes = yes
        self.no = no

    def add(self, is_yes: bool, weight: float = 1.0, memory: float = _MEMORY) -> None:
        """Count a vote. About `memory` votes are remembered."""
        kept = 1 - weight / memory
        self.yes = self.yes * kept + (weight if is_yes else 0.0)
        self.no = self.no * kept + (0.0 if is_yes else weight)


class Coverage:
    """How often a camera has found and missed objects, by cell of its floor and by distance.

    That tells where a wall or the distance keeps it from seeing. A robot's floor moves with it, so
    the cells stay in their places in the camera's view.
    """

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._cells: dict[int, Tally] = {}
        self._rings: dict[int, Tally] = {}

    def chances(self, x: float, y: float, distance: float) -> tuple[float, float]:
        """Return the least and the most chance that it sees what is at a place on its floor."""
        least, most = _narrowed(self._rings.get(_ring(distance)), 0.0, 1.0)
        return _narrowed(self._cells.get(_cell(x, y)), _LIKE_ITS_RING * least, most)

    def add(
        self, x: float, y: float, distance: float, is_hit: bool, weight: float, is_shared: bool
    ) -> None:
        """Count a hit or a miss. `is_shared` says that another camera would have shown a miss."""
        self._cells.setdefault(_cell(x, y), Tally()).add(is_hit, weight, self._memory)
        if is_shared:
            self._rings.setdefault(_ring(distance), Tally()).add(is_hit, weight, self._memory)


class CameraModel:
    """One camera.

    Attributes:
        index: Its number among the cameras.
        is_alone: Whether there is no other, so that its tracks in pixels must be taken on trust.
        noise: Variances in sizes, by part.
        angles: The rotation vector, along its optical axes, that makes it fit the others.
        turn: The same as a matrix, once it has been learned.
        pitch: The angle by which it looked higher than TF says, in its latest frame.
        rocking: The probability that its robot was nodding then.
        disagrees: Whether the others seldom see what it sees, or see it elsewhere.
        is_outvoted: Whether it disagrees with at least two that agree.
        frame_at: The time of its latest frame.
        counted_at: Of the one after which its hits and misses were last counted.
        learned_at: Of the one that it last learned from.
    """

    def __init__(self, index: int, is_alone: bool, constants: WorldConstants) -> None:
        self.index = index
        self.is_alone = is_alone
        self.constants = constants
        noise = constants.noise
        self.noise = [noise.sides**2, noise.ends**2, noise.sensor**2, noise.place**2]
        self.angles: Floats = np.zeros(3)
        self.turn: Floats | None = None
        self.pitch = 0.0
        self.rocking = 0.0
        self.disagrees = False
        self.is_outvoted = False
        self.coverage = Coverage(constants.existence.coverage_memory)
        self.frame_at = -math.inf
        self.counted_at = -math.inf
        self.learned_at = 0.0
        self._noise_evidence = [2.0] * 4  # in measurements, roughly
        self._angle_covariance: Floats = np.eye(3) * constants.attitude.mounting**2
        self._real_counts = [Tally(10 * chance, 10 * (1 - chance)) for chance in _FIRST_REAL]
        self._links = Tally(15.0)
        self._backing = Tally()
        self._viewpoint: Viewpoint | None = None
        self._on_floor: Floats = np.zeros((3, 4))

    def link_odds(self) -> float:
        """Return the log odds that it adds to a match if the object has the box's track."""
        if self.is_alone:
            return self.constants.match.unchecked_link
        odds = math.log((self._links.yes + 1) / (self._links.no + 1)) - _SHARED_ODDS
        return min(max(odds, 0.0), self.constants.match.most_link)

    def real_chance(self, seen: Measurement) -> float:
        """Return the chance that a measurement is of an object."""
        kind = _kind_of(seen)
        tally = self._real_counts[kind]
        return max(tally.yes / (tally.yes + tally.no), _LEAST_REAL * _FIRST_REAL[kind])

    def agreement(self) -> float:
        """Return the share of its tracks that the others bear out, or NaN if too few could."""
        total = self._backing.yes + self._backing.no
        return self._backing.yes / total if total >= _JUDGED_VOTES else math.nan

    def follow(self, viewpoint: Viewpoint) -> None:
        """Forget what was learned of its pose, if it has moved on its floor."""
        if viewpoint is self._viewpoint:
            return
        self._viewpoint, on_floor = viewpoint, compose(invert(viewpoint.ground), viewpoint.pose)
        if abs(on_floor - self._on_floor).max() > _MOVED:
            self._on_floor, self._backing = on_floor, Tally()
            self.coverage = Coverage(self.constants.existence.coverage_memory)
            self.angles, self.turn = np.zeros(3), None
            self._angle_covariance = np.eye(3) * self.constants.attitude.mounting**2

    def learn_link(self, is_kept: bool) -> None:
        """Take note of whether a track in pixels has stayed with its object."""
        self._links.add(is_kept)

    def learn_backing(self, seen: Measurement, is_backed: bool, weight: float) -> None:
        """Take note of whether another camera bore a measurement out, as far as one could have."""
        self._real_counts[_kind_of(seen)].add(is_backed, weight)
        if seen.track_id:
            self._backing.add(is_backed, weight)

    def learn_noise(self, slopes: list[float], evidence: list[float]) -> None:
        """Take a step of Fisher scoring towards each part's likeliest variance."""
        for part in range(4):
            total = min(self._noise_evidence[part], self.constants.noise.learning_memory)
            total += evidence[part]
            step = min(max(slopes[part] / total, -_MOST_STEP), _MOST_STEP)
            if math.isfinite(step + total):
                variance = max(self.noise[part] * math.exp(step), _LEAST_NOISE[part] ** 2)
                self.noise[part] = min(variance, _MOST_NOISE[part] ** 2)
                self._noise_evidence[part] = total

    def learn_angles(self, matrix: Floats, vector: Floats) -> None:
        """Take in information about a further turn, from objects that other cameras see too."""
        constants, eye = self.constants.attitude, np.eye(3)
        after = np.linalg.solve(eye + self._angle_covariance @ matrix, self._angle_covariance)
        self.angles = (1 - constants.fading) * self.angles + after @ vector
        self._angle_covariance = after + eye * constants.drift**2
        x, y, z = (self.angles / 2).tolist()
        half = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        self.turn = np.linalg.solve(eye - half, eye + half)  # Cayley's formula


def judge(cameras: list[CameraModel]) -> None:
    """Decide which cameras seem badly calibrated, as they alone see too many of their tracks."""
    judged = [each for each in cameras if not math.isnan(each.agreement())]
    most = 0.35  # of two cameras, neither is the usual one
    if len(judged) >= 3:
        usual = sorted([1 - each.agreement() for each in judged])[(len(judged) - 1) // 2]
        most = min(max(3 * usual, 0.3), 0.6)
    for each in cameras:
        is_alone = 1 - each.agreement() > (most - 0.05 if each.disagrees else most)
        is_shifted = each.noise[PLACE] > _MOST_PLACE_NOISE**2
        each.disagrees = each in judged and (is_alone or is_shifted)
    agreeing = sum(not each.disagrees for each in judged)
    for each in cameras:
        each.is_outvoted = each.disagrees and agreeing >= 2


def _kind_of(seen: Measurement) -> int:
    return min(int(seen.rank * _RANKS), _RANKS - 1) + (_RANKS if seen.track_id else 0)


def _cell(x: float, y: float) -> int:
    return math.floor(x / _CELL) % _CELLS * _CELLS + math.floor(y / _CELL) % _CELLS


def _ring(distance: float) -> int:
    return int(math.log(max(distance / _NEAREST_RING, 1.0)) / math.log(_RING_GROWTH))


def _narrowed(tally: Tally | None, least: float, most: float) -> tuple[float, float]:
    """Narrow the bounds of a chance by counts of hits and misses."""
    if tally is None:
        return least, most
    total = tally.yes + _MISS * tally.no + _HALF_SURE
    return (tally.yes + _HALF_SURE * least) / total, (tally.yes + _HALF_SURE * most) / total
