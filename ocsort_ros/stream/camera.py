"""One camera's messages in, its tracks and objects out: the one path of the node and of bags."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.diagnostics.health import Health
from ocsort_ros.errors import InputError
from ocsort_ros.events.candidates import Lineup, of_tracks
from ocsort_ros.events.target import Target
from ocsort_ros.frame_record import DepthMessage, FrameRecord
from ocsort_ros.messages import adapters, detections, images
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.class_bytes import ClassBytes
from ocsort_ros.messages.frames import FRAME_ID
from ocsort_ros.messages.message import (
    IMAGE_KINDS,
    RIG_KINDS,
    TRANSFORM_KINDS,
    WORLD_KINDS,
    Kind,
    Message,
)
from ocsort_ros.pipeline import Frame, Pipeline
from ocsort_ros.settings import DetectorConfig, Settings
from ocsort_ros.stream.metres import Demand, Metres
from ocsort_ros.stream.narrator import Narrator
from ocsort_ros.stream.outputs import News, Output, Placed, Step
from ocsort_ros.stream.rig_reader import RigReader
from ocsort_ros.stream.synchroniser import Deadline, Synchroniser
from ocsort_ros.vision.picture import Picture
from ocsort_ros.world.objects.report import Objects

Size = tuple[int, int]  # width and height
_Fit = tuple[tuple[float, float], tuple[float, float]]  # a scale, and then an offset
_REFUSALS = {Kind.DETECTIONS: "bad_messages", Kind.DEPTH: "bad_depths"}
_REFUSALS |= dict.fromkeys(IMAGE_KINDS, "bad_images") | dict.fromkeys(RIG_KINDS, "bad_transforms")


class CameraStream:
    """Decodes, synchronises and tracks. A bad message is counted in `health` and skipped.

    The methods that give outputs work only as those are drawn from them. Always draw them all.

    Args:
        settings: Those to begin with.
        last_id: Ids are counted on from this one.
        target: One that outlasts this stream, in place of the one that the settings name.
        image_topic: The camera's topic, whose name tells whether its images are rectified.
        depth_topic: Likewise, of the depth images.

    Attributes:
        demand: Set it at any time. Ids, events and the target do not depend on it.
        rig_reader: Has the poses file, and how it clashes with TF.

    Raises:
        InputError: The appearance model, the zones file or the poses file cannot be used.
    """

    def __init__(
        self,
        settings: Settings,
        last_id: int = 0,
        target: Target | None = None,
        image_topic: str = "",
        depth_topic: str = "",
    ) -> None:
        self.pipeline = Pipeline(settings, last_id)
        self.health = Health(self.pipeline)
        self.narrator = Narrator(settings, target)
        self.target = self.narrator.target
        self.demand = Demand.NOTHING
        self.rig_reader = RigReader(self.pipeline, image_topic, depth_topic)
        self._synchroniser = Synchroniser(settings, self.rig_reader)
        self._metres = Metres(
            self.pipeline, self.health, self.rig_reader, self._synchroniser.depths, self.narrator
        )
        self._class_bytes = ClassBytes()
        self._fit: _Fit | None = None
        self._number = 0
        self._prepared: Picture | None = None

    @property
    def settings(self) -> Settings:
        """Those in force."""
        return self.pipeline.settings

    @property
    def last_id(self) -> int:
        """The highest id so far."""
        return self.pipeline.tracker.last_id

    @property
    def deadline_ns(self) -> int | None:
        """The time after which `poll` has an output to give, if any frame waits."""
        return self._synchroniser.deadline_ns

    @property
    def inputs(self) -> frozenset[Kind]:
        """The kinds of message, besides detections, that now have a use.

        Depth always has one, as it takes part in matching. So have pictures for whoever takes
        metres, who must not be told of a clear floor by a camera that is blind.
        """
        world, kinds = self.settings.world, frozenset({Kind.DEPTH})
        demand, has_frames = self._whole_demand(), self.narrator.frames or self.target.click_frame
        if demand or self._synchroniser.has_range or world.frame:
            kinds = WORLD_KINDS
        if not (
            world.frame or world.ground_frame or has_frames or self.rig_reader.needs_transforms
        ):
            kinds -= TRANSFORM_KINDS
        if self.pipeline.needs_rig:
            kinds |= RIG_KINDS
        return kinds | IMAGE_KINDS if demand or self.pipeline.needs_pictures else kinds

    def standing_findings(self) -> list[Finding]:
        """Return what is wrong with the target, the zones and the poses just now."""
        return [*self.narrator.findings(), *self.rig_reader.clashes.values()]

    def expect(self, kind: Kind) -> None:
        """Say that images or depths have a topic, so that even the first is waited for."""
        (self._synchroniser.depths if kind is Kind.DEPTH else self._synchroniser.pictures).expect()

    def push(self, *messages: Message) -> Iterator[Output]:
        """Take messages that arrived together, and give what they or their time complete."""
        if (self.deadline_ns or math.inf) < messages[0].time_ns:  # they are too late for these
            yield from self.poll(messages[0].time_ns)
        for message in messages:
            try:
                self._add(message)
            except InputError as error:
                self.health.refuse(_REFUSALS[message.kind], error)
        yield from self.poll(messages[-1].time_ns)

    def push_frame(self, number: int, frame: Frame, size: Size | None = None) -> Iterator[Output]:
        """Take a frame that needs no pairing. `size` is its image's, if it brings no picture."""
        picture, stamp_ns = frame.picture, round(frame.stamp * 1e9)
        try:
            if picture is not None:
                self._observe_image(picture)
            elif size:
                self.rig_reader.image_size = size
                self.health.observe_size(size)
        except InputError as error:
            self.health.refuse("bad_images", error)
            picture = None
        found = detections.of_boxes(stamp_ns, FRAME_ID, frame.boxes, frame.scores, frame.classes)
        self._synchroniser.add_frame(
            FrameRecord(number, found, stamp_ns, None, frame, picture=picture)
        )
        return self.poll(stamp_ns)

    def poll(self, time_ns: float = math.inf, wait_for_images: bool = True) -> Iterator[Output]:
        """Give the outputs that have their inputs at this time, or whose wait is over."""
        for record in self._synchroniser.release(Deadline.TRACKS, time_ns, wait_for_images):
            if step := self._track(record):
                yield step
        if self._synchroniser.waiting[Deadline.METRES]:
            demand = self._whole_demand()
            for record in self._synchroniser.release(
                Deadline.METRES, time_ns if demand else math.inf
            ):
                yield self._place(record, demand)

    def prepare(self) -> None:
        """Use idle time on the next frame's camera motion. Results are the same without."""
        picture = self._synchroniser.likely_next()
        if picture is not None and picture is not self._prepared:
            self._prepared = picture
            self.pipeline.prepare(picture)

    def reset(self) -> None:
        """Forget all tracks. Ids keep counting up, and queued messages are still answered."""
        self.pipeline.reset()
        self._metres.forget_objects()
        self.target.interrupt("the tracker was reset")

    def reconfigure(self, settings: Settings) -> None:
        """Carry on under new settings.

        Raises:
            InputError: They cannot be applied. The running settings stay.
        """
        self.pipeline.reconfigure(settings)
        self._synchroniser.settings = settings

    def _whole_demand(self) -> Demand:
        """Return `demand`, and what the zones and the target need whoever listens."""
        if self.narrator.frames:
            return self.demand | Demand.OBJECTS
        if self.target.is_wanted and self._synchroniser.has_range:
            return self.demand | Demand.OBJECTS
        return self.demand

    def _add(self, message: Message) -> None:
        synchroniser, size = self._synchroniser, len(message.data)
        if message.kind is Kind.DETECTIONS:
            self._number += 1
            found = self._class_bytes.as_numbers(adapters.decode(message))
            self.health.observe_frame_id("detections", found.frame_id)
            synchroniser.add_frame(FrameRecord(self._number, found, message.time_ns, message))
        elif message.kind is Kind.DEPTH:
            stamp_ns, frame_id = Reader(message.data).header()
            depth = DepthMessage(message, frame_id, stamp_ns)
            self.rig_reader.note_depth(depth)
            synchroniser.add_image(synchroniser.depths, stamp_ns, depth, size)
        elif message.kind in WORLD_KINDS:
            self.rig_reader.add(message)
        elif self.settings.image_transport != "none":
            picture = images.decode(message)
            self._observe_image(picture)
            stamp_ns, frame_id = Reader(message.data).header()
            self.health.observe_frame_id("images", frame_id)
            synchroniser.add_image(synchroniser.pictures, stamp_ns, picture, size)
            self.health.counts["evicted_images"] = synchroniser.pictures.evictions

    def _observe_image(self, picture: Picture) -> None:
        self.rig_reader.image_size = picture.size
        self.health.observe_image(picture.size)

    def _track(self, record: FrameRecord) -> Step | None:
        """Track a frame unless it is refused, and pass it on to wait for its place in metres."""
        self._fit_boxes(record)
        found, stored, tracker = record.detections, record.stored, self.pipeline.tracker
        frame = Frame(
            found.stamp_ns / 1e9,
            found.boxes,
            found.scores,
            found.classes if any(found.classes) else None,
            record.picture,
            stored.warp if stored else None,
            stored.embeddings if stored else None,
            self._metres.positions(record) if self._synchroniser.has_range else None,
            record.is_restart,
            self.narrator.ignored_boxes(found),
        )
        self._prepared = record.picture
        if record.is_restart:
            self.target.interrupt("time has jumped back")
        try:
            result = self.pipeline.step(frame)
        except InputError as error:
            self.health.refuse("bad_messages", error)
            return None
        self.health.observe(result, record.image_offset)
        record.result, record.census, news = result, tracker.census(), None
        waiting = self._synchroniser.waiting[Deadline.METRES]
        if waiting or self._whole_demand():
            record.truncations = tracker.truncations()
            record.score_threshold = tracker.score_threshold
            waiting.append(record)
        else:
            self._metres.forget_objects()
            news = self._tell(record, None)
        overlay = self.narrator.marks, self.target.shown_id
        live = tracker.live_tracks
        return Step(
            record.number, record.time_ns, found, result, record.message, live, "", news, *overlay
        )

    def _place(self, record: FrameRecord, demand: Demand) -> Placed:
        self.narrator.locate(partial(self.rig_reader.pose_of, record))
        placed = self._metres.place(record, demand)
        return placed._replace(
            news=self._tell(record, placed.objects), marks=self.narrator.floor_marks()
        )

    def _tell(self, record: FrameRecord, objects: Objects | None) -> News:
        result, census = record.result, record.census
        assert result is not None and census is not None

        def lineup() -> Lineup:
            looks = self.pipeline.looks(result.frame)
            return Lineup(of_tracks(result.tracks, objects), objects, looks, result.warp)

        pose_of = partial(self.rig_reader.pose_of, record)
        news = self.narrator.tell(record.seconds, census, objects, lineup, pose_of, [])
        return news._replace(
            stamp_ns=record.detections.stamp_ns, source=(record.detections, result.tracks)
        )

    def _fit_boxes(self, record: FrameRecord) -> None:
        """Bring boxes that are in a detector's own pixels into the image's."""
        config = self.settings.detector
        size = record.picture.size if record.picture else self.rig_reader.image_size
        self.health.counts["unfitted_frames"] += config.has_own_size and size is None
        fit = _find_fit(config, size) if config.has_own_size and size else None
        if fit != self._fit:  # the tracks are in other pixels than the boxes from now on
            self._fit = fit
            self.pipeline.reset()
            self.target.interrupt("the boxes are in other pixels now")
        if fit is not None:
            record.detections = record.detections.mapped(*fit)


def _find_fit(config: DetectorConfig, image_size: Size) -> _Fit:
    width, height = image_size
    own_width, own_height = config.width or width, config.height or height
    x, y = width / own_width, height / own_height
    if config.fit != "stretch":
        x = y = max(x, y) if config.fit == "letterbox" else min(x, y)
    return (x, y), ((width - x * own_width) / 2, (height - y * own_height) / 2)
