"""A generated street scene with exact truth, for the demo and for tests.

A camera pans, rolls and zooms over people, robots and cars, which cross one another and pass
behind trees and pillars. A simulated detector reports what is visible, with noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ocsort_ros.demo import drawings as art
from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, transforms
from ocsort_ros.messages.frames import FRAME_ID, frame_messages
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.pipeline import Frame
from ocsort_ros.vision.geometry import pixel_boxes, warp_points
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.transforms import Pose, Transform

STREET_FRAME = "street"  # x crosses the street, away from the camera, and z = 0 is the ground
ZONES_FILE = Path(__file__).with_name("zones.yaml")

# Things are drawn alike at any distance, as a long lens shows them from high up and far off.
_DISTANCE = 40.0  # m, to the middle of the street
_PITCH = 0.5  # rad
_FOCAL_LENGTH = 2900.0  # in scene units; it makes a person 1.75 m tall

_VIEW = (1280, 720)  # in scene units
_POSES = 12  # drawings per stride
_MIN_VISIBLE = 0.4  # of an object, for the detector to find it
_MISS_RATE = 0.03
_FALSE_ALARM_RATE = 0.05  # per frame
_BOX_NOISE = 0.012  # of a box's size
_CLOTHES = [(64, 70, 214), (196, 124, 48), (56, 184, 240), (130, 160, 44), (164, 84, 142)]
_RETURNER_CLOTHES = (245, 245, 245), (20, 120, 250)
_FIXED_PAN = 440.0, 0.0

# Class, painter, units travelled per stride, and then each one's start x, y and speed in x.
_CAST: list[tuple[str, Callable[..., art.Drawing], float, list[tuple[float, float, float]]]] = [
    (
        "person",
        art.person,
        70,
        [
            (560, 318, 62),
            (1500, 340, -70),
            (1130, 392, -52),
            (760, 420, 78),
            (1900, 405, -84),
            (180, 372, 66),
            (1330, 520, -58),
            (420, 505, 72),
        ],
    ),
    ("robot", art.robot, 30, [(900, 535, 48), (1720, 300, -56)]),
    ("car", art.car, 60, [(1560, 630, -190), (480, 630, -190), (520, 722, 230)]),
]
_TREES = [(620, 545), (1560, 545)]
_KIOSKS = [(1060, 450)]


@dataclass(frozen=True)
class SceneFrame:
    """A frame, and the truth about every object whose centre is in view, hidden or not.

    Attributes:
        frame: The detections and the picture.
        truth_ids: (N,), from 1.
        truth_boxes: (N, 4) as x1, y1, x2, y2.
        truth_velocities: (N, 2) in px/s, with the camera's motion removed.
        true_warp: 3x3, from the previous frame's pixels to this one's.
        calibration: Of a camera that would see about this.
        camera_pose: That camera's optical frame in STREET_FRAME.
    """

    frame: Frame
    truth_ids: np.ndarray
    truth_boxes: np.ndarray
    truth_velocities: np.ndarray
    true_warp: np.ndarray
    calibration: Calibration
    camera_pose: Pose

    def messages(self, compressed: bool) -> list[Message]:
        """Return the camera's pose, calibration and image, and then the detections."""
        frame_id = self.calibration.frame_id
        seen = frame_messages(self.frame, compressed, frame_id)
        stamp_ns = seen[0].time_ns
        pose = transforms.encode([Transform(stamp_ns, STREET_FRAME, frame_id, self.camera_pose)])
        info = camera_info.encode(stamp_ns, self.calibration)
        rig = Message(Kind.TRANSFORMS, pose, stamp_ns), Message(Kind.CAMERA_INFO, info, stamp_ns)
        return [*rig, *seen]


@dataclass(frozen=True)
class _Actor:
    """Something that stands on the ground. Scenery has no class name and no speed."""

    name: str
    poses: list[art.Drawing]
    start: tuple[float, float]  # the middle of its base
    speed: float = 0.0
    stride: float = 1.0
    turns_at: float = math.inf  # seconds

    def at(self, seconds: float) -> tuple[int, np.ndarray, np.ndarray, art.Drawing]:
        """Return its laps of the street so far, its box's two corners, velocity and pose."""
        back = max(seconds - self.turns_at, 0)
        lap, x = divmod(self.start[0] + self.speed * (seconds - 2 * back), art.WORLD[0])
        sway = 14.0 if self.name == "person" else 0.0
        angle = 0.8 * seconds + self.start[0]
        base = np.array([x, self.start[1] + sway * np.sin(angle)])
        velocity = np.array([-self.speed if back else self.speed, 0.8 * sway * np.cos(angle)])
        pose = self.poses[int(abs(self.speed) * seconds / self.stride % 1 * len(self.poses))]
        return (
            abs(int(lap)),
            base + pose.size * [[-0.5, -1], [0.5, 0]],
            velocity,
            (pose.mirrored() if back else pose),
        )


class Scene:
    """A sequence of frames, rendered one by one. The same arguments give the same frames.

    With `has_returner`, someone in white and orange walks out of the view, and comes back five
    seconds later. With `is_fixed`, the camera is a second one on the same mast, which keeps still
    and looks further along the street.
    """

    def __init__(
        self,
        frames: int = 300,
        size: tuple[int, int] = _VIEW,
        fps: float = 30,
        seed: int = 0,
        has_returner: bool = False,
        is_fixed: bool = False,
    ) -> None:
        self._is_fixed = is_fixed
        self.size = size
        self.fps = fps
        self._frames = frames
        self._seed = seed
        self._scale = max(size[0] / _VIEW[0], size[1] / _VIEW[1])
        rng = np.random.default_rng(seed)
        self._street = art.street(self._scale, rng)
        self._actors = _cast(self._scale, rng) + [_returner(self._scale)] * has_returner

    def __len__(self) -> int:
        return self._frames

    def __iter__(self) -> Iterator[SceneFrame]:
        rng = np.random.default_rng(self._seed + self._is_fixed)
        for number in range(1, self._frames + 1):
            yield self._render(number, rng)

    def _aim(self, number: int) -> tuple[np.ndarray, float, float]:
        """Return the camera's pan in scene units, its roll in degrees, and its pixels per unit."""
        if self._is_fixed:
            return np.array(_FIXED_PAN), 0.0, self._scale
        seconds = number / self.fps
        pan = (270, 14) * np.sin(np.array([0.6, 1.3]) * seconds)
        return (
            pan,
            0.7 * np.sin(0.9 * seconds),
            (1.03 + 0.03 * np.sin(0.45 * seconds)) * self._scale,
        )

    def _camera(self, number: int) -> np.ndarray:
        """Return the map from scene units to a frame's pixels."""
        pan, roll, zoom = self._aim(number)
        camera = np.vstack([cv2.getRotationMatrix2D((0, 0), roll, zoom), (0, 0, 1)])
        camera[:2, 2] = np.array(self.size) / 2 - camera[:2, :2] @ (np.array(art.WORLD) / 2 + pan)
        return camera

    def _real_camera(self, number: int) -> tuple[Calibration, Pose]:
        """Return a camera on a mast whose turns and zoom come nearest to that map."""
        pan, roll, zoom = self._aim(number)
        right, down = pan / _FOCAL_LENGTH
        place = -_DISTANCE * np.cos(_PITCH), 0, _DISTANCE * np.sin(_PITCH)
        if self._is_fixed:  # a lens that is shifted, and not turned, sees exactly that map
            lens = pinhole(f"{FRAME_ID}_2", self.size, _FOCAL_LENGTH * zoom, -zoom * pan)
            return lens, pose_of(optical_turn(pitch=_PITCH), place)
        turn = (
            optical_turn(pitch=_PITCH)
            @ cv2.Rodrigues(np.array([-down, right, np.radians(roll)]))[0]
        )
        return pinhole(FRAME_ID, self.size, _FOCAL_LENGTH * zoom), pose_of(turn, place)

    def _render(self, number: int, rng: np.random.Generator) -> SceneFrame:
        stamp = round(number * 1e9 / self.fps) / 1e9
        camera = self._camera(number)
        linear = camera[:2, :2] / self._scale
        pixels = cv2.warpAffine(self._street, np.column_stack([linear, camera[:2, 2]]), self.size)
        owners = np.zeros(pixels.shape[:2], np.uint8)  # which actor each pixel shows, from 1

        count = len(self._actors)
        ids, areas = np.zeros(count, int), np.zeros(count)
        boxes, velocities = np.zeros((count, 4)), np.zeros((count, 2))
        states = [actor.at(stamp) for actor in self._actors]
        for index in np.argsort([corners[1, 1] for _, corners, _, _ in states]):  # far to near
            lap, corners, velocity, pose = states[index]
            centre = warp_points(camera, corners).mean(axis=0)
            half = pose.size * np.hypot(*camera[0, :2]) / 2
            ids[index] = lap * count + index + 1
            boxes[index] = (*(centre - half), *(centre + half))
            velocities[index] = camera[:2, :2] @ velocity
            placement = np.column_stack([linear, warp_points(camera, corners)[0]])
            areas[index] = _paint(pixels, owners, index + 1, pose, placement, boxes[index])

        names = np.array([actor.name for actor in self._actors])
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2
        real = (names != "") & ((centres >= 0) & (centres < self.size)).all(axis=1)
        shown = cv2.calcHist([owners], [0], None, [count], [1, count + 1]).ravel()
        found = self._detect(boxes[real], names[real], shown[real] / areas[real], rng)
        frame = Frame(stamp, *found, picture=ArrayPicture(pixels))
        warp = camera @ np.linalg.inv(self._camera(max(number - 1, 1)))
        return SceneFrame(
            frame, ids[real], boxes[real], velocities[real], warp, *self._real_camera(number)
        )

    def _detect(
        self, boxes: np.ndarray, names: np.ndarray, visible: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Return a noisy detector's boxes, scores and classes, given the share of each in sight."""
        sizes = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
        boxes = boxes + rng.normal(0, _BOX_NOISE, boxes.shape) * sizes
        scores = np.minimum(0.3 + 0.62 * visible + rng.normal(0, 0.02, len(boxes)), 0.99)
        found = (visible > _MIN_VISIBLE) & (rng.random(len(boxes)) > _MISS_RATE)
        boxes, scores, classes = boxes[found], scores[found], names[found].tolist()
        if rng.random() < _FALSE_ALARM_RATE:
            corner = rng.uniform(0, 0.8, 2) * self.size
            boxes = np.vstack([boxes, (*corner, *(corner + self._scale * np.array([45, 100])))])
            scores = np.append(scores, rng.uniform(0.2, 0.7))
            classes.append("person")
        return boxes, scores, classes


def _cast(scale: float, rng: np.random.Generator) -> list[_Actor]:
    actors: list[_Actor] = []
    for name, painter, stride, members in _CAST:
        for x, y, speed in members:
            look = len(actors)
            colour = _CLOTHES[look % len(_CLOTHES)]
            poses = [painter(scale, colour, look, pose / _POSES) for pose in range(_POSES)]
            poses = [pose.mirrored() for pose in poses] if speed < 0 else poses
            actors.append(_Actor(name, poses, (x + rng.uniform(-30, 30), y), speed, stride))
    actors += [_Actor("", [art.tree(scale, rng)], place) for place in _TREES]
    return actors + [_Actor("", [art.kiosk(scale)], place) for place in _KIOSKS]


def _returner(scale: float) -> _Actor:
    coat, trousers = _RETURNER_CLOTHES
    poses = [art.person(scale, coat, 2, pose / _POSES, trousers) for pose in range(_POSES)]
    return _Actor("person", poses, (1600, 268), 72, 70, turns_at=4.6)


def _paint(
    pixels: np.ndarray,
    owners: np.ndarray,
    owner: int,
    pose: art.Drawing,
    placement: np.ndarray,
    box: np.ndarray,
) -> int:
    """Paint a drawing and its shadow, claim its pixels, and return how many are in the picture."""
    width = box[2] - box[0]
    margin = 0.15 * width + 2
    left, top, right, bottom = pixel_boxes(box + margin * np.array([-1, -1, 1, 1]), pixels)[0]
    if right <= left or bottom <= top:
        return 0
    patch = pixels[top:bottom, left:right]
    shadow = patch.copy()
    base = (box[0] + width / 2 - left, box[3] - 0.02 * width - top)
    cv2.ellipse(shadow, (base, (width, 4 + 0.1 * width), 0), (40, 30, 30), -1, cv2.LINE_AA)
    ground = cv2.addWeighted(patch, 0.75, shadow, 0.25, 0)

    placement = placement - [[0, 0, left], [0, 0, top]]
    sprite = cv2.warpAffine(pose.pixels, placement, patch.shape[1::-1])
    clear = cv2.cvtColor(255 - sprite[..., 3], cv2.COLOR_GRAY2BGR)
    patch[:] = cv2.add(
        cv2.multiply(ground, clear, scale=1 / 255), cv2.cvtColor(sprite, cv2.COLOR_BGRA2BGR)
    )
    solid = sprite[..., 3] > 127
    owners[top:bottom, left:right][solid] = owner
    return int(np.count_nonzero(solid))
