"""Generated places with several cameras and exact truth, for tests and benchmarks.

The detector misses people who are behind others, boxes only what it sees of many, and now and then
reports something that is not there. Each camera's pose in TF is slightly wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, detections, sightings, transforms
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.fusion import FusionStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.stream.outputs import Placed
from ocsort_ros.world.geometry.transforms import Transform

FRAMES = {"world.frame": "map", "world.ground_frame": "floor"}
START_NS = 1_700_000_000 * 10**9
_STEP = 0.05  # seconds between the samples of a path
_SLICES = np.array([[0.0, 0.6], [0.5, 0.9], [0.8, 1.0], [0.95, 0.4], [1.0, 0.1]])  # height, radius
_RIM = np.exp(2j * np.pi * np.arange(8) / 8)
_GRID = np.mgrid[0.2:0.81:3j, 0.05:0.96:10j]  # the points of a box that are tested for cover


class Mount(NamedTuple):
    """A camera on the floor's frame. Angles are in radians, and times in seconds."""

    place: tuple[float, float, float]
    yaw: float
    pitch: float
    focal: float = 1100.0
    rate: float = 15.0
    phase: float = 0.0
    delay: float = 0.02
    yaw_error: float = 0.0  # of what TF says, besides the usual
    size: tuple[int, int] = (1920, 1080)

    @property
    def turn(self) -> np.ndarray:
        return Rotation.from_euler("z", self.yaw).as_matrix() @ optical_turn(self.pitch)


@dataclass(frozen=True)
class Crowd:
    """A scene. The same fields give the same messages.

    Attributes:
        mounts: The cameras, which are called cam1, cam2 and so on.
        paths: (people, samples) places as x + iy, or NaN while someone is absent.
        area: x1, y1, x2, y2 of the floor that is scored.
        robot: The x + iy and the heading of the floor's frame at a time, if it moves.
        faults: From 0 for a perfect detector and calibration to 1 for an everyday one.
        seed: Of the noise.
        walls: The x of each wall that runs right across the floor. People pass, and sight does not.
    """

    mounts: tuple[Mount, ...]
    paths: np.ndarray
    area: tuple[float, float, float, float]
    robot: Callable[[float], tuple[complex, float]] | None = None
    faults: float = 1.0
    seed: int = 0
    walls: tuple[float, ...] = ()

    @property
    def seconds(self) -> float:
        return (self.paths.shape[1] - 2) * _STEP

    @property
    def names(self) -> list[str]:
        return [f"cam{number}" for number in range(1, len(self.mounts) + 1)]

    def with_mount(self, index: int, **changes: float) -> Crowd:
        mounts = list(self.mounts)
        mounts[index] = mounts[index]._replace(**changes)
        return replace(self, mounts=tuple(mounts))

    def places(self, seconds: float) -> np.ndarray:
        at, share = divmod(seconds / _STEP, 1)
        return self.paths[:, int(at) : int(at) + 2] @ (1 - share, share)

    def truth(self, stamp_ns: int) -> np.ndarray:
        """Return a row of id, x and y for each person in the area."""
        places = self.places((stamp_ns - START_NS) / 1e9)
        rows = np.c_[np.arange(len(places)) + 1, places.real, places.imag]
        return rows[((rows[:, 1:] >= self.area[:2]) & (rows[:, 1:] <= self.area[2:])).all(axis=1)]

    def messages(self, index: int) -> list[Message]:
        """Return what one camera's tracker is sent."""
        mount, frame = self.mounts[index], f"{self.names[index]}_optical"
        rng = np.random.default_rng([self.seed, index])
        error = rng.normal(0, 0.004 * self.faults, 3) + np.array([0, 0, mount.yaw_error])
        turn = Rotation.from_rotvec(error).as_matrix() @ mount.turn
        place = mount.place + rng.normal(0, 0.02 * self.faults, 3)
        fixed = [Transform(0, "floor", frame, pose_of(turn, place))]
        fixed += [] if self.robot else [self._floor(0)]
        info = camera_info.encode(START_NS, pinhole(frame, mount.size, mount.focal))
        sent = [Message(Kind.STATIC_TRANSFORMS, transforms.encode(fixed), START_NS)]
        for seconds in np.arange(mount.phase, self.seconds, 1 / mount.rate):
            stamp_ns = START_NS + round(seconds * 1e9)
            if self.robot:
                moved = transforms.encode([self._floor(seconds)])
                sent.append(Message(Kind.TRANSFORMS, moved, stamp_ns))
            boxes, scores = self._detect(mount, seconds, rng)
            data = detections.encode(stamp_ns, frame, boxes, scores, ["person"] * len(boxes))
            time_ns = stamp_ns + round(mount.delay * 1e9)
            sent += [
                Message(Kind.CAMERA_INFO, info, time_ns),
                Message(Kind.DETECTIONS, data, time_ns),
            ]
        return sent

    def _floor(self, seconds: float) -> Transform:
        place, heading = self.robot(seconds) if self.robot else (0j, 0.0)
        pose = place.real, place.imag, 0.0, 0.0, 0.0, np.sin(heading / 2), np.cos(heading / 2)
        return Transform(START_NS + round(seconds * 1e9), "map", "floor", pose)

    def _detect(self, mount: Mount, seconds: float, rng: np.random.Generator):
        boxes, depths = self._outlines(mount, seconds)
        x, y = (
            boxes[:, axis, None, None] + (boxes[:, axis + 2] - boxes[:, axis])[:, None, None] * at
            for axis, at in enumerate(_GRID)
        )
        shown = (x > 0) & (x < mount.size[0]) & (y > 0) & (y < mount.size[1])
        for (x1, y1, x2, y2), depth in zip(boxes, depths, strict=True):
            inset = (x2 - x1) * np.where(y < y1 + (y2 - y1) / 7, 0.3, 0.05)  # a head is narrow
            covered = (x > x1 + inset) & (x < x2 - inset) & (y > y1) & (y < y2)
            shown &= ~covered | (depths <= depth)[:, None, None]
        share, heights = shown.mean(axis=(1, 2)), boxes[:, 3] - boxes[:, 1]
        chance = np.interp(share, (0.1, 0.6), (0, 1 - 0.05 * self.faults))
        found = rng.random(len(boxes)) < chance * np.interp(heights, (40, 70), (0, 1))

        lowest = (shown.any(axis=1) * (_GRID[1][0] + 0.05)).max(axis=1)
        is_partial = rng.random(len(boxes)) < 0.6
        boxes[is_partial, 3] = (boxes[:, 1] + heights * np.minimum(lowest, 1))[is_partial]
        noise = np.array([0.025, 0.015, 0.025, 0.025]) * (0.2 + 0.8 * self.faults)
        boxes += rng.standard_t(5, boxes.shape) * noise * (heights * (1.6 - 0.8 * share))[:, None]
        scores = np.clip(0.35 + 0.62 * share + rng.normal(0, 0.08, len(boxes)), 0.3, 1)

        count = rng.poisson(self.faults * (0.2 + 0.06 * found.sum())) if found.any() else 0
        false = boxes[found][rng.integers(max(found.sum(), 1), size=count)]
        sizes = np.tile(false[:, 2:] - false[:, :2], 2)
        false += sizes * (np.tile(rng.normal(0, (1.5, 0.2), (count, 2)), 2))
        false += sizes * rng.normal(0, 0.15, (count, 4))
        boxes = np.clip(np.vstack([boxes[found], false]), 0, mount.size * 2)
        scores = np.append(scores[found], 0.3 + 0.7 * rng.beta(1, 3, count))
        has_area = (boxes[:, 2:] > boxes[:, :2] + 4).all(axis=1)
        return boxes[has_area], scores[has_area]

    def _outlines(self, mount: Mount, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the whole box and the depth of each person who is in front of a camera."""
        place, heading = self.robot(seconds) if self.robot else (0j, 0.0)
        places = (self.places(seconds) - place) * np.exp(-1j * heading)
        builds = np.random.default_rng(self.seed).normal(
            (1.72, 0.26), (0.09, 0.025), (len(places), 2)
        )
        room = np.searchsorted(self.walls, mount.place[0] + 0.1 * np.cos(mount.yaw))
        is_there = np.isfinite(places) & (np.searchsorted(self.walls, places.real) == room)
        builds, places = builds[is_there], places[is_there]
        rims = places[:, None, None] + builds[:, 1, None, None] * _SLICES[:, 1, None] * _RIM
        levels = builds[:, 0, None, None] * _SLICES[:, 0, None] + 0 * rims.real
        points = (np.stack([rims.real, rims.imag, levels], axis=-1) - mount.place) @ mount.turn
        points = points[points[..., 2].min(axis=(1, 2), initial=np.inf) > 0.2]
        pixels = mount.focal * points[..., :2] / points[..., 2:] + np.divide(mount.size, 2)
        boxes = np.hstack([pixels.min(axis=(1, 2)), pixels.max(axis=(1, 2))])
        in_view = (boxes[:, 2:] > 0).all(axis=1) & (boxes[:, :2] < mount.size).all(axis=1)
        return boxes[in_view], np.linalg.norm(points[in_view, 2, 0], axis=1)


Sent = tuple[int, int, bytes]  # the time of arrival, the camera, and its sightings


def placed_by(messages: Iterable[Message], values: dict[str, Any], demand: Demand) -> list[Placed]:
    """Track one camera's messages under some settings, and return its frames in metres."""
    stream = CameraStream(Settings.build(values))
    stream.demand = demand
    outputs = [each for message in messages for each in stream.push(message)]
    return [each for each in (*outputs, *stream.poll()) if isinstance(each, Placed)]


def sightings_of(scene: Any, camera: int) -> list[Sent]:
    """Track one camera of a `Crowd` or a `rooms.Room`, and return what it tells the fusion."""
    placed = placed_by(scene.messages(camera), FRAMES, Demand.MEASUREMENTS)
    return [(each.time_ns, camera, sightings.encode(each.frame)) for each in placed]


def fused(fuser: FusionStream, sent: Iterable[Sent]) -> Iterator[Placed]:
    for time_ns, camera, data in sorted(sent):
        yield from fuser.push(camera, data, time_ns)
    yield from fuser.poll()


def walk(
    starts: np.ndarray,
    errands: list[list[tuple[complex, float]]],
    seconds: float,
    speeds: np.ndarray,
) -> np.ndarray:
    """Return the paths of people who keep out of each other's way.

    Each enters at a time in `starts` at the first place of their errands, goes to each of the
    others in turn, waits there for its time, and is gone after the last.
    """
    count, samples = len(errands), round(seconds / _STEP) + 2
    paths, velocities = np.full((count, samples), np.nan, complex), np.zeros(count, complex)
    places = np.array([each[0][0] for each in errands], complex)
    goals, stages, waits = places.copy(), np.zeros(count, int), np.zeros(count)
    is_done = np.zeros(count, bool)
    for sample in range(round(starts.min() / _STEP), samples):
        here = ((starts <= sample * _STEP) & ~is_done).nonzero()[0]
        waits[here] -= _STEP * (abs(goals - places)[here] < 0.5)
        for person in here[waits[here] < 0]:
            stages[person] += 1
            is_done[person] = stages[person] == len(errands[person])
            if not is_done[person]:
                goals[person], waits[person] = errands[person][stages[person]]
        way, apart = (goals - places)[here], places[here, None] - places[here]
        wish = way / np.maximum(abs(way), 0.7) * speeds[here] * (abs(way) > 0.15)
        push = (apart / (abs(apart) + 1e-9) * np.exp((0.55 - abs(apart)) / 0.12)).sum(axis=1)
        force = (wish - velocities[here]) / 0.5 + 2 * (1 + 0.4j) * push / np.maximum(
            abs(push) / 3, 1
        )
        velocities[here] += _STEP * force
        places[here] += _STEP * velocities[here]
        if sample >= 0:
            paths[here, sample] = places[here]
    return paths


def _anywhere(rng: np.random.Generator, area: tuple[float, ...]) -> complex:
    return complex(*rng.uniform(area[:2], area[2:]))


def _towards(place: tuple[float, float, float], aim: complex, **fields: float) -> Mount:
    way = aim - complex(*place[:2])
    return Mount(place, float(np.angle(way)), float(np.arctan2(place[2] - 0.5, abs(way))), **fields)


def _milling(rng: np.random.Generator, people: int, area: tuple[float, ...], seconds: float):
    def errands() -> Iterator[tuple[complex, float]]:
        for _ in range(round(seconds) + 2):
            yield _anywhere(rng, area), rng.exponential(3) * (rng.random() < 0.3)

    lists = [list(errands()) for _ in range(people)]
    return walk(np.full(people, -2.0), lists, seconds, rng.uniform(0.7, 1.3, people))


def hall(seed: int, cameras: int = 4, people: int = 15, seconds: float = 30, rate: float = 15):
    """People mill about in a row of bays of 8 by 7 m, each with a camera in every corner."""
    rng, bays = np.random.default_rng(seed), -(-cameras // 4)
    corners = [(0, 0), (8, 7), (8, 0), (0, 7)]
    mounts = tuple(
        _towards((x + 8 * bay, y, 2.8), 8 * bay + 4 + 3.5j, rate=rate, phase=rng.random() / rate)
        for bay in range(bays)
        for x, y in corners
    )
    area = 1, 1, 8 * bays - 1, 6
    return Crowd(
        mounts[:cameras], _milling(rng, people, area, seconds), (0, 0, 8 * bays, 7), seed=seed
    )


def square(seed: int, seconds: float = 200) -> Crowd:
    """Hundreds cross a square of 36 by 12 m, alone and in groups, past seven cameras at 2 Hz."""
    rng, starts, errands, speeds = np.random.default_rng(seed), [], [], []
    for start in rng.uniform(-40, seconds, round(0.75 * (seconds + 40))):
        gates = rng.permutation([-8 + 6j, 44 + 6j, 14 - 7j, 24 + 19j])[:2] + rng.normal(
            0, 2.5, (2, 2)
        ) @ (1, 1j)
        stop, wait = _anywhere(rng, (6, 1, 30, 11)), rng.exponential(25) * (rng.random() < 0.25)
        size, speed = rng.choice([1, 2, 3, 4], p=[0.45, 0.35, 0.13, 0.07]), rng.normal(1.3, 0.15)
        for offset in 0.45 * np.exp(2j * np.pi * (np.arange(size) / size + rng.random())):
            errands.append([(gates[0] + offset, 0), (stop + offset, wait), (gates[1] + offset, 0)])
            starts.append(start)
            speeds.append(speed)
    views = [
        *(((-3, 9, 2.8), 12 + 5j), ((39, 3, 2.0), 24 + 6j), ((36, 13, 2.6), 22 + 5j)),
        *(((6, -3, 2.2), 12 + 7j), ((18, 15, 1.9), 14 + 4j), ((-2, 0, 2.2), 14 + 7j)),
        ((24, -4, 3.2), 22 + 6j),
    ]
    mounts = tuple(_towards(*each, focal=1500, rate=2) for each in views)
    paths = walk(np.array(starts), errands, seconds, np.array(speeds))
    return Crowd(mounts, paths, (0, 0, 36, 12), seed=seed)


def corridor(seed: int, seconds: float = 120, gap: float = 4) -> Crowd:
    """People pass both ways before two cameras, whose views are `gap` metres apart."""
    rng, far = np.random.default_rng(seed), 8 + gap
    starts = rng.uniform(0, seconds - 15, round(seconds / 4))
    ends = [rng.permutation([-6, far + 6]) + 1j * rng.uniform(3.7, 5.7, 2) for _ in starts]
    errands = [[(first, 0), (last, 0)] for first, last in ends]
    mounts = tuple(
        _towards((x, 0, 2.5), x + 4.7j, rate=rate, phase=0.03, delay=delay)
        for x, rate, delay in ((0, 15, 0.02), (far, 10, 0.15))
    )
    paths = walk(starts, errands, seconds, rng.normal(1.3, 0.2, len(starts)))
    return Crowd(mounts, paths, (-3, 0, far + 3, 8), seed=seed)


def rover(seed: int, seconds: float = 40, people: int = 6) -> Crowd:
    """A robot drives in a circle among people. Four cameras look out from it, with gaps between."""
    rng = np.random.default_rng(seed)
    mounts = tuple(
        Mount(
            (0.2 * np.cos(yaw), 0.2 * np.sin(yaw), 1.0), yaw, 0.0, 380, 15, phase, size=(640, 480)
        )
        for yaw, phase in zip(np.arange(4) * np.pi / 2, rng.random(4) / 15, strict=True)
    )
    paths = _milling(rng, people, (-6, -6, 6, 6), seconds)
    turned = np.arange(paths.shape[1]) * _STEP * 0.25
    away = paths - 2 * np.exp(1j * turned)
    paths += away / abs(away) * np.exp(-abs(away)) * 1.2  # they make way for it

    def robot(seconds: float) -> tuple[complex, float]:
        return 2 * np.exp(0.25j * seconds), 0.25 * seconds + np.pi / 2

    return Crowd(mounts, paths, (-7, -7, 7, 7), robot, seed=seed)
