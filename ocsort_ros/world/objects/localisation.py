"""Follows the corrections of a robot's localisation, so that they are not taken for motion.

In a frame such as `map`, the robot's pose jumps whenever it learns better where it is. All that its
cameras have seen then jumps with it. A correction is the part of a camera's step that its odometry
does not explain. Without odometry, only a step that no robot could have made is known for one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.geometry.transforms import compose, invert
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.range.measurement import CameraFrame

_ROUNDING = 1e-6  # metres or radians
# A camera is at most this far from where its last velocity would have taken it:
_LEAST_LEAP = 0.25  # m,
_SPEED_ERROR = 0.5  # and this share of its step,
_ACCELERATION = 10.0  # and what it gains at so many m/s²
_LEAPING_FRAMES = 3  # over which TF may spread one jump. More in a row are a change of speed
_SHARED_SECONDS = 1.0  # what another robot or a fixed camera has seen so lately stays in its place


@dataclass
class _Course:
    """A camera at its latest frame.

    Attributes:
        carrier: The frame that it rides on; see `Viewpoint`.
        stamp_ns: That frame's stamp.
        pose: 3x4, under the latest correction.
        odometry: Its pose by odometry, if there is any.
        velocity: In m/s, once it has had two frames.
        leaps: How many frames in a row have been jumps.
    """

    carrier: str
    stamp_ns: int
    pose: Floats
    odometry: Floats | None
    velocity: Floats | None = None
    leaps: int = 0


class Localisation:
    """Keeps some cameras' frames and their objects under one correction, the latest.

    Attributes:
        correction: The 3x4 motion by which the latest frames have moved objects, if they have.
    """

    def __init__(self, bank: FilterBank) -> None:
        self._bank = bank
        self.correction: Floats | None = None
        self._courses: dict[int, _Course] = {}

    def follow(self, frames: dict[int, CameraFrame]) -> dict[int, CameraFrame]:
        """Move the objects if the robot has jumped. Return the frames, with late ones moved too."""
        self.correction, followed = None, dict(frames)
        for camera, frame in sorted(frames.items(), key=lambda item: -item[1].stamp_ns):
            view, course = frame.viewpoint, self._courses.get(camera)
            if not view.carrier:
                continue
            if course is None or course.carrier != view.carrier:
                self._courses[camera] = _Course(
                    view.carrier, frame.stamp_ns, view.pose, view.odometry
                )
                continue
            riders = {c: each for c, each in self._courses.items() if each.carrier == view.carrier}
            if (jump := _jump(course, frame)) is not None:
                if frame.stamp_ns > max(each.stamp_ns for each in riders.values()):
                    self._move(riders, jump)
                else:
                    view = view.moved(invert(jump))
                    frame = CameraFrame(
                        frame.stamp_ns, frame.number, view, frame.measurements, frame.depths
                    )
                    followed[camera] = frame
            _advance(course, frame)
        return followed

    def _move(self, riders: dict[int, _Course], jump: Floats) -> None:
        for course in riders.values():
            course.pose = compose(jump, course.pose)
            if course.velocity is not None:
                course.velocity = jump[:, :3] @ course.velocity
        carried = []
        for each in self._bank.objects:
            by_others = [
                link.seen_at for camera, link in enumerate(each.links) if camera not in riders
            ]
            if max(by_others, default=-math.inf) < each.seen_at - _SHARED_SECONDS:
                carried.append(each)
        self._bank.carry(carried, jump)
        self.correction = jump


def _jump(course: _Course, frame: CameraFrame) -> Floats | None:
    """Return the motion from where a camera was expected to where TF has it, if that is a jump."""
    view, seconds = frame.viewpoint, (frame.stamp_ns - course.stamp_ns) / 1e9
    expected = None
    if view.odometry is not None and course.odometry is not None:
        expected = compose(course.pose, compose(invert(course.odometry), view.odometry))
    if expected is None or _is_leap(course, expected, seconds):  # odometry can be reset too
        is_leap = _is_leap(course, view.pose, seconds)
        course.leaps = course.leaps + 1 if is_leap else 0
        if course.velocity is None or not 0 < course.leaps <= _LEAPING_FRAMES:
            return None
        expected = course.pose.copy()
        expected[:, 3] += course.velocity * seconds
    if abs(view.pose - expected).max() < _ROUNDING:
        return None
    return compose(view.pose, invert(expected))


def _is_leap(course: _Course, pose: Floats, seconds: float) -> bool:
    if course.velocity is None:
        return False
    step = course.velocity * seconds
    allowed = (
        _LEAST_LEAP + _SPEED_ERROR * math.hypot(*step.tolist()) + _ACCELERATION * seconds**2 / 2
    )
    return math.dist(pose[:, 3].tolist(), (course.pose[:, 3] + step).tolist()) > allowed


def _advance(course: _Course, frame: CameraFrame) -> None:
    view, seconds = frame.viewpoint, (frame.stamp_ns - course.stamp_ns) / 1e9
    if seconds > 0:
        course.velocity = (view.pose[:, 3] - course.pose[:, 3]) / seconds
    course.stamp_ns, course.pose, course.odometry = frame.stamp_ns, view.pose, view.odometry
