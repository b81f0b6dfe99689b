"""Where a run's tracks go: a text file, a bag, a video, files for CVAT.

Each is a context manager that yields a function for the steps, and whose file appears at its end.
"""

from __future__ import annotations

import logging
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import cv2
import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.tracking_run import Collector, Run
from ocsort_ros.messages import adapters, detections, images, tracks_3d
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings import cvat
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.mot_format import format_rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.recordings.safe_output import staged
from ocsort_ros.recordings.video_writer import VideoWriter
from ocsort_ros.stream.message_tracker import Step
from ocsort_ros.vision.overlay import Overlay, draw

logger = logging.getLogger(__name__)

Sink = Callable[[Step], object]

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
    """Write the messages that the node would publish on `/tracks` and `/tracks_3d`.

    Behind a detector with a type of its own, `/tracks/source` is written too.
    """
    from ocsort_ros.recordings.bags.writer import write_bag

    def add(step: Step) -> None:
        data = detections.encode_tracks(step.detections, step.result.tracks)
        write("/tracks", Message(Kind.DETECTIONS, data, step.time_ns))
        if step.message.foreign_type:
            write("/tracks/source", step.source_with_ids())
        add_placed()

    def add_placed() -> None:
        for stamp_ns, tracks, time_ns in run.take_placed():
            data = tracks_3d.encode(stamp_ns, tracks)
            write("/tracks_3d", Message(Kind.DETECTIONS, data, time_ns, DETECTIONS_3D_TYPE))

    with write_bag(path, storage) as write:
        yield add
        add_placed()


@contextmanager
def video_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write the overlay, on a plain canvas where there is no picture."""
    settings = run.pipeline.settings
    overlay = Overlay(settings.overlay)
    size = _canvas_size(run.source)

    def add(step: Step) -> None:
        result = step.result
        snapshot = overlay.observe(
            run.pipeline.tracker.live_tracks(), result.warp, result.frame.stamp
        )
        status = (
            f"{run.source.name} | {settings.preset} | frame {step.number} | "
            f"{len(result.tracks)} tracks"
        )
        video.write(draw(snapshot, result.frame.picture, status, size))

    with VideoWriter(path, run.source.fps) as video:
        yield add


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
