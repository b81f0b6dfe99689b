"""The cameras' frames in, one list of objects out: the one path of the fusion node and of bags."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.limits import MAX_CAMERAS
from ocsort_ros.diagnostics.blindness import BlindSides
from ocsort_ros.diagnostics.cameras import CameraFaults
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.events.candidates import Lineup, of_objects
from ocsort_ros.events.chronicle import on_the_floor
from ocsort_ros.events.target import Target
from ocsort_ros.messages import sightings
from ocsort_ros.messages.cdr import MessageError
from ocsort_ros.parameter_spec import check_name
from ocsort_ros.settings import Settings
from ocsort_ros.stream.narrator import Narrator
from ocsort_ros.stream.outputs import News, Placed
from ocsort_ros.stream.rounds import Round, Rounds
from ocsort_ros.tracking.census import Census
from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.objects.report import Objects, Reporter
from ocsort_ros.world.objects.tracker import ObjectTracker
from ocsort_ros.world.range.measurement import CameraFrame

_HERE = np.eye(3, 4)


class FusionStream:
    """Decodes, orders and fuses. A bad message is counted and skipped. It reads no clock.

    The methods that give outputs work only as those are drawn from them. Always draw them all.
    `last_id` and `target` are as for a `CameraStream`.

    Attributes:
        settings: Those in force.
        cameras: Their names, in the order of their numbers.
        tracker: Of the objects.
        counts: Running totals of `rounds`, `restarts` and `bad_messages`.

    Raises:
        ConfigError: There are no cameras, or too many, or an optional one is not among them.
            Or the zones file has a mistake, or a zone that is not in the objects' frame.
    """

    def __init__(
        self,
        settings: Settings,
        cameras: Sequence[str],
        last_id: int = 0,
        target: Target | None = None,
        constants: WorldConstants | None = None,
    ) -> None:
        if not 0 < len(cameras) <= MAX_CAMERAS:
            raise ConfigError(
                f"fusion.cameras must name from 1 to {MAX_CAMERAS} trackers by their namespaces, "
                f"as in 'front, rear'; it names {len(cameras)}"
            )
        self.cameras, self.settings = list(cameras), settings
        self.counts: Counter[str] = Counter()
        self.rounds = Rounds(len(cameras), 0)
        self.narrator = Narrator(settings, target)
        self.target, self._epoch = self.narrator.target, 0
        for zone in self.narrator.zones:
            if not zone.frame or settings.world.frame.lstrip("/") not in ("", zone.frame):
                raise ConfigError(
                    f"{settings.events.zones_file}: {zone.name!r} must be on the floor, with "
                    f"'frame: {settings.world.frame or 'FRAME'}', as the fusion has no pixels or TF"
                )
        self._faults = CameraFaults(self.cameras)
        self._numbers, self._frame_id = [0] * len(cameras), ""
        self._start(last_id, constants)
        self.reconfigure(settings)

    @property
    def last_id(self) -> int:
        """The highest id so far."""
        return self.tracker.identities.last_id

    def reconfigure(self, settings: Settings) -> None:
        """Carry on under new settings.

        Raises:
            ConfigError: An optional camera is not among the cameras. The running settings stay.
        """
        for name in settings.fusion.optional_names:
            check_name(name, self.cameras, "camera in fusion.optional_cameras")
        self.settings, self.rounds.wait_ns = settings, round(settings.fusion.wait_seconds * 1e9)
        self.tracker.config = settings.objects

    def reset(self) -> None:
        """Forget all objects, and what was learned of the cameras. Ids keep counting up."""
        self._start(self.last_id, self.tracker.constants)
        self.target.interrupt("the fusion has started afresh")

    def push(self, camera: int, sent: bytes | CameraFrame, time_ns: int) -> Iterator[Placed]:
        """Take a camera's frame or its message, and give what it or its time completes."""
        if (self.rounds.deadline_ns or math.inf) < time_ns:
            yield from self.poll(time_ns)
        try:
            frame = sent if isinstance(sent, CameraFrame) else sightings.decode(sent)
        except MessageError as error:
            self.counts["bad_messages"] += 1
            words = f"sent a message that was skipped: {error}"
            self._faults.leave_out(camera, "message", words, time_ns)
            return
        if self._accepts(camera, frame, time_ns):
            self.rounds.add(camera, frame, time_ns)
            yield from self.poll(time_ns)

    def poll(self, time_ns: float = math.inf) -> Iterator[Placed]:
        """Give what is complete at this time, or waits no longer."""
        return map(self._fuse, self.rounds.release(time_ns))

    def findings(self, time_ns: int) -> list[Finding]:
        """Return what is wrong with the cameras at this time."""
        return self._faults.findings(self.rounds.timings(time_ns), self.tracker.cameras, time_ns)

    def standing_findings(self) -> list[Finding]:
        """Return what is wrong with the target and the zones just now."""
        return self.narrator.findings()

    def ids_of(self, camera: int) -> dict[int, int]:
        """Return the id of the object that each of a camera's tracks in pixels is of."""
        named = (each for each in self.tracker.bank.objects if each.id)
        return {each.links[camera].track_id: each.id for each in named} | {0: 0}

    def _start(self, last_id: int, constants: WorldConstants | None) -> None:
        self.tracker = ObjectTracker(len(self.cameras), self.settings.objects, last_id, constants)
        self._viewpoints: dict[int, Viewpoint] = {}
        self._reporter = Reporter(self.tracker, "", by_tracks=False)
        self._blind_sides = BlindSides()
        self._start_ns: int | None = None
        self._epoch += 1

    def _fuse(self, moment: Round) -> Placed:
        frame_id, stamp_ns = next(iter(moment.frames.values())).viewpoint.frame_id, moment.stamp_ns
        frames = {at: f for at, f in moment.frames.items() if f.viewpoint.frame_id == frame_id}
        if moment.is_new_timeline or self._reporter.frame_id not in ("", frame_id):
            self.counts["restarts"] += 1
            self.reset()
        self.counts["rounds"] += 1
        self._reporter.frame_id = frame_id
        self._start_ns = stamp_ns if self._start_ns is None else self._start_ns
        self._viewpoints |= {camera: frame.viewpoint for camera, frame in frames.items()}

        self._blind_sides.note(frames, stamp_ns, self._viewpoints)
        periods_ns = [channel.period_ns for channel in self.rounds.channels]
        optional = self.settings.fusion.optional_names
        missing = self._blind_sides.uncovered(stamp_ns, periods_ns)
        missing = [camera for camera in missing if self.cameras[camera] not in optional]
        self._faults.note_blind_sides(missing, stamp_ns)

        self.narrator.locate(self._pose_of)
        frames = {camera: self.narrator.screen(frame) for camera, frame in frames.items()}
        self.tracker.update((stamp_ns - self._start_ns) / 1e9, frames)
        objects = self._reporter.objects()
        objects.has_blind_side = bool(missing)
        told = self._tell(objects)._replace(stamp_ns=stamp_ns), self.narrator.floor_marks()
        views = list(self._viewpoints.values())
        return Placed(stamp_ns, moment.time_ns, None, None, objects, views, moment.waited_ns, *told)

    def _tell(self, objects: Objects) -> News:
        tracker, ids = self.tracker, Census(self._epoch)
        ids.known = {each.id for each in tracker.bank.objects}
        census, merges = on_the_floor(objects, _HERE, ids), tracker.identities.merges

        def lineup() -> Lineup:
            return Lineup(of_objects(objects), objects)

        return self.narrator.tell(tracker.now, census, objects, lineup, self._pose_of, merges)

    def _pose_of(self, frame: str) -> Floats:
        if frame != self._reporter.frame_id:
            raise InputError(
                f"the fusion knows only the frame {self._reporter.frame_id!r}, not {frame[:60]!r}"
            )
        return _HERE

    def _accepts(self, camera: int, frame: CameraFrame, time_ns: int) -> bool:
        """Check a frame, and take note of what it tells about its tracker."""
        view, faults = frame.viewpoint, self._faults
        wanted = self.settings.world.frame.lstrip("/") or self._frame_id
        if not view.is_fixed or wanted not in ("", view.frame_id):
            found = (
                f"in the frame {view.frame_id[:60]!r}" if view.is_fixed else "without a world.frame"
            )
            remedy = f"set its world.frame to {wanted!r}" if wanted else "give all cameras the same"
            words = f"is left out, as its tracker works {found}: {remedy}"
            faults.leave_out(camera, "frame", words, time_ns)
            return False
        if not frame.stamp_ns:
            words = "is left out, as its detections have no stamps"
            faults.leave_out(camera, "stamp", words, time_ns)
            return False
        self._frame_id = view.frame_id
        if frame.number <= self._numbers[camera]:
            self.tracker.forget_tracks(camera)
            faults.note(camera, "restart", "has restarted; its objects keep their ids", time_ns)
        self._numbers[camera] = frame.number
        if frame.measurements and all(each.extra_variance for each in frame.measurements):
            faults.doubt(camera, time_ns)
        return True
