"""Where a run's results go: text files, a bag, a video, files for CVAT.

Each is a context manager that yields a function for the steps, and whose file appears at its end.
"""

from __future__ import annotations

import csv
import logging
import zipfile
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.first_picture import first_picture, with_marks
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.report.plan import Paths
from ocsort_ros.evaluation.run import Collector, Run
from ocsort_ros.messages import states
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings import cvat
from ocsort_ros.recordings.mot_format import format_rows
from ocsort_ros.recordings.recording import Source
from ocsort_ros.recordings.safe_output import staged
from ocsort_ros.recordings.text_table import csv_text
from ocsort_ros.recordings.video_writer import VideoWriter
from ocsort_ros.settings import Settings
from ocsort_ros.stream.outputs import TRACKER_TOPICS, Changes, Output, Placed, Step
from ocsort_ros.tracking.tracks import TrackState
from ocsort_ros.vision.overlay import Overlay, draw
from ocsort_ros.vision.plan_view import PlanView
from ocsort_ros.world.config import WorldConfig

logger = logging.getLogger(__name__)

Sink = Callable[[Step], object]

_RECORDED = {"tracks", "tracks_3d", "objects", "objects/states", "objects/footprints", "target"}
_RECORDED_NEWS = {"events", "target/detection"}
_OBJECT_COLUMNS = "stamp", "id", "class", "x", "y", "z", "vx", "vy", "vz", "seconds_unseen", "speed"
_TRACK_COLUMNS = "frame", "stamp", "id", "class", "score", "left", "top", "width", "height"
_BATCH_FRAMES = 64  # that are written at once, as NumPy's cost is per call


@contextmanager
def text_output(path: Path, table_path: Path, post: Post) -> Iterator[Sink]:
    """Write MOTChallenge results, and a CSV of the same. Without post-processing they stream."""
    collector, stamps = Collector(post), dict[int, int]()

    def flush() -> None:
        nonlocal collector
        rows, numbers, first_ns = collector.rows(), list(stamps), next(iter(stamps.values()), 0)
        file.write(format_rows(rows))
        for frame in set(rows.frames.tolist()) - stamps.keys():  # a gap that was filled
            offset = np.interp(frame, numbers, [stamps[each] - first_ns for each in numbers])
            stamps[frame] = first_ns + round(offset)
        times = {frame: _in_seconds(stamp_ns) for frame, stamp_ns in stamps.items()}
        boxes = np.c_[rows.boxes[:, :2], rows.boxes[:, 2:] - rows.boxes[:, :2]].round(2) + 0
        columns = rows.frames, rows.ids, rows.classes, rows.scores.round(4), boxes
        table.writerows(
            (frame, times[frame], number, csv_text(name), score, *box)
            for frame, number, name, score, box in zip(
                *(each.tolist() for each in columns), strict=True
            )
        )
        collector = Collector(post)
        stamps.clear()

    def add(step: Step) -> None:
        collector.add(step)
        stamps[step.number] = step.detections.stamp_ns
        if step.number % _BATCH_FRAMES == 0 and post == Post():
            flush()

    with staged(path) as draft, draft.open("w") as file, _csv(table_path, _TRACK_COLUMNS) as table:
        yield add
        flush()


@contextmanager
def _csv(path: Path, header: Sequence[str]) -> Iterator[Any]:
    with staged(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        yield writer


def _in_seconds(stamp_ns: int) -> str:
    return "{}.{:09}".format(*divmod(stamp_ns, 10**9))


@contextmanager
def events_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write each event as a line of JSON."""
    with staged(path) as draft, draft.open("w", encoding="utf-8") as file:
        run.news_listeners.append(
            lambda news: file.writelines(f"{each}\n" for each in news.lines())
        )
        yield lambda step: None


@contextmanager
def counts_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write the totals of the lines and zones."""
    yield lambda step: None
    with staged(path) as draft:
        draft.write_text(f"{run.narrator.standing().counts}\n", "utf-8")


@contextmanager
def grid_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write the first picture with a grid of pixels, and with any lines and zones."""
    yield lambda step: None
    with staged(path) as draft:
        draft.write_bytes(with_marks(run.sources[""], run.narrator.marks, ".png", grid=True))


@contextmanager
def paths_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write a picture of the objects' paths from above."""
    from ocsort_ros.evaluation.report import charts

    run.listen((paths := Paths()).add)
    yield lambda step: None
    with staged(path) as draft:
        charts.save_plan(paths, draft)


@contextmanager
def objects_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write a row of text for each object at each moment."""

    def add(placed: Placed) -> None:
        objects, stamp = placed.objects, _in_seconds(placed.stamp_ns)
        assert objects is not None
        speeds = np.linalg.norm(objects.velocities, axis=1)
        numbers = (
            np.c_[objects.positions, objects.velocities, objects.seconds_unseen, speeds].round(3)
            + 0
        )
        rows = zip(objects.ids.tolist(), objects.classes, numbers.tolist(), strict=True)
        writer.writerows((stamp, number, csv_text(name), *rest) for number, name, rest in rows)

    with _csv(path, _OBJECT_COLUMNS) as writer:
        run.listen(add)
        yield lambda step: None


@contextmanager
def bag_output(path: Path, run: Run, storage: str) -> Iterator[Sink]:
    """Write what the nodes would publish: tracks and events, and metres once there is a range."""
    from ocsort_ros.recordings.bags.writer import write_bag

    changes = Changes()

    def add(output: Output, namespace: str = "") -> None:
        if namespace:  # the news is the fusion's
            output = output._replace(news=None)
        is_empty = isinstance(output, Placed) and not run.has_range
        topics = _RECORDED_NEWS if is_empty else _RECORDED | _RECORDED_NEWS
        for topic, data in changes(output.encode(topics, run.settings)):
            message = Message(Kind.DETECTIONS, data, output.time_ns, TRACKER_TOPICS[topic])
            write(f"{namespace}/{topic}", message)

    def add_step(step: Step) -> None:
        namespace = f"/{step.camera}" if step.camera else ""
        add(step, namespace)
        if step.message and step.message.foreign_type:
            write(f"{namespace}/tracks/source", step.source_with_ids())

    with write_bag(path, storage) as write:
        run.listen(add, watch_blindness=True)
        yield add_step


class _Painter:
    """Draws the overlay of each of a camera's steps, on a plain canvas if it has no picture."""

    def __init__(self, source: Source, name: str, settings: Settings) -> None:
        blank = np.zeros_like(first_picture(source))  # a video has one size throughout
        self._title = f"{name or source.name} | {settings.preset}"
        self._size = blank.shape[1], blank.shape[0]
        self._overlay = Overlay(settings.overlay)
        self.pictures = deque([blank])  # the newest last

    def draw(self, step: Step, names: Mapping[int, int] | None, target_id: int | None) -> None:
        """Add the picture of the run's latest step. `names` has other ids for those to show."""
        result, live = step.result, step.live_tracks()
        if names is not None:
            live.ids[:] = [names.get(number, 0) for number in live.ids.tolist()]
            live.states[live.ids == 0] = TrackState.TENTATIVE
        snapshot = self._overlay.observe(
            live, result.warp, result.frame.stamp, step.marks, target_id
        )
        status = f"{self._title} | frame {step.number} | {len(result.tracks)} tracks"
        self.pictures.append(draw(snapshot, result.frame.picture, status, self._size))


@contextmanager
def video_output(path: Path, run: Run) -> Iterator[Sink]:
    """Write each camera's overlay. Where there can be metres, the objects are drawn beside them."""
    painters = {name: _Painter(each, name, run.settings) for name, each in run.sources.items()}
    world, fusion = run.settings.world, run.fusion
    has_plan = any(promises_metres(world, each.world_kinds) for each in run.sources.values())
    fps, plan = max(each.fps for each in run.sources.values()), PlanView(world.is_optical)
    first_ns, last_slot = 0, -1

    def add(step: Step) -> None:
        painter = painters[step.camera]
        names = fusion.ids_of(fusion.cameras.index(step.camera)) if fusion else None
        painter.draw(step, names, run.narrator.target.shown_id)
        if fusion or not has_plan:
            painter.pictures.popleft()
        if not has_plan:
            video.write(painter.pictures[0])

    def add_placed(placed: Placed) -> None:
        nonlocal first_ns, last_slot
        assert placed.objects is not None
        if fusion:
            # Slow cameras that are out of step give more moments than the video has frames.
            first_ns = first_ns or placed.stamp_ns
            if (slot := round((placed.stamp_ns - first_ns) / 1e9 * fps)) == last_slot:
                return
            last_slot = slot
        else:
            painters[""].pictures.popleft()  # a camera's moments follow its steps one for one
        pictures = [each.pictures[0] for each in painters.values()]
        lenses = [(each.pose, each.field_of_view) for each in placed.viewpoints]
        table = states.table_of(placed.objects)
        video.write(plan.beside(pictures, placed.stamp_ns / 1e9, table, lenses, placed.marks))

    with VideoWriter(path, fps) as video:
        if has_plan:
            run.listen(add_placed)
        yield add


def promises_metres(world: WorldConfig, kinds: Collection[Kind]) -> bool:
    """Tell whether a recording with some inputs is meant to give metres, before it is played."""
    has_rig = bool(kinds or world.poses_file)
    return Kind.DEPTH in kinds or (has_rig and bool(world.frame or world.ground_frame))


@contextmanager
def cvat_output(path: Path, post: Post) -> Iterator[Sink]:
    """Write the tracks as annotations that CVAT imports."""
    collector = Collector(post)
    yield collector.add
    with staged(path) as draft:
        labels = cvat.write_import(draft, collector.rows())
    logger.info(
        "In CVAT, make a task of the frames with the labels %s, and upload %s to it as 'MOT 1.1'",
        *(", ".join(labels), path.name),
    )


@contextmanager
def frames_output(path: Path, source: Source) -> Iterator[Sink]:
    """Write an archive of one plain JPEG for each frame, which is black if it has no picture."""
    black = np.zeros_like(first_picture(source))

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
