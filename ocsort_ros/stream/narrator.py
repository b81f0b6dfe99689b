"""The last step of a moment, for a camera and for a fusion: its events, counts and target."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.errors import InputError
from ocsort_ros.events.candidates import Lineup
from ocsort_ros.events.chronicle import Chronicle, on_the_floor
from ocsort_ros.events.target import PoseOf, Target
from ocsort_ros.events.zones import shut_out
from ocsort_ros.messages.detections import Detections
from ocsort_ros.settings import Settings
from ocsort_ros.settings.zones import read_zones
from ocsort_ros.stream.outputs import News
from ocsort_ros.tracking.census import Census
from ocsort_ros.vision.marks import Mark
from ocsort_ros.world.geometry.transforms import invert
from ocsort_ros.world.objects.report import Objects
from ocsort_ros.world.range.measurement import NO_RANGE, CameraFrame, Measurement


class Narrator:
    """Tells what has happened. `target` is one that outlasts it, in place of the settings' own.

    Attributes:
        zones: The lines and zones.
        frames: Those that any of them are in.

    Raises:
        ConfigError: The zones file cannot be read, or has a mistake.
    """

    def __init__(self, settings: Settings, target: Target | None) -> None:
        path = settings.events.zones_file
        self.zones = read_zones(path) if path else []
        self.frames = sorted({zone.frame for zone in self.zones} - {""})
        self.target = target or Target(settings.target)
        self._chronicle = Chronicle(self.zones)
        self._ignored = [zone for zone in self.zones if zone.is_ignored]
        self._poses: dict[str, Floats] = {}  # of the frames, in that of the objects
        self._obstacle = ""  # why one of them has none
        self._marked: tuple[str, list[Mark]] = "", []

    @property
    def marks(self) -> list[Mark]:
        """The lines and zones in pixels, with their counts so far."""
        if self._marked[0] is not self._chronicle.counts:
            self._marked = self._chronicle.counts, self._marks_in("")
        return self._marked[1]

    def floor_marks(self) -> list[Mark]:
        """Return those on the floor, in the frame of the latest objects."""
        return [
            mark._replace(points=mark.points @ pose[:, :2].T + pose[:, 3])
            for frame, pose in self._poses.items()
            for mark in self._marks_in(frame)
        ]

    def standing(self) -> News:
        """Return the counts and the target's state, as they are between two moments."""
        return News([], self._chronicle.counts, self.target.state)

    def findings(self) -> list[Finding]:
        """Return what keeps it from following or counting, just now."""
        faults = {"target": self.target.fault, "zones": self._obstacle}
        faults["zone_classes"] = self._chronicle.fault()
        return [Finding(key, text) for key, text in faults.items() if text]

    def figures(self) -> list[tuple[str, str]]:
        """Return the target and the counts in words, each under a name."""
        state, number, probability = self.target.state
        words = state if number is None else f"{state}, id {number}, probability {probability}"
        tallies = self._chronicle.tallies
        return [
            ("target", words),
            *((f"zone {each.zone.name}", each.summary()) for each in tallies),
        ]

    def ignored_boxes(self, found: Detections) -> list[int]:
        """Return the rows of the detections that a zone in pixels shuts out."""
        zones = [zone for zone in self._ignored if not zone.frame]
        return shut_out(zones, found.boxes.tolist(), found.classes) if zones else []

    def locate(self, pose_of: PoseOf) -> None:
        """Look up where the zones' frames are at the next moment."""
        self._poses, self._obstacle = {}, ""
        for frame in self.frames:
            try:
                self._poses[frame] = pose_of(frame)
            except InputError as error:
                self._obstacle = f"the zones in the frame {frame!r} are not in use, as {error}"

    def screen(self, frame: CameraFrame) -> CameraFrame:
        """Return a camera's frame without what the zones on the floor shut out."""
        zones = [zone for zone in self._ignored if zone.frame in self._poses]

        def is_shut_out(seen: Measurement) -> bool:
            place = np.append(frame.viewpoint.pose @ (*seen.point, 1.0), 1.0)
            return seen.source != NO_RANGE and any(
                zone.depth(*(invert(self._poses[zone.frame])[:2] @ place).tolist()) > 0
                for zone in zones
                if zone.takes(seen.label)
            )

        if not zones:
            return frame
        kept = [each for each in frame.measurements if not is_shut_out(each)]
        return CameraFrame(frame.stamp_ns, frame.number, frame.viewpoint, kept, frame.depths)

    def tell(
        self,
        now: float,
        census: Census,
        objects: Objects | None,
        lineup: Callable[[], Lineup],
        pose_of: PoseOf,
        merges: list[tuple[int, int]],
    ) -> News:
        """Take the next moment, and mark the target among its objects."""
        floors = {
            frame: on_the_floor(objects, invert(pose), census)
            for frame, pose in self._poses.items()
            if objects is not None
        }
        events = self._chronicle.tell(now, census, floors, merges)
        for former, number in merges:
            self.target.rename(former, number)
        if self.target.is_wanted:
            self.target.find(now, lineup(), pose_of)
        if objects is not None:
            objects.target = self.target.row
        return News(events, self._chronicle.counts, self.target.state, self.target.seen)

    def _marks_in(self, frame: str) -> list[Mark]:
        return [
            Mark(np.array(each.zone.points), each.zone.name, each.summary(), each.zone.is_ignored)
            for each in self._chronicle.tallies
            if each.zone.frame == frame
        ]
