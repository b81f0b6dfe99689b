"""A generated drive with exact truth in metres, for tests and benchmarks.

A robot weaves through a hall, among walking people and standing drums. Pillars, which its detector
does not report, pass in front of them. Its depth camera is noisy and leaves holes.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, detections, transforms
from ocsort_ros.messages import depth as depth_codec
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.world.geometry.camera import Calibration, Camera
from ocsort_ros.world.geometry.transforms import Transform, matrix_of

WORLD_FRAME, GROUND_FRAME, OPTICAL_FRAME = "odom", "base_footprint", "camera_optical"
CALIBRATION = pinhole(OPTICAL_FRAME, (640, 480), 380.0)
MOUNT = Transform(0, GROUND_FRAME, OPTICAL_FRAME, pose_of(optical_turn(0.05), (0.15, 0.02, 0.8)))
START_SECONDS = 1_700_000_000

_REGISTERED_DEPTH = pinhole(OPTICAL_FRAME, (160, 120), 95.0)
_ODOMETRY_RATE = 47.0  # Hz, out of step with the frames
_DETECTOR_DELAY_NS = 10_000_000  # less than odometry's period, so a transform is often still due
_SPEED = 0.5  # m/s
_WALL = 11.0  # m from the origin
_DEPTH_NOISE = 0.003  # m for each m² of depth, as with a stereo camera
_HOLE_SHARE = 0.1  # of the pixels singly, and as many again in patches
_BOX_NOISE = 0.01  # of a box's size
_MIN_VISIBLE = 0.4  # of an object, for the detector to find it


class _Body(NamedTuple):
    """An upright cylinder that goes round a circle."""

    name: str
    radius: float
    height: float
    centre: complex
    arm: complex = 0j  # from the circle's centre to the body at the start
    turn_rate: float = 0.0  # rad/s


_BODIES = [
    _Body("person", 0.25, 1.75, 6.5 + 0.3j, -2.0 + 0.5j, 0.35),
    _Body("person", 0.22, 1.62, 7.0 - 0.8j, -1.0 - 2.2j, -0.3),
    _Body("person", 0.27, 1.84, 7.5 + 1.2j, 0.5 + 2.0j, 0.4),
    _Body("drum", 0.3, 0.9, 4.2 - 1.6j),
    _Body("drum", 0.3, 0.9, 7.0 + 0.4j),
    _Body("", 0.1, 4.0, 3.2 + 1.3j),
    _Body("", 0.1, 4.0, 4.4 - 0.9j),
]


@dataclass(frozen=True)
class DriveFrame:
    """A frame, and the truth about each of its detections.

    Attributes:
        stamp_ns: Its time.
        frame: The detections.
        depth: In millimetres, with 0 for a hole.
        truth_ids: (N,), from 1.
        truth_positions: (N, 3) centres in the world's frame.
        truth_velocities: (N, 3) in m/s.
    """

    stamp_ns: int
    frame: Frame
    depth: np.ndarray
    truth_ids: np.ndarray
    truth_positions: np.ndarray
    truth_velocities: np.ndarray


@dataclass(frozen=True)
class Drive:
    """A sequence of frames. The same arguments give the same frames.

    Attributes:
        frames: How many there are.
        fps: Their rate.
        weave_rate: How fast the robot swings between 0.35 rad left and as far right, in rad/s.
        seed: Of the noise.
        colour: The camera whose boxes are detected.
        depth: The depth camera.
        depth_offset: Where that is, to the right of the other, in metres.
    """

    frames: int = 120
    fps: float = 15.0
    weave_rate: float = 1.0
    seed: int = 0
    colour: Calibration = CALIBRATION
    depth: Calibration = _REGISTERED_DEPTH
    depth_offset: float = 0.0

    def __iter__(self) -> Iterator[DriveFrame]:
        rng = np.random.default_rng(self.seed)
        return (self._render(number / self.fps, rng) for number in range(self.frames))

    def messages(self) -> list[Message]:
        """Return what the robot's drivers and its detector publish, in the order of arrival."""
        ticks = range(-1, round(self.frames / self.fps * _ODOMETRY_RATE) + 2)
        poses = [self.odometry(tick / _ODOMETRY_RATE) for tick in ticks]
        sent = [Message(Kind.STATIC_TRANSFORMS, transforms.encode([MOUNT]), poses[0].stamp_ns)]
        sent += [Message(Kind.TRANSFORMS, transforms.encode([p]), p.stamp_ns) for p in poses]
        for each in self:
            stamp_ns, frame = each.stamp_ns, each.frame
            boxes = detections.encode(
                stamp_ns, self.colour.frame_id, frame.boxes, frame.scores, frame.classes
            )
            sent += [
                Message(Kind.CAMERA_INFO, camera_info.encode(stamp_ns, self.colour), stamp_ns),
                Message(
                    Kind.DEPTH,
                    depth_codec.encode(stamp_ns, self.depth.frame_id, each.depth),
                    stamp_ns,
                ),
                Message(Kind.DETECTIONS, boxes, stamp_ns + _DETECTOR_DELAY_NS),
            ]
        return sorted(sent, key=lambda message: message.time_ns)

    def odometry(self, seconds: float) -> Transform:
        """Return where the robot is, so long after the start."""
        half_yaw = 0.35 * np.sin(self.weave_rate * seconds) / 2
        place = _SPEED * seconds, 0.2 * (1 - np.cos(seconds)), 0.0
        pose = *place, 0.0, 0.0, np.sin(half_yaw), np.cos(half_yaw)
        return Transform(_stamp_ns(seconds), WORLD_FRAME, GROUND_FRAME, pose)

    def _render(self, seconds: float, rng: np.random.Generator) -> DriveFrame:
        mount = np.vstack([matrix_of(MOUNT.pose), (0, 0, 0, 1)])
        camera = matrix_of(self.odometry(seconds).pose) @ mount
        arms = np.array([body.arm * np.exp(1j * body.turn_rate * seconds) for body in _BODIES])
        places = arms + [body.centre for body in _BODIES]
        beside = np.c_[camera[:, :3], camera @ (self.depth_offset, 0, 0, 1)]
        layers = _cast_rays(beside, _rays(self.depth), places)
        depth = layers.min(axis=0)

        rows, boxes = [], []
        for row, body in enumerate(_BODIES):
            box, shown = (
                _box(camera, self.colour, body, places[row]),
                np.count_nonzero(layers[row] == depth),
            )
            if (
                body.name
                and box is not None
                and shown > _MIN_VISIBLE * np.isfinite(layers[row]).sum()
            ):
                rows.append(row)
                boxes.append(box + rng.normal(0, _BOX_NOISE, 4) * np.tile(box[2:] - box[:2], 2))
        corners = np.clip(np.reshape(boxes, (-1, 4)), 0, self.colour.size * 2)
        stamp_ns, names = _stamp_ns(seconds), [_BODIES[row].name for row in rows]
        frame = Frame(stamp_ns / 1e9, corners, rng.uniform(0.8, 0.95, len(rows)), names)

        rates = 1j * arms * [body.turn_rate for body in _BODIES]
        positions = np.column_stack([places.real, places.imag, [b.height / 2 for b in _BODIES]])
        velocities = np.column_stack([rates.real, rates.imag, np.zeros(len(rates))])
        truth = np.array(rows, int) + 1, positions[rows], velocities[rows]
        return DriveFrame(stamp_ns, frame, _as_measured(depth, rng), *truth)


def _stamp_ns(seconds: float) -> int:
    return START_SECONDS * 10**9 + round(seconds * 1e9)


@functools.cache
def _rays(calibration: Calibration) -> np.ndarray:
    """Return the (3, rows, columns) ray through the middle of each pixel."""
    pixels = np.indices(calibration.size[::-1])[::-1] + 0.5
    return Camera(calibration).rays(pixels.reshape(2, -1)).reshape(3, *pixels.shape[1:])


def _cast_rays(camera: np.ndarray, rays: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return a depth image of each body alone, and last of the hall. Infinity is a miss."""
    x, y, z = np.tensordot(camera[:, :3], rays, 1)
    eye, eye_height, level = complex(*camera[:2, 3]), camera[2, 3], x * x + y * y

    def meet(centre: complex, radius: float, side: int) -> np.ndarray:
        offset = centre - eye
        middle = (x * offset.real + y * offset.imag) / level
        return middle + side * np.sqrt(middle**2 - (abs(offset) ** 2 - radius**2) / level)

    with np.errstate(invalid="ignore", divide="ignore"):
        layers = []
        for body, place in zip(_BODIES, places, strict=True):
            depth = meet(place, body.radius, -1)
            heights = eye_height + z * depth
            hit = (depth > 0) & (heights > 0) & (heights < body.height)
            layers.append(np.where(hit, depth, np.inf))
        floor = np.where(z < 0, -eye_height / z, np.inf)
        return np.array([*layers, np.minimum(floor, meet(0j, _WALL, 1))])


def _box(camera: np.ndarray, lens: Calibration, body: _Body, place: complex) -> np.ndarray | None:
    """Return a body's box, unless it reaches behind the camera or beyond a side of the image."""
    rim = np.tile(place + body.radius * np.exp(2j * np.pi * np.arange(32) / 32), 2)
    points = np.array([rim.real, rim.imag, np.repeat([0, body.height], 32)]) - camera[:, 3:]
    seen, still = points.T @ camera[:, :3], np.zeros(3)
    k, d = np.reshape(lens.k, (3, 3)), np.array(lens.d or [0.0] * 4)
    pixels = cv2.projectPoints(seen, still, still, k, d)[0][:, 0]
    box = np.concatenate([pixels.min(axis=0), pixels.max(axis=0)])
    return box if seen[:, 2].min() > 0 and box[0] > 0 and box[2] < lens.size[0] else None


def _as_measured(depth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    noisy = depth + rng.normal(0, _DEPTH_NOISE, depth.shape) * depth**2
    patches = cv2.resize(rng.random((20, 27)), depth.shape[::-1], interpolation=cv2.INTER_NEAREST)
    holes = np.minimum(patches, rng.random(depth.shape)) < _HOLE_SHARE
    return np.where(holes, 0, np.rint(1000 * noisy)).astype(np.uint16)
