"""The cameras' serialised sightings in, one list of objects out: for the live node and for bags."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ocsort_ros.errors import ConfigError
from ocsort_ros.messages import sightings
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.parameter_spec import check_name
from ocsort_ros.settings import Settings
from ocsort_ros.stream.blind_sides import BlindSides
from ocsort_ros.stream.camera_faults import CameraFaults
from ocsort_ros.stream.health import Finding
from ocsort_ros.stream.rounds import Rounds
from ocsort_ros.world.fusion import Fusion
from ocsort_ros.world.objects.report import Objects
from ocsort_ros.world.sightings import CameraFrame, Viewpoint
from ocsort_ros.world.target import Target

MAX_CAMERAS = 64


class Fused(NamedTuple):
    """The objects at one stamp.

    Attributes:
        stamp_ns: That stamp.
        time_ns: When its frames were all there, or waited no longer.
        waited_ns: Since the first of them arrived.
        objects: All of them.
    """

    stamp_ns: int
    time_ns: int
    waited_ns: int
    objects: Objects


class MessageFuser:
    """Decodes, orders and fuses. A bad message is counted and skipped. It reads no clock.

    The methods that give results fuse only as those are drawn from them. Always draw them all.
    `last_id` and `target` are as for a `MessageTracker`.

    Attributes:
        settings: Those in force.
        cameras: Their names, in the order of their numbers.
        viewpoints: Each camera's latest, by its number.
        counts: Running totals of `rounds`, `restarts` and `bad_messages`.

    Raises:
        ConfigError: There are no cameras, or too many, or an optional one is not among them.
    """

    def __init__(
        self,
        settings: Settings,
        cameras: Sequence[str],
        last_id: int = 0,
        target: Target | None = None,
    ) -> None:
        if not 0 < len(cameras) <= MAX_CAMERAS:
            raise ConfigError(
                f"fusion.cameras must name from 1 to {MAX_CAMERAS} trackers by their namespaces, "
                f"as in 'front, rear'; it names {len(cameras)}"
            )
        self.cameras, self.viewpoints = list(cameras), dict[int, Viewpoint]()
        self.counts: Counter[str] = Counter()
        self.rounds = Rounds(len(cameras), 0)
        self.fusion = Fusion(len(cameras), settings.objects, last_id)
        self.target = target or Target(settings.target)
        self._blind_sides = BlindSides(self.rounds.channels)
        self._faults = CameraFaults(self.cameras, self.rounds)
        self._numbers, self._frame_id = [0] * len(cameras), ""
        self.reconfigure(settings)

    @property
    def last_id(self) -> int:
        """The highest id so far."""
        return self.fusion.last_id

    def reconfigure(self, settings: Settings) -> None:
        """Carry on under new settings.

        Raises:
            ConfigError: An optional camera is not among the cameras. The running settings stay.
        """
        for name in settings.fusion.optional_names:
            check_name(name, self.cameras, "camera in fusion.optional_cameras")
        self.settings, self.rounds.wait_ns = settings, round(settings.fusion.wait_seconds * 1e9)
        self.fusion.filter.config = settings.objects

    def reset(self) -> None:
        """Forget all objects, and what was learned of the cameras. Ids keep counting up."""
        self.fusion = Fusion(len(self.cameras), self.settings.objects, self.last_id)
        self._blind_sides = BlindSides(self.rounds.channels)
        self.target.interrupt("the fusion has started afresh")

    def push(self, camera: int, data: bytes, time_ns: int) -> Iterator[Fused]:
        """Take a camera's message, and give what it or its time of arrival completes."""
        if (self.rounds.deadline_ns or math.inf) < time_ns:
            yield from self.poll(time_ns)
        try:
            frame = sightings.decode(data)
        except MessageError as error:
            self.counts["bad_messages"] += 1
            self._faults.note(
                camera, "message", f"sent a message that was skipped: {error}", time_ns
            )
            return
        if self._accepts(camera, frame, time_ns):
            self.rounds.add(camera, frame, time_ns)
            yield from self.poll(time_ns)

    def poll(self, time_ns: float = math.inf) -> Iterator[Fused]:
        """Give what is complete at this time, or waits no longer."""
        for frames, stamp_ns, done_ns, waited_ns, is_new_timeline in self.rounds.release(time_ns):
            frame_id = next(iter(frames.values())).viewpoint.frame_id
            frames = {
                at: each for at, each in frames.items() if each.viewpoint.frame_id == frame_id
            }
            if is_new_timeline or any(
                each.frame_id != frame_id for each in self.viewpoints.values()
            ):
                self.counts["restarts"] += 1
                self.viewpoints.clear()
                self.reset()
            self.viewpoints |= {camera: frame.viewpoint for camera, frame in frames.items()}
            self.counts["rounds"] += 1
            yield Fused(stamp_ns, done_ns, waited_ns, self._fuse(frames, stamp_ns))

    def findings(self, time_ns: int) -> list[Finding]:
        """Return what is wrong with the cameras at this time."""
        return self._faults.findings(self.fusion.filter.cameras, time_ns)

    def _fuse(self, frames: Mapping[int, CameraFrame], stamp_ns: int) -> Objects:
        self._blind_sides.note(frames, stamp_ns, self.viewpoints)
        missing = self._blind_sides.uncovered(stamp_ns)
        optional = self.settings.fusion.optional_names
        missing = [camera for camera in missing if self.cameras[camera] not in optional]
        self._faults.note_blind_sides(missing, stamp_ns)
        objects = self.fusion.update(frames)
        objects.has_blind_side = bool(missing)
        objects.target = self.target.find(stamp_ns / 1e9, objects)
        return objects

    def _accepts(self, camera: int, frame: CameraFrame, time_ns: int) -> bool:
        """Check a frame, and take note of what it tells about its tracker."""
        view, note = frame.viewpoint, self._faults.note
        wanted = self.settings.world.frame.lstrip("/") or self._frame_id
        if not view.is_fixed or wanted not in ("", view.frame_id):
            found = (
                f"in the frame {view.frame_id[:60]!r}" if view.is_fixed else "without a world.frame"
            )
            remedy = f"set its world.frame to {wanted!r}" if wanted else "give all cameras the same"
            note(camera, "frame", f"is left out, as its tracker works {found}: {remedy}", time_ns)
            return False
        if not frame.stamp_ns:
            note(camera, "stamp", "is left out, as its detections have no stamps", time_ns)
            return False
        self._frame_id = view.frame_id
        if frame.number <= self._numbers[camera]:
            self.fusion.forget_tracks(camera)
            note(camera, "restart", "has restarted; its objects keep their ids", time_ns)
        self._numbers[camera] = frame.number
        if len(frame.sightings) and frame.sightings.doubts.all():
            self._faults.doubt(camera, time_ns)
        return True
