"""Where a run's tracks go: a text file, a bag, a video, files for CVAT.

Each is a context manager that yields a function for the steps, and whose file appears at its end.
"""

from __future__ import annotations

import logging
import zipfile
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.tracking_run import Collector, Run
from ocsort_ros.messages import adapters, detections, images, states, tracks_3d
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.objects import TOPICS
from ocsort_ros.messages.objects import encode as encode_objects
from ocsort_ros.recordings import cvat
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.mot_format import format_rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.recordings.safe_output import staged
from ocsort_ros.recordings.video_writer import VideoWriter
from ocsort_ros.settings import Settings
from ocsort_ros.stream.message_tracker import Step
from ocsort_ros.stream.placing import Placed
from ocsort_ros.tracking.tracks import TrackState
from ocsort_ros.vision.overlay import Overlay, draw
from ocsort_ros.vision.plan_view import PlanView
from ocsort_ros.world.config import WorldConfig
from ocsort_ros.world.objects.report import Objects

logger = logging.getLogger(__name__)

Sink = Callable[[Step], object]
Write = Callable[[str, Message], None]  # puts a message on a topic of a bag

_OBJECT_TOPICS = "objects", "objects/states", "objects/footprints", "target"
_CANVAS_RANGE = ((640, 360), (3840, 2160))


@contextmanager
def text_output(path: Path, run: Run, post: Post) -> Iterator[Sink]:
    """Write MOTChallenge results. Without post-processing they are streamed."""
    with staged(path) as draft, draft.open("w") as file:
        if post == Post():
            yield lambda step: file.write(
                format_rows(Rows.of_tracks(step.number, step.result.tracks).sorted())
            )
        else:
            collector = Collector(run, post)
            yield collector.add
            file.write(format_rows(collector.rows()))


@contextmanager
def bag_output(path: Path, run: Run, storage: str) -> Iterator[Sink]:
    """Write what the node would publish on `/tracks`, and in metres once there is a range."""
    from ocsort_ros.recordings.bags.writer import write_bag

    def add_placed(placed: Placed) -> None:
        stamp_ns, time_ns, _, tracks, objects = placed
        if run.has_range and tracks is not None and objects is not None:
            data = tracks_3d.encode(stamp_ns, tracks)
            write("/tracks_3d", Message(Kind.DETECTIONS, data, time_ns, DETECTIONS_3D_TYPE))
            add_objects(stamp_ns, time_ns, objects)

    with write_bag(path, storage) as write:
        add_objects = objects_writer(write, run.pipeline.settings)
        run.check_metres()
        run.watch_pictures()
        run.listeners.append(add_placed)
        yield partial(write_step, write, "")


def write_step(write: Write, namespace: str, step: Step) -> None:
    """Write a step's `tracks`, and `tracks/source` behind a detector with a type of its own."""
    data = detections.encode_tracks(step.detections, step.result.tracks)
    write(f"{namespace}/tracks", Message(Kind.DETECTIONS, data, step.time_ns))
    if step.message.foreign_type:
        write(f"{namespace}/tracks/source", step.source_with_ids())


def objects_writer(write: Write, settings: Settings) -> Callable[[int, int, Objects], None]:
    """Return a function of a stamp, a time and objects, which writes their topics."""

    def add(stamp_ns: int, time_ns: int, objects: Objects) -> None:
        for topic, data in encode_objects(stamp_ns, objects, settings, _OBJECT_TOPICS):
            write(f"/{topic}", Message(Kind.DETECTIONS, data, time_ns, TOPICS[topic]))

    return add


class Painter:
    """Draws the overlay of each of a run's steps, on a plain canvas where there is no picture."""

    def __init__(self, run: Run, name: str) -> None:
        self._run, self._name, self._size = run, name, _canvas_size(run.source)
        self._overlay = Overlay(run.pipeline.settings.overlay)

    def blank(self) -> np.ndarray:
        """Return a black picture of its size."""
        return np.zeros((*self._size[::-1], 3), np.uint8)

    def draw(self, step: Step, names: Mapping[int, int] | None = None) -> np.ndarray:
        """Return the picture of the run's latest step. `names` has other ids for those to show."""
        result, pipeline = step.result, self._run.pipeline
        live = pipeline.tracker.live_tracks()
        if names is not None:
            live.ids[:] = [names.get(number, 0) for number in live.ids.tolist()]
            live.states[live.ids == 0] = TrackState.TENTATIVE
        snapshot = self._overlay.observe(live, result.warp, result.frame.stamp)
        status = (
            f"{self._name} | {pipeline.settings.preset} | frame {step.number} | "
            f"{len(result.tracks)} tracks"
        )
        return draw(snapshot, result.frame.picture, status, self._size)


@contextmanager
def video_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write the overlay. Where a bag can give metres, the objects are drawn beside it."""
    painter, waiting = Painter(run, run.source.name), deque[np.ndarray]()
    world = run.pipeline.settings.world
    plan = PlanView(world.is_optical)

    def add_placed(placed: Placed) -> None:
        assert placed.objects is not None
        view, table = placed.objects.viewpoint, states.table_of(placed.objects)
        lenses = [(view.pose, view.field_of_view)] if view else []
        video.write(plan.beside([waiting.popleft()], placed.stamp_ns / 1e9, table, lenses))

    with VideoWriter(path, run.source.fps) as video:
        if promises_metres(world, run.source.world_kinds):
            run.check_metres()
            run.listeners.append(add_placed)
            yield lambda step: waiting.append(painter.draw(step))
        else:
            yield lambda step: video.write(painter.draw(step))


def promises_metres(world: WorldConfig, kinds: Collection[Kind]) -> bool:
    """Tell whether a recording with some inputs is meant to give metres, before it is played."""
    return Kind.DEPTH in kinds or bool(kinds and (world.frame or world.ground_frame))


@contextmanager
def cvat_output(path: Path, run: Run, post: Post) -> Iterator[Sink]:
    """Write the tracks as annotations that CVAT imports."""
    collector = Collector(run, post)
    yield collector.add
    with staged(path) as draft:
        labels = cvat.write_import(draft, collector.rows())
    logger.info(
        "In CVAT, make a task of the frames with the labels %s, and upload %s to it as 'MOT 1.1'",
        *(", ".join(labels), path.name),
    )


@contextmanager
def frames_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write an archive of one plain JPEG for each frame, which is black if it has no picture."""
    width, height = _canvas_size(run.source)
    black = np.zeros((height, width, 3), np.uint8)

    def write(pixels: np.ndarray) -> None:
        name = f"{len(archive.filelist) + 1:06}.jpg"
        archive.writestr(name, cv2.imencode(".jpg", pixels)[1].tobytes())

    def add(step: Step) -> None:
        while len(archive.filelist) < step.number - 1:  # CVAT numbers frames by counting them
            write(black)
        pixels, picture = black, step.result.frame.picture
        with suppress(InputError):
            pixels = black if picture is None else picture.bgr()
        write(pixels)

    with staged(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        yield add


def _canvas_size(source: Source) -> tuple[int, int]:
    """Return the first picture's size, or else one that holds the detections.

    A video has one size throughout, so it must be known before the first frame is drawn.
    """
    reach = np.array(_CANVAS_RANGE[0], float)
    for message in source.messages():
        with suppress(InputError):
            if message.kind is not Kind.DETECTIONS:
                return images.decode(message).size
            corners = adapters.decode(message).boxes[:, 2:]
            reach = np.fmax.reduce([reach, *corners])
    width, height = np.minimum(reach, _CANVAS_RANGE[1]).astype(int).tolist()
    return width, height
