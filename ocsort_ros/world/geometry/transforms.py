"""A small, bounded transform buffer, whose lookups give what tf2's do.

tf2 learns of a jump in time from the node's clock. A bag has none, so here the detections' stamps
tell it, through `follow`. No transform ever erases another frame's history.

Poses are plain tuples, as Python does a few products of quaternions faster than NumPy starts one.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import jumped_back
from ocsort_ros.errors import InputError

HISTORY_SECONDS = 10.0  # as in tf2
MAX_SAMPLES = 4096  # of one frame
_MAX_METRES = 1e9  # from a parent; the Earth's frames need a hundredth of that
MAX_FRAMES = 512  # that move, and as many that do not; the one that was added first makes room
_STAMP_TOLERANCE_NS = 1000  # a stamp that went through a float64 is off by up to 120 ns
_BY_STAMP = attrgetter("stamp_ns")

Pose = tuple[float, ...]  # x, y, z, then the quaternion's x, y, z, w
_IDENTITY: Pose = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class TransformError(InputError):
    """Two frames are not connected at a stamp. The message names them and the cause."""


class Transform(NamedTuple):
    """The pose of a child frame in its parent."""

    stamp_ns: int
    parent: str
    child: str
    pose: Pose


class TransformBuffer:
    """The recent history of a tree of frames. A frame's leading slash is ignored.

    Attributes:
        static_changes: How often a static transform has changed.
    """

    def __init__(self) -> None:
        self.static_changes = 0
        self._static: dict[str, Transform] = {}
        self._moving: dict[str, list[Transform]] = {}
        # A frame's samples since its stamps fell far behind its newest: a new timeline, perhaps.
        self._behind: dict[str, list[Transform]] = {}

    def add(self, transforms: Iterable[Transform], static: bool = False) -> None:
        """Take transforms in any order. Skip those that are no pose."""
        for each in transforms:
            reach, norm = math.hypot(*each.pose[:3]), math.hypot(*each.pose[3:])
            is_pose = abs(norm - 1) < 0.01 and reach < _MAX_METRES
            if not is_pose or not each.parent or each.child in ("", each.parent):
                continue
            if static:
                before, self._static[each.child] = self._static.get(each.child), each
                self.static_changes += before is None or before[1:] != each[1:]
                self._moving.pop(each.child, None)
            else:
                self.static_changes += self._static.pop(each.child, None) is not None
                self._add_sample(each)
        tables: list[dict[str, Any]] = [self._static, self._moving, self._behind]
        for frames in tables:
            while len(frames) > MAX_FRAMES:
                del frames[next(iter(frames))]

    def forget_motion(self) -> None:
        """Keep only the static transforms, lest a time that went unheard be interpolated over."""
        self._moving.clear()
        self._behind.clear()

    def follow(self, stamp_ns: int, has_jumped: bool) -> None:
        """Keep to the timeline of the detections, given their stamp and whether that jumped back.

        The new timeline's first transforms come before its first detections, and are kept. Time
        may also restart between two detections whose stamps show no jump. A frame then starts
        afresh once its stamps have stayed behind for a while, and are nearer to the detections'.
        """
        for frame in list(self._moving if has_jumped else self._behind.keys() & self._moving):
            newest_ns, behind = self._moving[frame][-1].stamp_ns, self._behind.get(frame, [])
            if not _is_far_behind(stamp_ns, newest_ns):
                continue
            if has_jumped or (
                _is_far_behind(behind[0].stamp_ns, behind[-1].stamp_ns)
                and abs(behind[-1].stamp_ns - stamp_ns) < newest_ns - stamp_ns
            ):
                del self._moving[frame]
                if behind:
                    self._moving[frame] = self._behind.pop(frame)

    def lookup(self, target: str, source: str, stamp_ns: int) -> Floats:
        """Return the 3x4 matrix that takes points from `source` to `target` at a stamp.

        It interpolates and never extrapolates. A stamp of zero asks for the latest.

        Raises:
            TransformError: The frames are not connected then.
        """
        up, down = self._links(target, source, stamp_ns)
        stamp_ns = stamp_ns or self.newest(target, source)
        pose = _IDENTITY
        for frame in up:
            pose = _compose(self._pose(frame, stamp_ns), pose)
        for frame in reversed(down):
            pose = _compose(_invert(self._pose(frame, stamp_ns)), pose)
        return matrix_of(pose)

    def newest(self, target: str, source: str) -> int:
        """Return the latest stamp at which two frames are connected; 0 if neither moves.

        Raises:
            TransformError: They are not connected.
        """
        up, down = self._links(target, source, 0)
        moving = (self._moving[frame] for frame in up + down if frame in self._moving)
        return min((samples[-1].stamp_ns for samples in moving), default=0)

    def root(self, frame: str) -> str:
        """Return the frame at the top of a frame's tree."""
        return self._ancestry(frame, 0)[-1]

    def carrier(self, world: str, frame: str, stamp_ns: int) -> str:
        """Return the frame by which another moves about in the world, or "" if it does not.

        That is REP 105's `odom` if it lies between the two, and else the highest frame that moves.

        Raises:
            TransformError: They are not connected.
        """
        links = self._links(world, frame, stamp_ns)[0][::-1]
        moving = [each for each in links if each in self._moving]
        return next(filter(is_odometry, links), moving[0]) if moving else ""

    def rigid_with(self, frame: str) -> Iterator[Floats]:
        """Give the 3x4 pose, in a frame, of each that static transforms join to it."""
        for other in {*self._static, *(each.parent for each in self._static.values())}:
            with suppress(TransformError):
                if not self.newest(frame, other):
                    yield self.lookup(frame, other, 0)

    def _add_sample(self, new: Transform) -> None:
        samples = self._moving.setdefault(new.child, [])
        if not samples or new.stamp_ns > samples[-1].stamp_ns:
            self._behind.pop(new.child, None)
        else:
            behind = self._behind.get(new.child)
            if _is_far_behind(new.stamp_ns, (behind or samples)[-1].stamp_ns):
                self._behind[new.child] = [new]
            elif behind:
                _insert(behind, new)
        _insert(samples, new)

    def _links(self, target: str, source: str, stamp_ns: int) -> tuple[list[str], list[str]]:
        """Return the frames from `source`, and from `target`, up to their common ancestor."""
        up, down = self._ancestry(source, stamp_ns), self._ancestry(target, stamp_ns)
        if up[-1] != down[-1]:
            raise TransformError(
                f"no transform connects {source!r} to {target!r}: "
                f"{_describe_tree(up)}, and {_describe_tree(down)}"
            )
        while up and down and up[-1] == down[-1]:
            del up[-1], down[-1]
        return up, down

    def _ancestry(self, frame: str, stamp_ns: int) -> list[str]:
        chain = [frame.lstrip("/")]
        while True:
            if samples := self._moving.get(chain[-1]):
                after = bisect.bisect_right(samples, stamp_ns or math.inf, key=_BY_STAMP)
                parent = samples[max(after - 1, 0)].parent
            elif chain[-1] in self._static:
                parent = self._static[chain[-1]].parent
            else:
                return chain
            if parent in chain:
                raise TransformError(f"the transforms form a loop through {parent!r}")
            chain.append(parent)

    def _pose(self, frame: str, stamp_ns: int) -> Pose:
        """Return a frame's pose in its parent."""
        samples = self._moving.get(frame)
        if samples is None:
            return self._static[frame].pose
        at = bisect.bisect_left(samples, stamp_ns - _STAMP_TOLERANCE_NS, key=_BY_STAMP)
        before, after = samples[max(at - 1, 0)], samples[min(at, len(samples) - 1)]
        gap_ns = after.stamp_ns - stamp_ns
        if abs(gap_ns) <= _STAMP_TOLERANCE_NS:
            return after.pose
        if before is after:
            raise TransformError(
                f"the transform from {after.parent!r} to {frame!r} "
                f"{'begins' if gap_ns > 0 else 'ends'} {abs(gap_ns) / 1e9:.3f} s "
                f"{'after' if gap_ns > 0 else 'before'} the detections' stamp"
            )
        if before.parent != after.parent:
            return before.pose
        return _between(before.pose, after.pose, 1 - gap_ns / (after.stamp_ns - before.stamp_ns))


def is_odometry(frame: str) -> bool:
    """Tell by its name whether a frame is one in which a robot never jumps."""
    return "odom" in frame.rpartition("/")[2].lower().split("_")


def compose(outer: Floats, inner: Floats) -> Floats:
    """Return the 3x4 motion that does `inner` and then `outer`."""
    motion = outer[:, :3] @ inner
    motion[:, 3] += outer[:, 3]
    return motion


def invert(motion: Floats) -> Floats:
    """Return the 3x4 motion that undoes a rigid one."""
    inverse = np.empty((3, 4))
    inverse[:, :3] = motion[:, :3].T
    inverse[:, 3] = -motion[:, 3].dot(motion[:, :3])
    return inverse


def _is_far_behind(stamp_ns: int, newest_ns: int) -> bool:
    return jumped_back(newest_ns / 1e9, stamp_ns / 1e9)


def _insert(samples: list[Transform], new: Transform) -> None:
    """Put a sample in its place, or in that of one with its stamp, and drop what is too old."""
    if not samples or new.stamp_ns > samples[-1].stamp_ns:
        samples.append(new)
    else:
        at = bisect.bisect_left(samples, new.stamp_ns, key=_BY_STAMP)
        samples[at : at + (samples[at].stamp_ns == new.stamp_ns)] = [new]
    oldest_ns = samples[-1].stamp_ns - round(HISTORY_SECONDS * 1e9)
    while samples[0].stamp_ns < oldest_ns or len(samples) > MAX_SAMPLES:
        del samples[0]


def _describe_tree(ancestry: list[str]) -> str:
    frame, root = ancestry[0], ancestry[-1]
    return f"{frame!r} has no parent" if frame == root else f"{frame!r} hangs from {root!r}"


def _between(first: Pose, second: Pose, share: float) -> Pose:
    """Interpolate along the straight line, and along the shorter arc."""
    cosine = sum(a * b for a, b in zip(first[3:], second[3:], strict=True))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    old, new = (math.sin(part * angle) / math.sin(angle) for part in (1 - share, share))
    new = math.copysign(new, cosine)
    place = [a + share * (b - a) for a, b in zip(first[:3], second[:3], strict=True)]
    return (*place, *[old * a + new * b for a, b in zip(first[3:], second[3:], strict=True)])


def _compose(outer: Pose, inner: Pose) -> Pose:
    if inner is _IDENTITY:
        return outer
    (ox, oy, oz, x, y, z, w), (px, py, pz, i, j, k, s) = outer, inner
    scale = 2 / (x * x + y * y + z * z + w * w)
    tx, ty, tz = scale * (y * pz - z * py), scale * (z * px - x * pz), scale * (x * py - y * px)
    return (
        ox + px + w * tx + y * tz - z * ty,
        oy + py + w * ty + z * tx - x * tz,
        oz + pz + w * tz + x * ty - y * tx,
        w * i + x * s + y * k - z * j,
        w * j - x * k + y * s + z * i,
        w * k + x * j - y * i + z * s,
        w * s - x * i - y * j - z * k,
    )


def _invert(pose: Pose) -> Pose:
    px, py, pz, x, y, z, w = pose
    return _compose((0.0, 0.0, 0.0, -x, -y, -z, w), (-px, -py, -pz, 0.0, 0.0, 0.0, 1.0))


def matrix_of(pose: Pose) -> Floats:
    """Return a pose as a 3x4 matrix."""
    px, py, pz, x, y, z, w = pose
    s = 2 / (x * x + y * y + z * z + w * w)
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), px],
            [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w), py],
            [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y), pz],
        ]
    )


def pose_of(rotation: Floats, place: Iterable[float]) -> Pose:
    """Return a 3x3 rotation and a position as a pose."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    products = np.array(  # of the quaternion's x, y, z and w with each other, times four
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    quaternion = products[products.diagonal().argmax()]
    quaternion /= math.copysign(np.linalg.norm(quaternion), quaternion[3])
    return tuple(map(float, (*place, *quaternion)))
