"""What one camera saw at one moment, in metres: all that the model of the objects is told.

A box is four planes through the camera, each of which touches its object. That is linear in the
object's place and size, for any lens and any mounting. So each detection becomes a few linear
constraints, and whoever fuses them needs neither the calibration nor TF.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats, Indices, Labels, Mask
from ocsort_ros.world import size_priors
from ocsort_ros.world.depth import DepthImage
from ocsort_ros.world.frustums import FOOT, LEFT, RIGHT, TOP, Frustums
from ocsort_ros.world.geometry.rig import OPTICAL_AXES
from ocsort_ros.world.ranging import Ranges, Source

RANGE = 4  # the constraint that follows those of the four edges
HEIGHT, WIDTH, CENTRE_OFFSET = 3, 4, 5  # the coefficients that follow those of x, y and z
DEPTH_GRID = 18, 32  # rows and columns

_INWARDS = np.array([1.0, 1, -1, -1])
_NORMALS = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])  # of a box of no size
_UPRIGHT_COSINE = 0.6  # a camera whose own up is further from the world's looks straight down
_NOMINAL_SIZE = 0.5  # m, of what has a position and no calibration
# A person reaches less far than a drum of their size would: at the head and at the feet, as shares
# of the radius, and by leaning in the picture.
_HEAD, _FEET, _LEAN = 0.4, 0.78, 0.25

# The chance that an edge is not the object's own, but that of what hides the rest.
CUT_BY_IMAGE, _CUT_BY_DEPTH, KNOWN_CUT, _CUT_BY_BOX = 0.999, 0.9, 0.5, 0.4
_CUT_UNSEEN = np.array([0.03, 0.01, 0.03, 0.05])
_NEAR_BORDER = 0.08  # of a box's size: its noise may leave a cut edge so far inside the image
_MAX_COMPARED = 300  # boxes, of which each pair is checked for overlap


@dataclass(eq=False, slots=True)
class Viewpoint:
    """A camera at one moment. Poses are 3x4, in the frame of the objects.

    Attributes:
        frame_id: That frame.
        is_fixed: Whether it is `world.frame`, and not the camera's own.
        camera_frame: The camera's frame, whose pose is `mount`.
        mount: That frame's pose.
        pose: Of the optical axes, from where the rays start.
        field_of_view: Its corners on the plane z = 1. Empty without a calibration.
        ground_frame: `world.ground_frame`, or "" if there is no floor.
        ground: That frame's pose.
        depths: A coarse depth image over the field of view, with 0 for a hole. It may be empty.
        carrier: The frame by which it moves about, such as odom; "" for a fixed camera.
        odometry: `pose` as the robot's odometry has it, if there is any.
    """

    frame_id: str
    is_fixed: bool
    camera_frame: str
    mount: Floats
    pose: Floats
    field_of_view: Floats
    ground_frame: str
    ground: Floats
    depths: Floats
    carrier: str = ""
    odometry: Floats | None = None

    @property
    def is_optical(self) -> bool:
        """Whether the frame of the objects is the camera's, with z forward and not up."""
        return not self.is_fixed and self.pose[2, 2] > 0.5

    @property
    def up(self) -> Floats:
        """The direction in which objects stand."""
        if self.ground_frame:
            return self.ground[:, 2]
        return np.array([0.0, -1, 0] if self.is_optical else [0.0, 0, 1])


@dataclass(eq=False, slots=True)
class Sightings:
    """A table with one row for each detection.

    Attributes:
        ids: Of the track in pixels that it belongs to, or 0.
        is_credible: Whether it has such a track, or a score that can start one.
        classes: That track's class, or else its own; "" for none.
        kinds: Of their size priors.
        scores: The detector's.
        ranks: The share of the camera's recent scores that are lower.
        sources: A `Source` each.
        points: (N, 3) first guesses at the centre, from the camera's place, on the world's axes.
        sizes: (N, 3) the height, the width and the centre offset that go with those.
        biases: The lasting error of that range, as a share of it.
        doubts: A variance in m², where a check has found that the range cannot be right.
        roundness: As `depth.Surface` has it, or NaN.
        boxes: (N, 4) corners on the plane z = 1.
        constraints: (N, 5, 6), one for each edge, and one for the range if a sensor has it. They
            multiply the way from the camera to the centre, the height, the width and the centre
            offset.
        values: (N, 5), what each constraint should come to. If it comes to less, the object
            reaches beyond that edge.
        cut_chances: (N, 4), that an edge is not the object's own.
    """

    ids: Indices
    is_credible: Mask
    classes: Labels
    kinds: Indices
    scores: Floats
    ranks: Floats
    sources: Indices
    points: Floats
    sizes: Floats
    biases: Floats
    doubts: Floats
    roundness: Floats
    boxes: Floats
    constraints: Floats
    values: Floats
    cut_chances: Floats

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(eq=False, slots=True)
class CameraFrame:
    """One frame of one camera.

    Attributes:
        stamp_ns: Its time.
        viewpoint: The camera then.
        sightings: What it saw.
        number: Counts the tracker's frames, so that a loss or a restart shows.
    """

    stamp_ns: int
    viewpoint: Viewpoint
    sightings: Sightings
    number: int = 0


def viewpoint_of(ranges: Ranges, depth_image: DepthImage | None) -> Viewpoint:
    """Describe the camera of a frame that has a pose."""
    view, camera = ranges.view, ranges.view.camera
    assert view.to_world is not None
    turn, pose, ground = view.to_world[:, :3], view.to_world.copy(), np.eye(3, 4)
    pose[:, 3] += turn.dot(view.origin)
    mount = view.to_world.copy()
    if view.has_body_axes:
        mount[:, :3] = turn.dot(OPTICAL_AXES.T)
    if view.to_ground is not None:
        ground[:, :3] = turn.dot(view.to_ground[:, :3].T)
        ground[:, 3] = view.to_world[:, 3] - ground[:, :3].dot(view.to_ground[:, 3])
    field_of_view = camera.field_of_view if camera else np.zeros(4)
    depths = np.zeros((0, DEPTH_GRID[1]))
    if depth_image is not None:
        rows, columns = (
            ((np.arange(count) + 0.5) * size / count).astype(int)
            for count, size in zip(DEPTH_GRID, depth_image.pixels.shape, strict=True)
        )
        depths = depth_image.metres((rows[:, None], columns))
    odometry = None
    if view.to_odometry is not None:
        odometry = view.to_odometry.copy()
        odometry[:, 3] += odometry[:, :3].dot(view.origin)
    return Viewpoint(
        view.frame_id,
        view.is_fixed,
        view.camera_frame,
        mount,
        pose,
        field_of_view,
        "" if view.to_ground is None else view.ground_frame,
        ground,
        depths,
        view.carrier,
        odometry,
    )


def sightings_of(
    ranges: Ranges,
    viewpoint: Viewpoint,
    ids: Indices,
    is_credible: Mask,
    classes: Labels,
    scores: Floats,
    ranks: Floats,
    doubts: Floats,
) -> Sightings:
    """Turn measured detections into constraints. Those that tell nothing are left out."""
    frustums, sources, turn = ranges.frustums, ranges.sources, viewpoint.pose[:, :3]
    points, offsets = ranges.points - ranges.view.origin, ranges.centre_offsets
    depths = abs(points[:, 2])
    sizes = np.c_[frustums.heights * abs(depths - offsets), frustums.widths * depths, offsets]
    sizes[~frustums.is_valid, :2] = _NOMINAL_SIZE

    up = viewpoint.up.dot(turn)
    is_steep = (sources != Source.FLOOR) & (-up[1] < _UPRIGHT_COSINE)
    ups = np.where(is_steep[:, None], (0.0, -1, 0), up)
    constraints, values = np.zeros((len(ids), 5, 6)), np.zeros((len(ids), 5))
    constraints[:, :RANGE] = _edges(frustums, ups, ranges.kinds == size_priors.PERSON)
    if (by_depth := sources == Source.DEPTH).any():
        constraints[by_depth, RANGE] = 0, 0, 1, 0, 0, -1
        values[:, RANGE] = by_depth * (depths - offsets)
    cut_chances = _cut_chances(ranges)
    if (given := sources == Source.DETECTOR).any():
        constraints[given], values[given] = _of_positions(points[given], sizes[given])
        cut_chances[given] = 0
    constraints[:, :, :3] = constraints[:, :, :3].dot(turn.T)

    columns = (
        *(
            ids,
            is_credible,
            classes,
            ranges.kinds,
            scores,
            ranks,
            sources,
            points.dot(turn.T),
            sizes,
        ),
        *(ranges.biases, doubts, ranges.roundness, frustums.tangents),
        *(constraints, values, cut_chances),
    )
    told = (frustums.is_valid | given) & np.isfinite(scores)
    return Sightings(*(columns if told.all() else (each[told] for each in columns)))


def _edges(frustums: Frustums, ups: Floats, slender: np.ndarray) -> Floats:
    """Return the (N, 4, 6) constraints that each edge's plane touches an upright cylinder."""
    edges, tangents = np.zeros((len(ups), 4, 6)), frustums.tangents
    normals = edges[:, :, :3]
    normals += _NORMALS
    normals[:, :, 2] = -_INWARDS * tangents
    normals /= np.hypot(tangents, 1)[:, :, None]

    ahead = frustums.centres - ups * (frustums.centres * ups).sum(axis=1, keepdims=True)
    ahead /= np.sqrt((ahead * ahead).sum(axis=1, keepdims=True)) + TINY
    rising, along = (normals @ np.stack([ups, ahead], axis=2)).transpose(2, 0, 1)
    level = np.sqrt(np.maximum(1 - rising * rising, TINY))
    across = np.maximum(level - along * along / level, 0)
    is_side = slender[:, None] & (across > 0.5)
    taper = np.where(slender[:, None] & ~is_side, np.where(rising > 0, _FEET, _HEAD), 1)
    edges[:, :, HEIGHT] = -0.5 * abs(rising) * np.where(is_side, _LEAN, 1)
    edges[:, :, WIDTH] = -0.5 * across * taper
    edges[:, :, CENTRE_OFFSET] = (across - level).clip(-1, 0) * taper
    return edges


def _of_positions(points: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return the constraints and values of centres that the detector gives, whatever the boxes."""
    distances = np.linalg.norm(points, axis=1)
    ahead = points / distances[:, None]
    right = np.cross(np.where(abs(ahead[:, 1:2]) < 0.9, (0.0, 1, 0), (1.0, 0, 0)), ahead)
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    constraints, values = np.zeros((len(points), 5, 6)), np.zeros((len(points), 5))
    constraints[:, LEFT, :3], constraints[:, TOP, :3] = right, np.cross(ahead, right)
    constraints[:, RIGHT, WIDTH] = constraints[:, FOOT, HEIGHT] = -0.5
    constraints[:, RANGE, :3] = ahead
    values[:, RIGHT], values[:, FOOT] = -0.5 * sizes[:, 1], -0.5 * sizes[:, 0]
    values[:, RANGE] = distances
    return constraints, values


def _cut_chances(ranges: Ranges) -> Floats:
    """Judge each edge by the image's border, by the depth beside it, and by the nearer boxes."""
    frustums, boxes = ranges.frustums, ranges.frustums.boxes
    margins = _NEAR_BORDER * np.tile(boxes[:, 2:] - boxes[:, :2], 2)
    is_doubtful = boxes * _INWARDS + (0, 0, 1, 1) < margins
    if 1 < len(boxes) <= _MAX_COMPARED:
        corners = frustums.tangents
        x, y = frustums.edges[:, :, :1], frustums.edges[:, :, 1:2]
        left, top, right, foot = corners.T
        depths = np.where(ranges.sources > Source.NONE, ranges.points[:, 2], math.inf)
        covers = (left < x) & (x < right) & (top < y) & (y < foot)
        is_doubtful |= (covers & (depths < depths[:, None])[:, None]).any(axis=2)
    chances = np.where(is_doubtful, _CUT_BY_BOX, _CUT_UNSEEN)
    chances[ranges.is_covered], chances[frustums.is_cut] = _CUT_BY_DEPTH, CUT_BY_IMAGE
    return chances
