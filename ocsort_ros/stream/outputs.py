"""What the streams give, and its messages, which the nodes publish and bags are written with."""

from __future__ import annotations

import json
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.events.candidates import Candidate
from ocsort_ros.events.ledger import Event
from ocsort_ros.events.target import TargetState
from ocsort_ros.messages import (
    clouds,
    detections,
    markers,
    sightings,
    source_ids,
    states,
    text,
    tracks_3d,
)
from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE, DETECTIONS_TYPE
from ocsort_ros.messages.detections import Detections
from ocsort_ros.messages.message import Message
from ocsort_ros.messages.topic_names import CLOUD_TYPE
from ocsort_ros.pipeline import Result
from ocsort_ros.settings import Settings
from ocsort_ros.tracking.tracks import Tracks, TrackState
from ocsort_ros.vision.marks import Mark
from ocsort_ros.world import footprints
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.objects.report import Objects
from ocsort_ros.world.range.measurement import CameraFrame

_MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"
_POINT = np.dtype([(name, "<f4") for name in "xyz"])

# The types of the topics, by their names.
PIXEL_TOPICS = {
    "tracks": DETECTIONS_TYPE,
    "tracks/predicted": DETECTIONS_TYPE,
    "tracks/states": CLOUD_TYPE,
}
TRACK_3D_TOPICS = {
    "tracks_3d": DETECTIONS_3D_TYPE,
    "tracks_3d/states": CLOUD_TYPE,
    "tracks_3d/markers": _MARKERS_TYPE,
}
OBJECT_TOPICS = {
    "objects": DETECTIONS_3D_TYPE,
    "objects/states": CLOUD_TYPE,
    "objects/markers": _MARKERS_TYPE,
    "objects/footprints": CLOUD_TYPE,
    "objects/clearing": CLOUD_TYPE,
    "target": "geometry_msgs/msg/PoseStamped",
}
LATCHED_TOPICS = dict.fromkeys(["counts", "target/state"], text.STRING_TYPE)  # sent on a change
FUSION_TOPICS = OBJECT_TOPICS | LATCHED_TOPICS | {"events": text.STRING_TYPE}
TRACKER_TOPICS = PIXEL_TOPICS | TRACK_3D_TOPICS | FUSION_TOPICS
TRACKER_TOPICS |= {"sightings": CLOUD_TYPE, "target/detection": DETECTIONS_TYPE}

Encoded = Iterator[tuple[str, bytes]]  # topics and their messages


class News(NamedTuple):
    """What one moment has brought.

    Attributes:
        counts: The totals of the lines and zones, as JSON.
        seen: The target, if it is in sight.
        source: The detections and the tracks of its frame, if it is a camera's.
    """

    events: list[Event]
    counts: str
    target: TargetState
    seen: Candidate | None = None
    stamp_ns: int = 0
    source: tuple[Detections, Tracks] | None = None

    def encode(self, topics: Container[str], settings: Settings) -> Encoded:
        """Give the messages for some topics, and always those for the latched ones."""
        yield "counts", _as_message(self.counts)
        yield "target/state", _as_message(self.target)
        if self.events and "events" in topics:
            for line in self.lines():
                yield "events", text.encode(line)
        if self.source and "target/detection" in topics:
            found, tracks = self.source
            is_target = tracks.ids == (self.seen.id if self.seen else 0)
            own = Tracks(*(getattr(tracks, each.name)[is_target] for each in fields(tracks)))
            yield "target/detection", detections.encode_tracks(found, own)

    def lines(self) -> list[str]:
        """Return each event as JSON."""
        return [text.of_event(self.stamp_ns, each) for each in self.events]


class Step(NamedTuple):
    """One tracked frame.

    Attributes:
        number: Its place among the detection messages, from 1. Skipped ones count too.
        time_ns: When it arrived.
        detections: With their boxes in the image's pixels.
        result: What the pipeline made of them.
        message: The same as they came, if they came as a message.
        live_tracks: Returns the tentative and lost tracks too, until the next step is drawn.
        camera: Its camera's name, where there are several.
        news: Unless that comes with the frame's `Placed`.
        marks: The lines and zones in pixels, with their counts as last told.
        target_id: Likewise, of the target, unless it is lost.
    """

    number: int
    time_ns: int
    detections: Detections
    result: Result
    message: Message | None
    live_tracks: Callable[[], Tracks]
    camera: str = ""
    news: News | None = None
    marks: Sequence[Mark] = ()
    target_id: int | None = None

    def source_with_ids(self) -> Message:
        """Return the message as it came, but with the tracks' ids."""
        assert self.message is not None
        data = source_ids.with_ids(self.message, len(self.detections), self.result.tracks)
        return self.message._replace(data=data)

    def encode(self, topics: Container[str], settings: Settings) -> Encoded:
        """Give the message for each of some topics."""
        header = self.detections.stamp_ns, self.detections.frame_id
        if "tracks" in topics:
            yield "tracks", detections.encode_tracks(self.detections, self.result.tracks)
        if "tracks/source" in topics and self.message is not None:
            yield "tracks/source", self.source_with_ids().data
        if "tracks/predicted" in topics:
            live = self.live_tracks()
            lost = live.states == TrackState.LOST
            columns = live.boxes[lost], live.scores[lost], live.classes[lost], live.ids[lost]
            yield "tracks/predicted", detections.encode(*header, *columns)
        if "tracks/states" in topics:
            yield "tracks/states", states.encode(*header, self.live_tracks())
        if self.news:
            yield from self.news.encode(topics, settings)


class Placed(NamedTuple):
    """One moment in metres.

    Attributes:
        stamp_ns: Its stamp.
        time_ns: When its frame arrived, or the last of several.
        frame: What a fusion needs of a camera that has a source of range, sees, and has a pose.
        tracks: Those of a camera's tracks that have a range, if it follows objects.
        objects: What is around then, seen or not, if objects are followed.
        viewpoints: The latest of each camera whose pose is known.
        waited_ns: Between the first frame's arrival and `time_ns`.
        marks: The lines and zones on the floor, in the frame of the objects.
    """

    stamp_ns: int
    time_ns: int
    frame: CameraFrame | None = None
    tracks: Objects | None = None
    objects: Objects | None = None
    viewpoints: Sequence[Viewpoint] = ()
    waited_ns: int = 0
    news: News | None = None
    marks: Sequence[Mark] = ()

    def encode(self, topics: Container[str], settings: Settings) -> Encoded:
        """Give the message for each of some topics, if there is one."""
        stamp_ns, arrow_seconds = self.stamp_ns, settings.overlay.arrow_seconds
        if self.frame is not None and "sightings" in topics:
            yield "sightings", sightings.encode(self.frame)
        for name, table in (("objects", self.objects), ("tracks_3d", self.tracks)):
            if table is None:
                continue
            if name in topics:
                yield name, tracks_3d.encode(stamp_ns, table)
            if f"{name}/states" in topics:
                encode = states.encode_objects if name == "objects" else states.encode_3d
                yield f"{name}/states", encode(stamp_ns, table)
            if table is self.objects:
                yield from _for_a_planner(stamp_ns, table, topics)
            if f"{name}/markers" in topics:
                yield f"{name}/markers", markers.encode(stamp_ns, table, arrow_seconds, self.marks)
        if self.news:
            yield from self.news.encode(topics, settings)


Output = Step | Placed


class Changes:
    """Passes over the messages of latched topics that say nothing new."""

    def __init__(self) -> None:
        self._latest: dict[str, bytes] = {}

    def __call__(self, messages: Encoded) -> Encoded:
        """Give those that are to be sent."""
        for topic, data in messages:
            if self._latest.get(topic) != data:
                if topic in LATCHED_TOPICS:
                    self._latest[topic] = data
                yield topic, data


@lru_cache(maxsize=8)
def _as_message(content: str | TargetState) -> bytes:
    return text.encode(content if isinstance(content, str) else json.dumps(content._asdict()))


def _for_a_planner(stamp_ns: int, objects: Objects, topics: Container[str]) -> Encoded:
    """An empty cloud says that the floor is clear, so there is none while a camera cannot see."""
    viewpoint = None if objects.has_blind_side else objects.viewpoint
    if "objects/clearing" in topics and viewpoint:
        yield "objects/clearing", _points(stamp_ns, *footprints.ring(viewpoint))
    if "objects/footprints" in topics and viewpoint:
        yield "objects/footprints", _points(stamp_ns, *footprints.outlines(objects, viewpoint))
    if "target" in topics and (row := objects.target) is not None:
        writer = Writer()
        writer.header(stamp_ns, objects.frame_id)
        writer.numbers("d" * 7, *objects.positions[row], *objects.orientations[row])
        yield "target", writer.finish()


def _points(stamp_ns: int, frame_id: str, points: Floats) -> bytes:
    return clouds.encode(stamp_ns, frame_id, clouds.table(_POINT, list(points.T)))
