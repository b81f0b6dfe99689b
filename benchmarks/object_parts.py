"""What each rule of the tracker of objects earns: the loss when it alone is left out."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from benchmarks import crowds, fusion, kitti_bags, rooms, street
from benchmarks.tables import in_parallel, show
from ocsort_ros.settings import Settings
from ocsort_ros.stream.fusion import FusionStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.objects.report import Objects, Reporter
from ocsort_ros.world.objects.tracker import ObjectTracker
from ocsort_ros.world.range.measurement import CameraFrame

_NEVER = 1e6

WITHOUT: dict[str, dict[str, float]] = {
    "Making the clearest matches first": {"match.most_passes": 1},
    "Trust in a lone camera's tracks": {"match.unchecked_link": 1.3},
    "Starting objects from boxes without a track": {"match.promising": 1.0},
    "A new object for what was hidden for long": {"match.vague_metres": _NEVER},
    "Truncation by the tracker in pixels": {"noise.truncated": 0.0},
    "Truncation near the image's border": {"noise.near_border": 0.0},
    "Doubting a part of a vehicle": {"noise.sliver": 0.0, "dynamics.turning": 0.0},
    "More noise on weak boxes": {"noise.weak_box": 0.0},
    "More noise on edges in doubt": {"noise.unsure_edge": 0.0},
    "More noise far away": {"noise.pixels": 0.0, "noise.angular": 0.0},
    "Starting afresh after a long misfit": {"floor.strain_seconds": _NEVER},
    "Range and size drifting together": {"dynamics.scale_drift": 0.0},
    "Staying on the floor": {"dynamics.vertical_share": 1.0},
    "Learning how agile objects are": {
        "dynamics.agile_steady_drift": 0.0,
        "dynamics.agile_manoeuvre_drift": 0.0,
    },
    "Stopping only from a low speed": {"dynamics.stopping_speed": _NEVER},
    "Learning the cameras' angles": {"attitude.mounting": 0.0, "attitude.drift": 0.0},
    "Undoing a nod": {"attitude.rocking_chance": 0.0},
    "Crowding out doubles": {"existence.crowded": 0.0},
    "Hiding behind nearer boxes": {"existence.box_cover": 0.0},
    "Credit for cameras that agree": {"existence.agreement": 0.0},
    "Credit where no camera can check": {"existence.unchecked": 0.0},
    "Merging two cameras' objects": {"identity.merge_gate": 0.0},
    "Passing a lost object's id on": {"identity.newcomer": _NEVER},
}


@functools.cache
def _inputs() -> dict[str, list]:
    """Return each scene with its cameras' frames, which no constant here changes."""
    recorded = [rooms.Room(name, seed) for name in rooms.NAMES[1:] for seed in range(2)]
    places = [crowds.square(1, 40), crowds.corridor(1, 70), crowds.rover(1, 20)]
    scenes = {"rooms": recorded, "places": places}
    found: dict[str, list] = {
        group: [
            (
                each,
                [sent for at in range(len(each.names)) for sent in crowds.sightings_of(each, at)],
            )
            for each in members
        ]
        for group, members in scenes.items()
    }
    found["streets"] = [
        (each, _frames(each.messages(), crowds.FRAMES))
        for each in (street.nodding(), street.parked_cars())
    ]
    found["kitti"] = [
        (name, _frames(kitti_bags.messages(name), kitti_bags.FRAMES)) for name in kitti_bags.names()
    ]
    return found


def _frames(messages: object, values: dict[str, str]) -> list[CameraFrame]:
    return [each.frame for each in crowds.placed_by(messages, values, Demand.MEASUREMENTS)]


def _alone(frames: list[CameraFrame], constants: WorldConstants) -> list[Objects]:
    tracker = ObjectTracker(1, Settings().objects, 0, constants)
    reporter, found = Reporter(tracker, "", by_tracks=True), []
    for frame in frames:
        tracker.update((frame.stamp_ns - frames[0].stamp_ns) / 1e9, {0: frame})
        found.append(reporter.objects())
    return found


def _kitti_errors(name: str, found: list[Objects]) -> list[float]:
    poses, errors = kitti_bags.camera_poses(name), []
    for label in (each for each in kitti_bags.labels(name) if each.is_clear):
        pose, place = poses[label.frame], label.place[::2]
        offsets = (found[label.frame].positions - pose[:3, 3]) @ pose[:3, [0, 2]] - place
        errors.append(np.linalg.norm(offsets, axis=1).min(initial=np.inf) / np.linalg.norm(place))
    return errors


def figures(changes: dict[str, float]) -> list[float]:
    """Return the rooms' and the places' MOTA and IDF1, KITTI's error, and the streets' worst."""
    constants, inputs, row = WorldConstants(), _inputs(), []
    for dotted, value in changes.items():
        group, name = dotted.split(".")
        constants = replace(
            constants, **{group: replace(getattr(constants, group), **{name: value})}
        )
    for group in ("rooms", "places"):
        scores = []
        for scene, sent in inputs[group]:
            stream = FusionStream(Settings(), scene.names, constants=constants)
            found = [(each.stamp_ns, each.objects) for each in crowds.fused(stream, sent)]
            scores.append(fusion.score(scene, found))
        row += [np.mean([each[key] for each in scores]) for key in ("MOTA", "IDF1")]
    errors = [_kitti_errors(name, _alone(frames, constants)) for name, frames in inputs["kitti"]]
    worst = [
        max(scene.errors(_alone(frames, constants))[:2]) for scene, frames in inputs["streets"]
    ]
    return [*row, 100 * np.median(np.concatenate(errors)), max(worst)]


def main() -> None:
    whole, *others = np.array(in_parallel(figures, [(each,) for each in ({}, *WITHOUT.values())]))
    table = [
        [
            rule,
            *(f"{change:+.1f}" for change in (row - whole)[:4]),
            f"{(row - whole)[4]:+.2f}",
            row[5],
        ]
        for rule, row in zip(WITHOUT, others, strict=True)
    ]
    header = ["Without", "Rooms' MOTA", "IDF1", "Places' MOTA", "IDF1", "KITTI's error (%)"]
    show(
        "Mean change", [*header, "Streets' worst (m, m/s)"], [["Nothing", *whole.tolist()], *table]
    )


if __name__ == "__main__":
    main()
