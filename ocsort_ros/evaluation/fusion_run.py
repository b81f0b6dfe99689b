"""Tracking every camera of a bag and fusing them, with the code that the live nodes run."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from ocsort_ros.errors import ConfigError
from ocsort_ros.evaluation.tracking_run import Run
from ocsort_ros.messages import sightings
from ocsort_ros.recordings.recording import Source
from ocsort_ros.settings import Settings
from ocsort_ros.stream.message_fuser import Fused, MessageFuser
from ocsort_ros.stream.message_tracker import Step
from ocsort_ros.stream.placing import Placed

_CHECK_PERIOD_NS = 10**9  # as a live node reports


class FusionRun:
    """One pass over the cameras of a recording. Iterate over it once, for each one's steps.

    Attributes:
        runs: Each camera's, by its name.
        fuser: Fuses them.
        listeners: Each is called with the objects of every moment, as the steps complete them.
        findings: What has been wrong with a camera at any time, by its key.

    Raises:
        InputError: The settings do not suit a fusion, or the recording.
    """

    def __init__(self, cameras: Mapping[str, Source], settings: Settings, pictures: bool) -> None:
        if not settings.world.frame:
            raise ConfigError(
                "several cameras need the fixed frame that they share: add --set world.frame=FRAME"
            )
        self.fuser = MessageFuser(settings, list(cameras))
        self.runs = {name: Run(source, settings, pictures) for name, source in cameras.items()}
        for camera, run in enumerate(self.runs.values()):
            run.want_sightings()
            run.listeners.append(partial(self._fuse, camera))
        self.listeners: list[Callable[[Fused], object]] = []
        self.findings: dict[str, str] = {}
        self._time_ns = self._checked_ns = 0

    def __iter__(self) -> Iterator[tuple[str, Step]]:
        def named(name: str) -> Iterator[tuple[str, Step]]:
            return ((name, step) for step in self.runs[name])

        yield from heapq.merge(*map(named, self.runs), key=lambda each: each[1].time_ns)
        self._tell(self.fuser.poll())
        self.findings |= dict(self.fuser.findings(self._time_ns))

    def _fuse(self, camera: int, placed: Placed) -> None:
        self._time_ns = max(self._time_ns, placed.time_ns)
        if placed.frame is not None:
            self._tell(self.fuser.push(camera, sightings.encode(placed.frame), self._time_ns))
        if self._time_ns - self._checked_ns >= _CHECK_PERIOD_NS:
            self._checked_ns = self._time_ns
            self.findings |= dict(self.fuser.findings(self._time_ns))

    def _tell(self, results: Iterable[Fused]) -> None:
        for fused in results:
            for listener in self.listeners:
                listener(fused)
