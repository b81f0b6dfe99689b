"""Where the fused objects of a bag's cameras go: a table, a bag, a video.

Each is a context manager that yields a function for the cameras' steps, and whose file appears at
its end.
"""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ocsort_ros.evaluation import track_writers
from ocsort_ros.evaluation.fusion_run import FusionRun
from ocsort_ros.messages import states
from ocsort_ros.recordings.safe_output import staged
from ocsort_ros.recordings.video_writer import VideoWriter
from ocsort_ros.stream.message_fuser import Fused
from ocsort_ros.stream.message_tracker import Step
from ocsort_ros.vision.plan_view import PlanView

Sink = Callable[[str, Step], object]  # a camera's name, and its step

_HEADER = "stamp", "id", "class", "x", "y", "z", "vx", "vy", "vz", "seconds_unseen"


@contextmanager
def table_output(path: Path, run: FusionRun) -> Iterator[Sink]:
    """Write a row of text for each object at each moment."""

    def add(fused: Fused) -> None:
        objects, stamp = fused.objects, "{}.{:09}".format(*divmod(fused.stamp_ns, 10**9))
        numbers = np.c_[objects.positions, objects.velocities, objects.seconds_unseen].round(3) + 0
        rows = zip(objects.ids.tolist(), objects.classes, numbers.tolist(), strict=True)
        writer.writerows((stamp, number, name, *rest) for number, name, rest in rows)

    with staged(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADER)
        run.listeners.append(add)
        yield lambda name, step: None


@contextmanager
def bag_output(path: Path, run: FusionRun, storage: str) -> Iterator[Sink]:
    """Write what the nodes would publish on each camera's `tracks`, and of the objects."""
    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(path, storage) as write:
        add = track_writers.objects_writer(write, run.fuser.settings)
        run.listeners.append(lambda fused: add(fused.stamp_ns, fused.time_ns, fused.objects))
        yield lambda name, step: track_writers.write_step(write, f"/{name}", step)


@contextmanager
def video_output(path: Path, run: FusionRun) -> Iterator[Sink]:
    """Write each camera's overlay under the fused ids, with the objects from above beside them."""
    painters = {name: track_writers.Painter(each, name) for name, each in run.runs.items()}
    pictures, plan = {name: each.blank() for name, each in painters.items()}, PlanView(False)
    fps, first_ns, last_slot = max(each.source.fps for each in run.runs.values()), 0, -1

    def add(name: str, step: Step) -> None:
        pictures[name] = painters[name].draw(
            step, run.fuser.fusion.ids_of(run.fuser.cameras.index(name))
        )

    def add_fused(fused: Fused) -> None:
        # Slow cameras that are out of step give more results than the video has frames.
        nonlocal first_ns, last_slot
        first_ns = first_ns or fused.stamp_ns
        if (slot := round((fused.stamp_ns - first_ns) / 1e9 * fps)) == last_slot:
            return
        last_slot = slot
        lenses = [(each.pose, each.field_of_view) for each in run.fuser.viewpoints.values()]
        table = states.table_of(fused.objects)
        video.write(plan.beside(list(pictures.values()), fused.stamp_ns / 1e9, table, lenses))

    with VideoWriter(path, fps) as video:
        run.listeners.append(add_fused)
        yield add
