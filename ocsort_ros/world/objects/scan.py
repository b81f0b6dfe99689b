"""A camera's frame in the frame of the objects.

A box is four planes through the camera, each of which touches its object. That is linear in the
object's place and size, for any lens and any mounting.
"""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.limits import TINY
from ocsort_ros.world.geometry.vectors import (
    Axes,
    Vector,
    along,
    columns_of,
    cross,
    dot,
    length,
    minus,
    moved,
    out_of,
    scaled,
    unit,
)
from ocsort_ros.world.objects.cameras import ENDS, SENSOR, SIDES, CameraModel
from ocsort_ros.world.objects.tracked_object import Estimate, TrackedObject
from ocsort_ros.world.range.measurement import (
    AT_BORDER,
    BY_DEPTH,
    BY_DETECTOR,
    BY_FLOOR,
    COVERED,
    FOOT,
    NEAR_BORDER,
    TOP,
    TRUNCATED,
    CameraFrame,
    Measurement,
)
from ocsort_ros.world.range.size_priors import PERSON

RANGE: Final = 4  # the plane that follows those of the four edges, if a sensor gives it
PARTLY_CUT: Final = 0.1  # sizes
SURELY_CUT: Final = 0.999  # the chance that an edge at the image's border is not the object's own
KNOWN_CUT: Final = 0.5

_UPRIGHT: Final = 0.6  # a cosine: a camera whose own up is further from the world's looks down
_NOMINAL_SIZE: Final = 0.5  # m, of what has a position and no box
# A person reaches less far than a drum of their size would:
_HEAD: Final = 0.4  # of the radius
_FEET: Final = 0.78
_LEAN: Final = 0.25  # of what their height adds to the sides, where they lean in the picture
_STEADY_PITCH: Final = 0.003  # rad: the deviation of a robot's pitch while it does not nod


class Plane:
    """A linear constraint on an object.

    Attributes:
        normal: Multiplies the way from the camera to the object's centre.
        height: And its height.
        width: And its width.
        offset: And its centre offset.
        value: What those should come to. If they come to less, it reaches beyond an edge.
        part: Of its camera's noise.
        variance: In sizes.
        cut: The chance that the object goes on beyond it, out of sight.
        stray: The chance that it is far off to either side.
    """

    def __init__(self, normal: Vector, part: int, value: float = 0.0) -> None:
        self.normal = normal
        self.height = 0.0
        self.width = 0.0
        self.offset = 0.0
        self.value = value
        self.part = part
        self.variance = 0.0
        self.cut = 0.0
        self.stray = 0.0

    def residual(self, sight: Vector, estimate: Estimate, centre_offset: float) -> float:
        """Return the metres by which an object misses it, given the way to its centre."""
        shape = self.height * estimate.height + self.width * estimate.width
        return self.value - dot(self.normal, sight) - shape - self.offset * centre_offset


class Observation:
    """A measurement as planes in the frame of the objects.

    Attributes:
        seen: That measurement.
        scan: Its frame.
        sight: A first guess at the way from the camera to the centre.
        height: The height that goes with it.
        width: Likewise.
        is_sensed: Whether depth or the detector gave its range.
        real_chance: That it is of an object.
        owner: The object that it is of, once that is decided.
        is_first: Whether it started that object.
        errors: By how many sizes its owner missed each plane that was dropped; 0 for the others.
    """

    def __init__(self, seen: Measurement, scan: Scan) -> None:
        self.seen = seen
        self.scan = scan
        self.sight = out_of(scan.axes, seen.point)
        depth = abs(seen.point[2])
        self.height = (
            seen.height * abs(depth - seen.centre_offset) if seen.has_box else _NOMINAL_SIZE
        )
        self.width = seen.width * depth if seen.has_box else _NOMINAL_SIZE
        self.is_sensed = seen.source >= BY_DEPTH
        self.real_chance = scan.camera.real_chance(seen)
        self.owner: TrackedObject | None = None
        self.is_first = False
        self.planes = self._of_position() if seen.source == BY_DETECTOR else self._of_box()
        self.errors = [0.0] * len(self.planes)

        constants, weakness = scan.camera.constants.noise, (1 - seen.rank) * (1 - seen.rank)
        for plane in self.planes:
            plane.variance = scan.camera.noise[plane.part]
            if plane.part != SENSOR:
                plane.variance *= 1 + constants.weak_box * weakness
                plane.variance *= 1 + 4 * constants.unsure_edge * plane.cut * (1 - plane.cut)

    def sight_of(self, estimate: Estimate) -> Vector:
        """Return the way from the camera to where an object was at the frame's time."""
        return minus(moved(estimate.position, estimate.velocity, -self.scan.lag), self.scan.place)

    def is_partly_hidden(self) -> bool:
        """Tell whether something within the picture has cut off a part of its owner's box."""
        edges = range(RANGE)
        return any(
            self.errors[at] > PARTLY_CUT and self.planes[at].cut < SURELY_CUT for at in edges
        )

    def _of_box(self) -> list[Plane]:
        """Return the planes that touch an upright cylinder, and that of its front."""
        seen, scan, constants = self.seen, self.scan, self.scan.camera.constants.noise
        up = along(scan.axes, scan.up)
        if seen.source != BY_FLOOR and -up[1] < _UPRIGHT:
            up = 0.0, -1.0, 0.0
        ahead = unit(moved(seen.ray, up, -dot(seen.ray, up)))
        normals = [
            (1.0, 0.0, -seen.left),
            (0.0, 1.0, -seen.top),
            (-1.0, 0.0, seen.right),
            (0.0, -1.0, seen.foot),
        ]
        planes = []
        for edge, direction in enumerate(normals):
            normal = unit(direction)
            plane = Plane(out_of(scan.axes, normal), ENDS if edge % 2 else SIDES)
            _touch(plane, dot(normal, up), dot(normal, ahead), seen.prior is PERSON)
            plane.cut = self._cut_chance(edge)
            plane.stray = constants.stray
            planes.append(plane)
        if self.is_sensed:
            planes.append(Plane(scan.axes[2], SENSOR, seen.front()))
            planes[RANGE].offset = -1.0
        return planes

    def _of_position(self) -> list[Plane]:
        """Return the planes of a centre that the detector gives, and of its box's size."""
        ahead, axes = unit(self.seen.point), self.scan.axes
        right = unit(cross((0.0, 1.0, 0.0) if abs(ahead[1]) < 0.9 else (1.0, 0.0, 0.0), ahead))
        width = Plane((0.0, 0.0, 0.0), SIDES, -self.width / 2)
        height = Plane((0.0, 0.0, 0.0), ENDS, -self.height / 2)
        width.width = height.height = -0.5
        width.stray = height.stray = self.scan.camera.constants.noise.stray
        across = Plane(out_of(axes, right), SIDES)
        down = Plane(out_of(axes, cross(ahead, right)), ENDS)
        return [across, down, width, height, Plane(unit(self.sight), SENSOR, length(self.sight))]

    def _cut_chance(self, edge: int) -> float:
        constants, signs = self.scan.camera.constants.noise, self.seen.signs[edge]
        if signs & AT_BORDER:
            return SURELY_CUT
        chance = constants.hidden_side
        if edge % 2:
            chance = constants.hidden_top if edge == TOP else constants.hidden_foot
        if signs & COVERED:
            chance = max(chance, constants.covered)
        if signs & NEAR_BORDER:
            chance = max(chance, constants.near_border)
        if signs & TRUNCATED:
            chance = max(chance, constants.truncated)
        return chance


class Scan:
    """One frame of one camera, with its pose corrected by what has been learned.

    Attributes:
        camera: What that is.
        frame: As it came.
        lag: The seconds by which it is older than the objects' states.
        axes: The optical ones.
        place: Where its rays start.
        up: The direction in which objects stand.
        floor_axes: Of its floor, or of the objects' frame if it has none.
        floor_origin: Likewise.
        observations: Of its measurements.
    """

    def __init__(
        self, camera: CameraModel, frame: CameraFrame, lag: float, objects: list[TrackedObject]
    ) -> None:
        self.camera = camera
        self.frame = frame
        self.lag = lag
        viewpoint, pose = frame.viewpoint, frame.viewpoint.pose
        if camera.turn is not None:
            pose = pose.copy()
            pose[:, :3] = pose[:, :3] @ camera.turn
        axes, place = columns_of(pose.tolist())
        self.axes: Axes = axes
        self.place: Vector = place
        axes, place = columns_of(viewpoint.ground.tolist())
        self.floor_axes: Axes = axes
        self.floor_origin: Vector = place
        self.has_floor = bool(viewpoint.ground_frame)
        self.up: Vector = (
            axes[2] if self.has_floor or not viewpoint.is_optical else (0.0, -1.0, 0.0)
        )
        self.holders: dict[int, list[TrackedObject]] = {}  # the objects that have each track
        for each in objects:
            if track_id := each.links[camera.index].track_id:
                self.holders.setdefault(track_id, []).append(each)
        self.observations = [Observation(seen, self) for seen in frame.measurements]
        if self.has_floor and (viewpoint.carrier or not viewpoint.is_fixed):
            self._level()

    def elevation_of(self, point: Vector) -> float:
        """Return how far a point is above the floor."""
        return dot(minus(point, self.floor_origin), self.up)

    def _level(self) -> None:
        """Undo a nod of the robot that TF does not show, which moves all boxes up or down alike."""
        camera, constants = self.camera, self.camera.constants.attitude
        shift, variance = self._common_shift()
        chance = constants.rocking_chance + (0.9 - constants.rocking_chance) * camera.rocking
        nodding = _density(shift, variance + constants.rocking**2) * chance
        steady = _density(shift, variance + _STEADY_PITCH**2) * (1 - chance)
        camera.rocking = nodding / (nodding + steady + TINY)
        gain = constants.rocking**2 / (constants.rocking**2 + variance)
        camera.pitch = camera.rocking * gain * shift
        if abs(camera.pitch) > _STEADY_PITCH / 3:
            right, down, ahead = self.axes
            cos, sin = math.cos(camera.pitch), math.sin(camera.pitch)
            self.axes = (
                right,
                moved(scaled(down, cos), ahead, sin),
                moved(scaled(ahead, cos), down, -sin),
            )
            self.observations = [Observation(seen, self) for seen in self.frame.measurements]

    def _common_shift(self) -> tuple[float, float]:
        """Return the angle by which whole boxes lie below their objects, and its variance."""
        total, precision = 0.0, TINY
        for each in self.observations:
            holders = self.holders.get(each.seen.track_id)
            top, foot = each.planes[TOP], each.planes[FOOT]
            if holders is None or holders[0].is_hidden or each.seen.source == BY_DETECTOR:
                continue
            estimate, offset = holders[0].estimate, holders[0].centre_offset
            sight = each.sight_of(estimate)
            of_top = top.residual(sight, estimate, offset)
            of_foot = -foot.residual(sight, estimate, offset)
            # Ends that disagree show a box that is cut, or an object that is nearer than thought.
            noise = (top.variance + foot.variance) * estimate.size * estimate.size / 4
            variance = (noise + (of_top - of_foot) * (of_top - of_foot)) / (
                dot(sight, sight) + TINY
            )
            if max(top.cut, foot.cut) < KNOWN_CUT:
                total += (of_top + of_foot) / (2 * length(sight) + TINY) / (variance + TINY)
                precision += 1 / (variance + TINY)
        return total / precision, 1 / precision


def _touch(plane: Plane, rising: float, ahead: float, is_person: bool) -> None:
    """Set how far an object's height, width and length reach towards a plane.

    `rising` and `ahead` are the parts of its normal upwards, and along the line of sight.
    """
    level = math.sqrt(max(1 - rising * rising, TINY))
    across = max(level - ahead * ahead / level, 0.0)
    lean, taper = 1.0, 1.0
    if is_person and across > 0.5:
        lean = _LEAN
    elif is_person:
        taper = _FEET if rising > 0 else _HEAD
    plane.height = -0.5 * abs(rising) * lean
    plane.width = -0.5 * across * taper
    plane.offset = (across - level) * taper


def _density(value: float, variance: float) -> float:
    return math.exp(-0.5 * value * value / variance) / math.sqrt(variance)
