"""A small, bounded transform buffer that follows tf2's rules.

Poses are plain tuples, as Python does a few products of quaternions faster than NumPy starts one.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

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
    """The recent history of a tree of frames. A frame's leading slash is ignored."""

    def __init__(self) -> None:
        self._static: dict[str, Transform] = {}
        self._moving: dict[str, list[Transform]] = {}

    def add(self, transforms: Iterable[Transform], static: bool = False) -> None:
        """Take transforms in any order. Like tf2, skip those that are no pose."""
        for each in transforms:
            reach, norm = math.hypot(*each.pose[:3]), math.hypot(*each.pose[3:])
            is_pose = abs(norm - 1) < 0.01 and reach < _MAX_METRES
            if not is_pose or not each.parent or each.child in ("", each.parent):
                continue
            if static:
                self._static[each.child] = each
                self._moving.pop(each.child, None)
            else:
                self._add_sample(each)
        for frames in (self._static, self._moving):
            while len(frames) > MAX_FRAMES:
                del frames[next(iter(frames))]

    def forget_motion(self) -> None:
        """Keep only the static transforms, lest a time that went unheard be interpolated over."""
        self._moving.clear()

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

    def _add_sample(self, new: Transform) -> None:
        samples = self._moving.get(new.child)
        if samples and new.stamp_ns > samples[-1].stamp_ns:
            samples.append(new)
        elif samples and not jumped_back(samples[-1].stamp_ns / 1e9, new.stamp_ns / 1e9):
            at = bisect.bisect_left(samples, new.stamp_ns, key=_BY_STAMP)
            if samples[at].stamp_ns != new.stamp_ns:  # of two for one stamp, the first counts
                samples.insert(at, new)
        else:
            if samples:
                self._restart(new.stamp_ns)
            samples = self._moving[new.child] = [new]
        oldest_ns = new.stamp_ns - HISTORY_SECONDS * 1e9
        while samples[0].stamp_ns < oldest_ns or len(samples) > MAX_SAMPLES:
            del samples[0]

    def _restart(self, stamp_ns: int) -> None:
        """Forget the old timeline. What fits the new one stays: one publisher may be astray."""
        for frame, samples in list(self._moving.items()):
            if jumped_back(samples[-1].stamp_ns / 1e9, stamp_ns / 1e9):
                del self._moving[frame]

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
