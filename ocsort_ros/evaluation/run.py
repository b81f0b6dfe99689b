"""Tracking a recording of one camera or of several, with the code that the live nodes run."""

from __future__ import annotations

import heapq
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from ocsort_ros.diagnostics.finding import FaultLog, Finding
from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.evaluation.postprocessing import HeadPadding, Post
from ocsort_ros.messages.message import TRANSFORM_KINDS, Kind, Message
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.settings import EventsConfig, Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.fusion import FusionStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.stream.narrator import Narrator
from ocsort_ros.stream.outputs import News, Output, Placed, Step
from ocsort_ros.world.config import TargetConfig

logger = logging.getLogger(__name__)

_CHECK_PERIOD_NS = 10**9  # as a live node reports
_HOW_TO_CALIBRATE = "make a calibration with 'ocsort calibrate --fov', and give it as --poses"

Recording = Source | Mapping[str, Source]  # one camera, or several by their names


class Run:
    """One pass over a recording. Iterate over it once, for its cameras' steps.

    Pictures are read only if the settings use them or `pictures` asks for them. With
    `skip_pauses`, a sequence gives no steps for the rest of a long pause once no track is alive.

    Attributes:
        sources: By their cameras' names. A recording of one camera has the name "".
        streams: Likewise.
        fusion: Of several cameras.
        listeners: Each is called with the objects of every moment, some time after its steps.
        news_listeners: Likewise, with its events, the counts and the target.

    Raises:
        InputError: The settings need something that the recording does not have.
    """

    def __init__(
        self,
        recording: Recording,
        settings: Settings,
        pictures: bool = False,
        skip_pauses: bool = False,
    ) -> None:
        self.settings, self._skip_pauses, self._pictures = settings, skip_pauses, pictures
        self.sources = {"": recording} if isinstance(recording, Source) else dict(recording)
        self.fusion = None if "" in self.sources else FusionStream(settings, list(self.sources))
        self.streams: dict[str, CameraStream] = {}
        own = settings
        if self.fusion:  # which alone has the zones and the target
            own = replace(settings, events=EventsConfig(), target=TargetConfig())
        for name, source in self.sources.items():
            _check(source, settings, is_fused=self.fusion is not None)
            topics = (source.camera_topic, source.depth_topic) if source.world_kinds else ("", "")
            stream = self.streams[name] = CameraStream(own, 0, None, *topics)
            if stream.narrator.frames and not self._has_rig(source):
                raise InputError(
                    f"{source.name} has no metres for zones on the floor: {_HOW_TO_CALIBRATE}"
                )
            stream.health.advisor = source.advise
            stream.demand = Demand.MEASUREMENTS if self.fusion else Demand.NOTHING
        self.listeners: list[Callable[[Placed], object]] = []
        self.news_listeners: list[Callable[[News], object]] = []
        self._watches_blindness = self.fusion is not None
        self._faults = FaultLog()  # of the fusion
        self._time_ns = self._checked_ns = 0

    @property
    def has_range(self) -> bool:
        """Whether there has been a sign of anything that gives metres."""
        return any(each.health.counts["frames_with_range"] for each in self.streams.values())

    @property
    def narrator(self) -> Narrator:
        """Has the target, and the lines and zones with their counts."""
        return (self.fusion or self.streams[""]).narrator

    def last_findings(self) -> list[Finding]:
        """Return what is wrong with the target, the zones and the poses, as the run now stands."""
        found = self.fusion.standing_findings() if self.fusion else []
        for stream in self.streams.values():
            found += stream.standing_findings()
        return list({each.key: each for each in found}.values())

    def listen(self, listener: Callable[[Placed], object], watch_blindness: bool = False) -> None:
        """Follow objects in metres, if the recording can give any. Call it before the run.

        `watch_blindness` has the pictures read, to tell when the camera cannot see.
        """
        self.listeners.append(listener)
        self._watches_blindness |= watch_blindness
        if not self.fusion and self._has_rig(self.sources[""]):
            self.streams[""].demand = Demand.OBJECTS | Demand.IF_POSSIBLE

    def fusion_findings(self) -> list[Finding]:
        """Return what has been wrong with a camera at any time, as the fusion sees it."""
        return self._faults.ever()

    def __iter__(self) -> Iterator[Step]:
        for name, source in self.sources.items():
            if self.settings.appearance.method in ("histogram", "onnx") and not self._reads(name):
                logger.warning("%s has no pictures, so appearance plays no part", source.name)
            elif notice := self.streams[name].pipeline.notice:
                logger.info(notice)
        if isinstance(sequence := self.sources.get(""), SequenceSource):
            yield from self._play_sequence(sequence)
        else:
            messages = heapq.merge(*map(self._messages, self.sources), key=lambda m: m[1].time_ns)
            for name, message in messages:
                yield from self._steps(name, self.streams[name].push(message))
        for name, stream in self.streams.items():
            yield from self._steps(name, stream.poll())
        if self.fusion:
            self._tell(self.fusion.poll())
            self._check_fusion(self.fusion)

    def _has_rig(self, source: Source) -> bool:
        """Tell whether a camera may have a calibration and a pose."""
        return not isinstance(source, SequenceSource) or bool(self.settings.world.poses_file)

    def _reads(self, name: str) -> bool:
        """Tell whether a camera's pictures are read."""
        source = self.sources[name]
        is_wanted = self._pictures or self.streams[name].pipeline.needs_pictures
        is_wanted |= self._watches_blindness and bool(source.world_kinds)
        return self.settings.image_transport != "none" and source.has_pictures and is_wanted

    def _messages(self, name: str) -> Iterator[tuple[str, Message]]:
        source, stream, pictures = self.sources[name], self.streams[name], self._reads(name)
        if Kind.DEPTH in source.world_kinds:
            stream.expect(Kind.DEPTH)
        if pictures:
            stream.expect(Kind.IMAGE)
        for message in source.messages(pictures=pictures, world=source.world_kinds):
            yield name, message

    def _play_sequence(self, source: SequenceSource) -> Iterator[Step]:
        """Track frames that need no pairing, and may bring stored warps and embeddings."""
        stream, size, settings = self.streams[""], source.image_size, self.settings

        def is_idle() -> bool:
            return not len(stream.pipeline.tracker.live_tracks())

        stored = settings.camera_motion.method == "file", settings.appearance.method == "file"
        frames = source.numbered_frames(
            self._reads(""), *stored, is_idle if self._skip_pauses else None
        )
        for number, frame in frames:
            yield from self._steps("", stream.push_frame(number, frame, size))

    def _steps(self, name: str, outputs: Iterable[Output]) -> Iterator[Step]:
        """Give a camera's steps, and pass its frames in metres on."""
        for output in outputs:
            if isinstance(output, Step):
                self._pass_on(None if self.fusion else output.news)
                yield output._replace(camera=name) if name else output
            elif self.fusion is None:
                self._tell([output])
            else:
                self._fuse(self.fusion, name, output)

    def _fuse(self, fusion: FusionStream, name: str, placed: Placed) -> None:
        self._time_ns = max(self._time_ns, placed.time_ns)
        if placed.frame is not None:
            self._tell(fusion.push(fusion.cameras.index(name), placed.frame, self._time_ns))
        if self._time_ns - self._checked_ns >= _CHECK_PERIOD_NS:
            self._check_fusion(fusion)

    def _check_fusion(self, fusion: FusionStream) -> None:
        self._checked_ns = self._time_ns
        for finding in fusion.findings(self._time_ns):
            self._faults.note(finding, self._time_ns / 1e9)

    def _tell(self, moments: Iterable[Placed]) -> None:
        for placed in moments:
            for listener in self.listeners:
                listener(placed)
            self._pass_on(placed.news)

    def _pass_on(self, news: News | None) -> None:
        if news is not None:
            for listener in self.news_listeners:
                listener(news)


def _check(source: Source, settings: Settings, is_fused: bool) -> None:
    """Refuse settings that a recording cannot satisfy, and warn of those that it ignores."""
    is_sequence, kinds, world = (
        isinstance(source, SequenceSource),
        source.world_kinds,
        settings.world,
    )
    for group in ("camera_motion", "appearance"):
        if getattr(settings, group).method == "file" and not is_sequence:
            raise InputError(f"{group}.method=file needs a sequence, but {source.path} is a bag")
    if settings.camera_motion.method == "tf" and Kind.CAMERA_INFO not in kinds:
        raise InputError(
            f"camera_motion.method=tf needs a CameraInfo and TF, which {source.path} lacks"
        )
    if is_fused and not (kinds & TRANSFORM_KINDS or settings.world.poses_file):
        raise InputError(
            f"{source.path} has no TF, so its cameras' poses are unknown: record /tf_static, or "
            "find the poses with 'ocsort calibrate' and give them as --poses"
        )
    if is_fused and not settings.world.frame:
        raise ConfigError(
            "several cameras need the fixed frame that they share: add --set world.frame=FRAME"
        )
    if is_sequence and (world.frame or world.ground_frame) and not world.poses_file:
        logger.warning(
            "%s gives no metres, as it has no calibration and no TF: %s",
            source.name,
            _HOW_TO_CALIBRATE,
        )


class Collector:
    """Gathers a camera's tracks in memory, and post-processes them."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._padding = HeadPadding()
        self._parts: list[Rows] = []

    def add(self, step: Step) -> None:
        """Take the run's latest step."""
        tracks = step.result.tracks
        self._parts.append(Rows.of_tracks(step.number, tracks))
        if self._post.head:
            self._parts += self._padding.step(step.number, tracks, step.live_tracks())

    def rows(self) -> Rows:
        """Return the finished tracks, by frame and id."""
        return self._post.fill_gaps(Rows.join(self._parts))
