"""Two situations in metres with exact truth: a robot that nods, and one that passes parked cars."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.crowds import START_NS
from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, depth, detections, transforms
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.world.geometry.transforms import Transform
from ocsort_ros.world.objects.report import Objects

_SIZE, _FOCAL, _RATE = (320, 240), 240.0, 15
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T - (0.5, 0.5, 0)


@dataclass(frozen=True)
class Street:
    """A robot drives along x past blocks that stand still. TF knows nothing of its `pitch`."""

    seconds: float
    speed: float
    elevation: float
    name: str
    size: tuple[float, float, float]
    places: tuple[tuple[float, float], ...]
    pitch: Callable[[float], float] = lambda seconds: 0.0
    has_depth: bool = False
    seed: int = 0

    def messages(self) -> Iterator[Message]:
        rng, mount = np.random.default_rng(self.seed), (0, 0, self.elevation)
        fixed = [Transform(0, "floor", "eye", pose_of(optical_turn(), mount))]
        yield Message(Kind.STATIC_TRANSFORMS, transforms.encode(fixed), START_NS)
        yield Message(
            Kind.CAMERA_INFO, camera_info.encode(0, pinhole("eye", _SIZE, _FOCAL)), START_NS
        )
        for seconds in np.arange(0, self.seconds, 1 / _RATE):
            stamp_ns, x = START_NS + round(seconds * 1e9), self.speed * seconds
            moved = [Transform(stamp_ns, "map", "floor", (x, 0, 0, 0, 0, 0, 1))]
            yield Message(Kind.TRANSFORMS, transforms.encode(moved), stamp_ns)
            depths, boxes = self._look(np.add(mount, (x, 0, 0)), self.pitch(seconds))
            if self.has_depth:
                yield Message(Kind.DEPTH, depth.encode(stamp_ns, "eye", depths), stamp_ns)
            boxes += rng.normal(0, 0.012, boxes.shape) * np.tile(boxes[:, 2:] - boxes[:, :2], 2)
            names, scores = [self.name] * len(boxes), rng.normal(0.85, 0.03, len(boxes))
            data = detections.encode(stamp_ns, "eye", boxes.clip(0, _SIZE * 2), scores, names)
            yield Message(Kind.DETECTIONS, data, stamp_ns)

    def errors(self, found: list[Objects]) -> tuple[float, float, int]:
        """Return the worst distance from a block and speed after a second, and the ids given."""
        places = np.concatenate([each.positions[:, None, :2] for each in found[_RATE:]])
        speeds = np.concatenate([np.hypot(*each.velocities.T[:2]) for each in found[_RATE:]])
        outside = np.maximum(abs(places - self.places) - np.divide(self.size[:2], 2), 0)
        ids = {number for each in found for number in each.ids.tolist()}
        return np.linalg.norm(outside, axis=2).min(axis=1).max(), speeds.max(), len(ids)

    def _look(self, eye: np.ndarray, pitch: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the depths, and a box around what shows of each block."""
        across, down = np.meshgrid(*(np.arange(side) + 0.5 - side / 2 for side in _SIZE))
        rays = np.dstack([across, down, np.full(across.shape, _FOCAL)]) / _FOCAL
        rays = rays @ optical_turn(pitch).T + 1e-12
        layers = [np.where(rays[..., 2] < 0, -eye[2] / rays[..., 2], 60.0)]
        for place in self.places:
            low, high = (_CORNERS[[0, -1]] * self.size + (*place, 0) - eye)[:, None, None] / rays
            enter, leave = np.minimum(low, high).max(axis=2), np.maximum(low, high).min(axis=2)
            layers.append(np.where((enter < leave) & (enter > 0), enter, np.inf))
        owners, boxes = np.argmin(layers, axis=0), []
        for number, layer in enumerate(layers[1:], start=1):
            rows, columns = (owners == number).nonzero()
            if len(rows) > max(200, 0.5 * np.isfinite(layer).sum()):
                boxes.append([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])
        return np.min(layers, axis=0).astype(np.float32), np.reshape(boxes, (-1, 4)).astype(float)


def nodding(degrees: float = 3.0, seed: int = 0) -> Street:
    """The robot's nose dips and rises, before two people."""

    def pitch(seconds: float) -> float:
        return np.radians(degrees) * np.interp(
            seconds, (2, 2.2, 2.7, 3.1, 3.6, 3.8), (0, 1, 1, -1, -1, 0)
        )

    return Street(5, 0.4, 0.7, "person", (0.3, 0.5, 1.72), ((7, 1.4), (8, -1.2)), pitch, seed=seed)


def parked_cars(speed: float = 3.0, seed: int = 0) -> Street:
    """Each car slides out of the picture in turn."""
    places = (9, 3.2), (16, 3.2), (23, 3.2)
    return Street(16 / speed, speed, 1.3, "car", (4.4, 1.8, 1.5), places, has_depth=True, seed=seed)
