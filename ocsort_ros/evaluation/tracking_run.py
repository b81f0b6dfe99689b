"""Tracking a recording, frame by frame, with the code that the live node runs."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import HeadPadding, Post
from ocsort_ros.messages.message import Kind
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.settings import Settings
from ocsort_ros.stream.message_tracker import MessageTracker, Step
from ocsort_ros.stream.placing import Placed

logger = logging.getLogger(__name__)


class Run:
    """One pass over a recording. Iterate over it once, for the steps.

    Pictures are read only if the settings use them or `pictures` asks for them. With
    `skip_pauses`, a sequence gives no steps for the rest of a long pause once no track is alive.

    Attributes:
        listeners: Once metres are asked for, each is called with every step's, in order, some
            time after that step was drawn.

    Raises:
        InputError: The settings need something that the recording does not have.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        pictures: bool = False,
        skip_pauses: bool = False,
    ) -> None:
        self.source, self._skip_pauses = source, skip_pauses
        self._stream = MessageTracker(settings)
        self.pipeline, self.health = self._stream.pipeline, self._stream.health
        self.target = self._stream.target
        self._has_pictures = settings.image_transport != "none" and source.has_pictures
        self._pictures = self._has_pictures and (pictures or self.pipeline.needs_pictures)
        self._warps = settings.camera_motion.method == "file"
        self._embeddings = settings.appearance.method == "file"
        if (self._warps or self._embeddings) and not isinstance(source, SequenceSource):
            group = "camera_motion" if self._warps else "appearance"
            raise InputError(f"{group}.method=file needs a sequence, but {source.path} is a bag")
        if self.pipeline.needs_rig and Kind.CAMERA_INFO not in source.world_kinds:
            raise InputError(
                f"camera_motion.method=tf needs a CameraInfo and TF, which {source.path} lacks"
            )
        self.listeners: list[Callable[[Placed], object]] = []
        self.health.advisor = source.advise

    @property
    def has_range(self) -> bool:
        """Whether metres are asked for, and there has been a sign of anything that gives them."""
        return self._stream.has_range

    def check_metres(self) -> None:
        """Place a bag's tracks, for `health` and the `listeners`. Call it before the run."""
        self._stream.want_metres(not isinstance(self.source, SequenceSource), optional=True)

    def watch_pictures(self) -> None:
        """Read the pictures of a bag that may give metres, to tell when its camera is blind."""
        self._pictures |= self._has_pictures and bool(self.source.world_kinds)

    def want_sightings(self) -> None:
        """Give the `listeners` only what a fusion needs, which it is a fault not to have."""
        self._stream.want_metres(True, objects=False)
        self.watch_pictures()

    def __iter__(self) -> Iterator[Step]:
        if self.pipeline.settings.appearance.method in ("histogram", "onnx") and not self._pictures:
            logger.warning("%s has no pictures, so appearance plays no part", self.source.name)
        elif self.pipeline.notice:
            logger.info(self.pipeline.notice)
        if isinstance(self.source, SequenceSource):
            return self._sequence_steps(self.source)
        return self._message_steps()

    def _message_steps(self) -> Iterator[Step]:
        stream, source = self._stream, self.source
        if world := source.world_kinds:
            stream.name_camera(source.camera_topic, source.depth_topic)
        if Kind.DEPTH in world:
            stream.expect_depth()
        if self._pictures:
            stream.expect_images()
        for message in source.messages(pictures=self._pictures, world=world):
            yield from stream.push(message)
            self._tell(stream.place(message.time_ns))
        yield from stream.flush()
        self._tell(stream.place())

    def _tell(self, results: Iterator[Placed]) -> None:
        for placed in results:
            for listener in self.listeners:
                listener(placed)

    def _sequence_steps(self, source: SequenceSource) -> Iterator[Step]:
        """Track frames that need no pairing, and may bring stored warps and embeddings."""
        self._stream.image_size = source.image_size
        idle = self._is_idle if self._skip_pauses else None
        for numbered in source.numbered_frames(self._pictures, self._warps, self._embeddings, idle):
            yield from self._stream.track_frame(*numbered)

    def _is_idle(self) -> bool:
        return not len(self.pipeline.tracker.live_tracks())


class Collector:
    """Gathers a run's tracks in memory, and post-processes them."""

    def __init__(self, run: Run, post: Post) -> None:
        self._tracker, self._post = run.pipeline.tracker, post
        self._padding = HeadPadding()
        self._parts: list[Rows] = []

    def add(self, step: Step) -> None:
        """Take the run's latest step."""
        tracks = step.result.tracks
        self._parts.append(Rows.of_tracks(step.number, tracks))
        if self._post.head:
            self._parts += self._padding.step(step.number, tracks, self._tracker.live_tracks())

    def rows(self) -> Rows:
        """Return the finished tracks, by frame and id."""
        return self._post.fill_gaps(Rows.join(self._parts))
