"""Says which of the fused cameras is at fault, and what to do about it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocsort_ros.diagnostics.finding import FaultLog, Finding, Level
from ocsort_ros.messages.message import Kind
from ocsort_ros.world.objects.cameras import CameraModel

_SILENT_NS, _SILENT_FRAMES = 2 * 10**9, 3
_STARTING_NS = 5 * 10**9  # for a camera's first frame, as its tracker is launched with the fusion
_BLIND_NS = 10**9  # a view that is missing for less, as at the start, is not worth a finding
_DOUBTFUL_FRAMES, _DOUBTFUL_NS = 10, 5 * 10**9
_CROOKED_DEGREES = 2.5
_BLIND_SIDE = (
    "objects/footprints is silent, as no other camera is known to cover its view: if you can do "
    "without it, name it in fusion.optional_cameras"
)
_CHECK = "check its pose in TF and its camera_info"


class Timing(NamedTuple):
    """How a camera's frames arrive.

    Attributes:
        heard_ns: When the latest did, if any has.
        period_ns: The usual interval between their stamps, or 0.
        lateness: The seconds by which they come after the quickest camera's.
        is_awaited: Whether that is soon enough.
        is_astray: Whether their stamps are of another clock.
    """

    heard_ns: int | None
    period_ns: float
    lateness: float
    is_awaited: bool
    is_astray: bool


class CameraFaults:
    """Keeps the recent events of each camera, and judges their timing and their calibration."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._events = [FaultLog() for _ in names]
        self._refusals = [FaultLog() for _ in names]  # the events that explain a silence
        self._doubts = [(0, 0)] * len(names)  # how many frames, and since when
        self._start_ns: int | None = None
        self._blind: dict[int, tuple[int, int]] = {}  # by camera: the first and the latest stamp

    def note(self, camera: int, key: str, words: str, time_ns: int) -> None:
        """Take note of an event. Its words go on from the camera's name."""
        self._events[camera].note(self._finding(camera, key, words), time_ns / 1e9)

    def leave_out(self, camera: int, key: str, words: str, time_ns: int) -> None:
        """Take note of why a camera's frame is not used."""
        self._refusals[camera].note(self._finding(camera, key, words), time_ns / 1e9)

    def doubt(self, camera: int, time_ns: int) -> None:
        """Take note of a frame whose ranges have all failed their tracker's checks."""
        count, since_ns = self._doubts[camera]
        if time_ns - since_ns >= _DOUBTFUL_NS:
            count, since_ns = 0, time_ns
        self._doubts[camera] = count + 1, since_ns
        if count + 1 >= _DOUBTFUL_FRAMES:
            words = "has ranges that cannot be right: its tracker's diagnostics say why"
            self.note(camera, "ranges", words, time_ns)

    def note_blind_sides(self, cameras: Sequence[int], stamp_ns: int) -> None:
        """Take note of all the cameras for want of which a round has no footprints."""
        self._blind = {
            camera: (self._blind.get(camera, (stamp_ns,))[0], stamp_ns) for camera in cameras
        }

    def findings(
        self, timings: Sequence[Timing], models: Sequence[CameraModel], time_ns: int
    ) -> list[Finding]:
        """Return what is wrong at this time."""
        self._start_ns = time_ns if self._start_ns is None else self._start_ns
        found, now = [], time_ns / 1e9
        for camera, (timing, model) in enumerate(zip(timings, models, strict=True)):
            absences = self._refusals[camera].held(now) or self._absence(camera, timing, time_ns)
            first_ns, latest_ns = self._blind.get(camera, (0, 0))
            if latest_ns - first_ns > _BLIND_NS:
                absences = absences or [self._silence(camera, "is sending nothing")]
                absences[0] = absences[0].advised(_BLIND_SIDE)
            if not (absences or timing.is_awaited) and timing.heard_ns and timing.lateness > 0:
                words = (
                    f"is {timing.lateness:.2f} s late, so it is not waited for: speed up its "
                    "detector, or raise fusion.wait_seconds"
                )
                found.append(self._finding(camera, "late", words))
            found += absences + self._events[camera].held(now)
            if words := _miscalibration(model):
                found.append(self._finding(camera, "calibration", f"{words}: {_CHECK}"))
        if sum(each.lacks is not None for each in found) == len(self._names):
            return [each._replace(level=Level.ERROR) if each.lacks else each for each in found]
        return found

    def _finding(self, camera: int, key: str, words: str) -> Finding:
        return Finding(key, f"{self._names[camera]} {words}", camera=self._names[camera])

    def _silence(self, camera: int, words: str) -> Finding:
        return self._finding(camera, "silent", words)._replace(lacks=Kind.SIGHTINGS)

    def _absence(self, camera: int, timing: Timing, time_ns: int) -> list[Finding]:
        quiet_ns = time_ns - (timing.heard_ns or self._start_ns or time_ns)
        patience_ns = _SILENT_NS if timing.heard_ns else _STARTING_NS
        if quiet_ns > max(patience_ns, _SILENT_FRAMES * timing.period_ns):
            words = (
                f"{'has stopped' if timing.heard_ns else 'has sent nothing'}, and the others carry "
                "on: check that its tracker runs, is not blind, and has detections, a camera_info, "
                "a source of range and TF"
            )
            return [self._silence(camera, words)]
        if timing.is_astray:
            words = (
                f"is left out, as its stamps are {abs(timing.lateness):.1f} s "
                f"{'behind' if timing.lateness > 0 else 'ahead of'} the others': synchronise the "
                "hosts' clocks, or speed up its detector"
            )
            return [self._finding(camera, "clock", words)]
        return []


def _miscalibration(model: CameraModel) -> str:
    degrees = math.degrees(np.linalg.norm(model.angles))
    if model.is_outvoted:
        return (
            "seems badly calibrated, as the others see its objects elsewhere or not at all, so it "
            "starts no objects"
        )
    if model.disagrees:
        return "disagrees with another camera on where objects are, so they may appear twice"
    if degrees > _CROOKED_DEGREES:
        return f"seems to be turned by {degrees:.0f} degrees, which is made up for"
    return ""
