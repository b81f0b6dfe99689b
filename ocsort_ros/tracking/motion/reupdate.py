"""ORU, observation-centric re-update: undo the error that a filter gathers while it coasts.

When a track is found again, its filter is rewound to its last observation, and led to the new one
along a virtual path.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import NOMINAL_STEP
from ocsort_ros.tracking.association.matching import Matching, Step
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.detections import TYPICAL_CONFIDENCE
from ocsort_ros.tracking.motion.box_models import BoxModel
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Observation, Track

_TRAIL_LENGTH: Final = 30  # observations that the fitted paths look back on
_RBF_LENGTH: Final = 5 * NOMINAL_STEP  # the paper's five frames
_RBF_NOISE: Final = 1e-2  # of an observation, as a share of the kernel's variance
_LINE_NOISE: Final = 1e-6  # which only keeps the fit of a line solvable


class Gap:
    """What is known around the time in which a track was unseen.

    Attributes:
        start: The box last observed before it.
        end: The box observed after it.
        seconds: Between the two.
        velocity: Of the centre at the start.
        trail: The recent observations, up to and including `end`.
    """

    def __init__(
        self,
        start: Box,
        end: Box,
        seconds: float,
        velocity: tuple[float, float],
        trail: list[Observation],
    ) -> None:
        self.start = start
        self.end = end
        self.seconds = seconds
        self.velocity = velocity
        self.trail = trail


Path = Callable[[Gap, list[float]], list[Box]]  # gives the boxes at some fractions of a gap


class Reupdate:
    """ORU along one of the `PATHS`, with at most `points` virtual observations in a gap."""

    def __init__(self, model: BoxModel, path: Path, points: int) -> None:
        self.model = model
        self.path = path
        self.points = points

    def refit(self, state: State, track: Track, start: Box, end: Box) -> None:
        """Rewind the filter of a track that is found again, and lead it from one box to the other.

        As in the paper, the path has a point for each frame, this one included. A gap of more
        frames than `points` gets that many, spread evenly between its ends.
        """
        box_filter = track.filter
        box_filter.assign(track.posterior)
        seconds = state.clock.now - track.seen_at
        gap = Gap(start, end, seconds, (box_filter.x.rate, box_filter.y.rate), track.trail)
        steps = min(state.clock.frame - track.seen_frame, self.points + 1)
        for step, box in enumerate(self.path(gap, [(step + 1) / steps for step in range(steps)])):
            self.model.predict(box_filter, seconds / steps, state.noise.agility)
            if step < self.points:
                self.model.correct(box_filter, box, TYPICAL_CONFIDENCE)


class Trails(Step):
    """Keeps the history of observations that the fitted paths need."""

    def run(self, state: State, matching: Matching) -> None:
        """Add this frame's boxes."""
        for track in state.tracks:
            if track.detection is not None:
                track.trail.append(Observation(state.clock.now, track.detection.box))
                del track.trail[:-_TRAIL_LENGTH]


def constant_speed(gap: Gap, fractions: list[float]) -> list[Box]:
    """A straight line between the two observations."""
    return [_bent(gap, each, each) for each in fractions]


def constant_acceleration(gap: Gap, fractions: list[float]) -> list[Box]:
    """A parabola that leaves at the track's velocity."""
    return [_bent(gap, each, each * each) for each in fractions]


def near_constant_acceleration(gap: Gap, fractions: list[float]) -> list[Box]:
    """The likeliest path between the observations if the jerk is white noise."""
    return [_bent(gap, each, each**3 * (10 - 5 * each + each * each) / 6) for each in fractions]


def linear_regression(gap: Gap, fractions: list[float]) -> list[Box]:
    """The least-squares line through the recent observations."""
    return _regress(gap, fractions, _linear_kernel, _LINE_NOISE)


def gaussian_process(gap: Gap, fractions: list[float]) -> list[Box]:
    """Gaussian-process regression on the recent observations, with an RBF kernel."""
    return _regress(gap, fractions, _rbf_kernel, _RBF_NOISE)


FITTED_PATHS: Final = "linear_regression", "gaussian_process"  # which need `Trails`
PATHS: Final[dict[str, Path]] = {
    "constant_speed": constant_speed,
    "constant_acceleration": constant_acceleration,
    "near_constant_acceleration": near_constant_acceleration,
    "linear_regression": linear_regression,
    "gaussian_process": gaussian_process,
}


def _bent(gap: Gap, fraction: float, turned: float) -> Box:
    """Leave at the track's velocity, and make up the `turned` share of the resulting miss."""
    start, end = gap.start, gap.end
    miss_x = end.x - start.x - gap.velocity[0] * gap.seconds
    miss_y = end.y - start.y - gap.velocity[1] * gap.seconds
    return Box(
        start.x + (end.x - start.x) * fraction + miss_x * (turned - fraction),
        start.y + (end.y - start.y) * fraction + miss_y * (turned - fraction),
        _size_between(start.width, end.width, start.width + (end.width - start.width) * fraction),
        _size_between(
            start.height, end.height, start.height + (end.height - start.height) * fraction
        ),
    )


def _size_between(start: float, end: float, size: float) -> float:
    """Keep a size above zero, past which a fit or rounding can take it."""
    return max(size, min(start, end) / 2)


def _linear_kernel(ours: Floats, theirs: Floats) -> Floats:
    return 1 + np.outer(ours, theirs)


def _rbf_kernel(ours: Floats, theirs: Floats) -> Floats:
    return np.exp(-0.5 * (np.subtract.outer(ours, theirs) / _RBF_LENGTH) ** 2)


def _regress(
    gap: Gap, fractions: list[float], kernel: Callable[[Floats, Floats], Floats], noise: float
) -> list[Box]:
    times = np.array([each.time - gap.trail[-1].time for each in gap.trail])
    boxes = [each.box for each in gap.trail]
    values = np.array([[box.x, box.y, box.width, box.height] for box in boxes])
    mean = values.mean(0)
    weights = np.linalg.solve(kernel(times, times) + noise * np.eye(len(times)), values - mean)
    wanted = (np.array(fractions) - 1) * gap.seconds
    rows: list[list[float]] = (mean + kernel(wanted, times) @ weights).tolist()
    start, end = gap.start, gap.end
    return [
        Box(
            x,
            y,
            _size_between(start.width, end.width, width),
            _size_between(start.height, end.height, height),
        )
        for x, y, width, height in rows
    ]
