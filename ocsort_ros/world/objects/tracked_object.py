"""One object: its estimate, its status, and what each camera has had of it."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.world.geometry.vectors import Axes, Vector
from ocsort_ros.world.range.measurement import Measurement

# A state is the centre, the height, the width and the velocity.
STATES: Final = 8
HEIGHT: Final = 3
WIDTH: Final = 4
VELOCITY: Final = 5
LEAST_SIZE: Final = 0.005  # m

# The modes of motion.
STILL: Final = 0
STEADY: Final = 1
MANOEUVRING: Final = 2

_WALKER_OFFSET: Final = 0.35  # m: a vehicle's length counts from this centre offset on
_ABSURD: Final = 1e12


class Estimate:
    """A state as plain numbers.

    Attributes:
        variance: Of the position, summed over the axes.
    """

    def __init__(self, state: list[float], variance: float = 0.0) -> None:
        self.position: Vector = state[0], state[1], state[2]
        self.height = max(state[HEIGHT], LEAST_SIZE)
        self.width = max(state[WIDTH], LEAST_SIZE)
        self.velocity: Vector = state[VELOCITY], state[VELOCITY + 1], state[VELOCITY + 2]
        self.size = math.sqrt(self.height * self.width)
        self.variance = variance
        self.is_sound = -1e-9 < variance < _ABSURD and abs(sum(state)) < _ABSURD


class CameraLink:
    """What one camera has had of one object.

    Attributes:
        track_id: The track in pixels that it was last seen under, or 0.
        seen_at: When it was last seen.
        support: The log odds that that measurement adds to the object's existence.
        visibility: The probability that nothing unknown hides it.
    """

    def __init__(self, visibility: float) -> None:
        self.track_id = 0
        self.seen_at = -math.inf
        self.support = 0.0
        self.visibility = visibility

    def copy(self) -> CameraLink:
        """Return one that is alike."""
        link = CameraLink(self.visibility)
        link.track_id = self.track_id
        link.seen_at = self.seen_at
        return link


class TrackedObject:
    """All that is known of one object, but for its filter's matrices. Times are in seconds."""

    def __init__(self, estimate: Estimate, first: Measurement, place: Vector, now: float) -> None:
        # Identity
        self.id = 0  # until it is confirmed
        self.links: list[CameraLink] = []  # by camera
        self.original: TrackedObject | None = None  # if it is a second guess at a new one's speed
        self.is_deleted = False

        # Motion
        self.row = 0  # in the bank of filters
        self.estimate = estimate  # the mean over the modes
        self.mode_weights = [0.3, 0.5, 0.2]
        self.trend: Vector = 0.0, 0.0, 0.0  # the velocity as it has lately been
        self.shift: list[float] | None = None  # of its state, which the filter is yet to take

        # Shape
        self.centre_offset = first.centre_offset  # metres from its front to its centre
        self.roundness = 1.0  # the mean of what depth has shown
        self.roundness_views = 0.0
        self.lasting_errors: Axes | None = None  # their covariance

        # Measurements
        self.latest = first
        self.viewed_from = place  # of the camera that saw it last
        self.hits = 0
        self.born_at = now
        self.seen_at = now
        self.ranged_at = -math.inf
        self.sensed_at = -math.inf  # when depth or the detector last gave its range
        self.fitted_at = now  # when it last fitted every edge that nothing is known to hide

        # Track management
        self.existence = 0.0  # the log odds that it is real, and still there
        self.is_hidden = False  # it had been unseen for a while at the moment before this one
        self.is_open = True  # to matches in this moment

    def has_track(self) -> bool:
        """Tell whether any camera has had a track in pixels for it."""
        return any(link.track_id > 0 for link in self.links)

    def cameras_since(self, time: float) -> int:
        """Count the cameras that have seen it after some time."""
        return sum(link.seen_at > time for link in self.links)

    def twin(self, velocity: Vector) -> TrackedObject:
        """Return a second guess at this new object, with another velocity."""
        estimate = self.estimate
        state = [*estimate.position, estimate.height, estimate.width, *velocity]
        twin = TrackedObject(Estimate(state), self.latest, self.viewed_from, self.born_at)
        twin.original = self
        twin.links = [link.copy() for link in self.links]
        twin.mode_weights = [0.0, 0.7, 0.3]
        twin.roundness = self.roundness
        twin.roundness_views = self.roundness_views
        twin.hits = self.hits
        twin.ranged_at = self.ranged_at
        twin.sensed_at = self.sensed_at
        twin.existence = self.existence
        return twin

    def move(self, way: Vector, height: float = 0.0, width: float = 0.0) -> None:
        """Ask for a change of its place and size that is no motion."""
        shift = self.shift or [0.0] * STATES
        for at, change in enumerate([way[0], way[1], way[2], height, width]):
            shift[at] += change
        self.shift = shift


def vehicle_length(centre_offset: float) -> float:
    """Return by how many metres an object's centre is further behind its front than a person's."""
    return max(centre_offset - _WALKER_OFFSET, 0.0)


def neighbours(
    objects: list[TrackedObject], reach: float
) -> list[tuple[TrackedObject, TrackedObject]]:
    """Return the pairs of one class that are within some metres along x and along y, each once."""
    ordered = sorted(objects, key=_x)
    pairs = []
    for at, first in enumerate(ordered):
        x, y, _ = first.estimate.position
        for later in range(at + 1, len(ordered)):
            second = ordered[later]
            if second.estimate.position[0] - x > reach:
                break
            is_near = abs(second.estimate.position[1] - y) <= reach
            if is_near and first.latest.label == second.latest.label:
                pairs.append((first, second))
    return pairs


def _x(each: TrackedObject) -> float:
    return each.estimate.position[0]
