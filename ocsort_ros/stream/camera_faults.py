"""Says which of the fused cameras is at fault, and what to do about it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ocsort_ros.stream.health import Finding
from ocsort_ros.stream.rounds import Channel, Rounds
from ocsort_ros.world.objects.cameras import CameraModels

_HOLD_NS = 5 * 10**9  # for which an event stays a finding
_SILENT_NS, _SILENT_FRAMES = 2 * 10**9, 3
_STARTING_NS = 5 * 10**9  # for a camera's first frame, as its tracker is launched with the fusion
_BLIND_NS = 10**9  # a view that is missing for less, as at the start, is not worth a finding
_DOUBTFUL_FRAMES = 10  # within that hold
_CROOKED_DEGREES = 2.5
_ABSENCES = "message", "frame", "stamp", "clock", "silent"  # the faults that leave a camera out
_BLIND_SIDE = (
    "objects/footprints is silent, as no other camera is known to cover its view: if you can do "
    "without it, name it in fusion.optional_cameras"
)
_CHECK = "check its pose in TF and its camera_info"


class CameraFaults:
    """Keeps the recent events of each camera, and judges their timing and their calibration."""

    def __init__(self, names: Sequence[str], rounds: Rounds) -> None:
        self._names, self._rounds = names, rounds
        self._events: dict[tuple[int, str], tuple[str, int]] = {}  # the words, and when
        self._doubts = [(0, 0)] * len(names)  # how many frames, and since when
        self._start_ns: int | None = None
        self._blind: dict[int, tuple[int, int]] = {}  # by camera: the first and the latest stamp

    def note(self, camera: int, key: str, words: str, time_ns: int) -> None:
        """Take note of an event. Its words go on from the camera's name."""
        self._events[camera, key] = words, time_ns

    def doubt(self, camera: int, time_ns: int) -> None:
        """Take note of a frame whose ranges have all failed their tracker's checks."""
        count, since_ns = self._doubts[camera]
        count, since_ns = (count + 1, since_ns) if time_ns - since_ns < _HOLD_NS else (1, time_ns)
        self._doubts[camera] = count, since_ns
        if count >= _DOUBTFUL_FRAMES:
            words = "has ranges that cannot be right: its tracker's diagnostics say why"
            self.note(camera, "ranges", words, time_ns)

    def note_blind_sides(self, cameras: Sequence[int], stamp_ns: int) -> None:
        """Take note of all the cameras for want of which a round has no footprints."""
        self._blind = {
            camera: (self._blind.get(camera, (stamp_ns,))[0], stamp_ns) for camera in cameras
        }

    def findings(self, models: CameraModels, time_ns: int) -> list[Finding]:
        """Return what is wrong at this time. Each key is a kind of fault, and a camera's name."""
        self._start_ns = time_ns if self._start_ns is None else self._start_ns
        found = []
        for camera, name in enumerate(self._names):
            faults = {
                key: words
                for (own, key), (words, when_ns) in self._events.items()
                if own == camera and time_ns - when_ns < _HOLD_NS
            }
            if not faults.keys() & {"message", "frame", "stamp"}:  # which explain a silence
                faults.update(self._timing(self._rounds.channels[camera], time_ns))
            first_ns, latest_ns = self._blind.get(camera, (0, 0))
            if latest_ns - first_ns > _BLIND_NS:
                key = next((key for key in _ABSENCES if key in faults), "silent")
                faults[key] = f"{faults.get(key, 'is sending nothing')}; {_BLIND_SIDE}"
            faults.update(self._calibration(models, camera))
            found += [Finding(f"{key} {name}", f"{name} {words}") for key, words in faults.items()]
        return found

    def _timing(self, channel: Channel, time_ns: int) -> Iterator[tuple[str, str]]:
        quiet_ns = time_ns - (channel.heard_ns or self._start_ns or time_ns)
        lateness = self._rounds.lateness_ns(channel, time_ns) / 1e9
        patience_ns = _SILENT_NS if channel.heard_ns else _STARTING_NS
        if quiet_ns > max(patience_ns, _SILENT_FRAMES * min(channel.intervals, default=0)):
            what = "has stopped" if channel.heard_ns else "has sent nothing"
            yield (
                "silent",
                f"{what}, and the others carry on: check that its tracker runs, is not blind, and "
                "has detections, a camera_info, a source of range and TF",
            )
        elif channel.is_astray:
            yield (
                "clock",
                f"is left out, as its stamps are {abs(lateness):.1f} s "
                f"{'behind' if lateness > 0 else 'ahead of'} the others': synchronise the hosts' "
                "clocks, or speed up its detector",
            )
        elif channel.heard_ns and not channel.is_awaited and lateness > 0:
            yield (
                "late",
                f"is {lateness:.2f} s late, so it is not waited for: speed up its detector, or "
                "raise fusion.wait_seconds",
            )

    def _calibration(self, models: CameraModels, camera: int) -> Iterator[tuple[str, str]]:
        degrees = math.degrees(np.linalg.norm(models.angles[camera]))
        if models.is_outvoted[camera]:
            yield (
                "calibration",
                f"seems badly calibrated, as the others see its objects elsewhere or not at all, "
                f"so it starts no objects: {_CHECK}",
            )
        elif models.disagrees[camera]:
            yield (
                "calibration",
                f"disagrees with another camera on where objects are, so they may appear twice: "
                f"{_CHECK}, and the other camera's",
            )
        elif degrees > _CROOKED_DEGREES:
            yield (
                "calibration",
                f"seems to be turned by {degrees:.0f} degrees, which is made up for: {_CHECK}",
            )
