"""How well tracks are placed in metres, and what camera motion from TF is worth."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import drive, kitti_bags
from benchmarks.datasets import sequence
from benchmarks.tables import show
from ocsort_ros.basics.overlap import iou
from ocsort_ros.evaluation import metrics
from ocsort_ros.evaluation.postprocessing import Post
from ocsort_ros.evaluation.run import Collector, Run
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.discovery import open_sources
from ocsort_ros.settings import Settings
from ocsort_ros.world.objects.report import Objects

DETECTORS = {"PermaTrack": "kitti", "YOLOX": "detectors/yolox-kitti"}
PICTURED = ("0000", "0014")
_MISSED = 0.5  # of its range: the error of an object with no nearer track
_INSIDE_95 = {2: 5.99, 3: 7.81}  # the squared Mahalanobis distance, by the number of axes
_PARKED_SPEED, _PARKED_FRAMES = 0.3, 20  # m/s between its first and last label, and how many


class Sighting(NamedTuple):
    """A true object, and how the nearest track differs from it. Without one, they are NaN."""

    kind: str
    error: float  # in metres, or on KITTI as a share of the range
    speed_error: float
    is_inside: float  # 1 if the track's 95% ellipse holds it; NaN if the track is another's


def run_of(recorded: Iterable[Message], values: Mapping[str, Any]) -> tuple[Collector, list]:
    """Write a bag, track it to its end, and return the tracks in pixels and in metres."""
    with tempfile.TemporaryDirectory() as folder:
        (source,) = open_sources(kitti_bags.write(Path(folder, "bag"), recorded))
        run, found = Run(source, Settings.build(values)), []
        run.listen(lambda each: found.append(each.tracks))
        collector = Collector(Post())
        for step in run:
            collector.add(step)
    return collector, found


def placed(recorded: Iterable[Message], values: Mapping[str, Any]) -> list[Objects]:
    return run_of(recorded, values)[1]


def on_the_drive(scene: drive.Drive, depth: bool = True) -> Iterator[Sighting]:
    """Compare each detected body with the nearest track."""
    recorded = [each for each in scene.messages() if depth or each.kind is not Kind.DEPTH]
    ground = "" if depth else drive.GROUND_FRAME
    found = placed(recorded, {"world.frame": drive.WORLD_FRAME, "world.ground_frame": ground})
    for truth, tracks in zip(scene, found, strict=True):
        for place, velocity in zip(truth.truth_positions, truth.truth_velocities, strict=True):
            if not len(tracks):
                yield Sighting("", np.inf, np.inf, np.nan)
                continue
            row = np.linalg.norm(tracks.positions - place, axis=1).argmin()
            errors = tracks.positions[row] - place, tracks.velocities[row] - velocity
            inside = _holds(tracks.covariances[row], errors[0])
            yield Sighting("", *np.linalg.norm(errors, axis=1), inside)


def on_kitti(name: str, detector: str = "kitti") -> Iterator[Sighting]:
    """Compare each clear label with the nearest track. Only a parked car has a speed error."""
    collector, found = run_of(kitti_bags.messages(name, detector), kitti_bags.FRAMES)
    in_pixels = collector.rows()
    poses, labels = kitti_bags.camera_poses(name), kitti_bags.labels(name)
    parked = _parked(labels, poses)
    for label in (each for each in labels if each.is_clear):
        tracks, pose = found[label.frame], poses[label.frame]
        axes = pose[:3, [0, 2]]  # the camera's x and z
        offsets = (tracks.positions - pose[:3, 3]) @ axes - label.place[::2]
        shares = np.linalg.norm(offsets, axis=1) / np.linalg.norm(label.place[::2])
        if shares.min(initial=np.inf) > _MISSED:
            yield Sighting(label.kind, _MISSED, np.nan, np.nan)
            continue
        row = shares.argmin()
        speed = np.linalg.norm(tracks.velocities[row] @ axes) if label.id in parked else np.nan
        inside = _holds(axes.T @ tracks.covariances[row] @ axes, offsets[row])
        own = (in_pixels.frames == label.frame + 1) & (in_pixels.ids == tracks.ids[row])
        is_own = iou(in_pixels.boxes[own][0], label.box) > 0.5
        yield Sighting(label.kind, shares[row], speed, inside if is_own else np.nan)


def hota(name: str, method: str) -> metrics.Score:
    """Score a KITTI sequence. `tf` has its bag, and the others have its pictures or warps."""
    values, source = {"camera_motion.method": method}, sequence(f"kitti/{name}")
    if method == "tf":
        collector, _ = run_of(kitti_bags.messages(name), values)
    else:
        collector = Collector(Post())
        for each in Run(source, Settings.build(values)):
            collector.add(each)
    return metrics.score(source.truth(), collector.rows())


def _holds(covariance: np.ndarray, error: np.ndarray) -> float:
    return float(error @ np.linalg.solve(covariance, error) < _INSIDE_95[len(error)])


def _parked(labels: list[kitti_bags.Label], poses: np.ndarray) -> set[int]:
    paths = defaultdict(list)
    for label in (each for each in labels if each.kind == "Car"):
        paths[label.id].append((poses[label.frame] @ [*label.place, 1])[:2])
    return {
        number
        for number, path in paths.items()
        if len(path) >= _PARKED_FRAMES
        and np.linalg.norm(np.ptp(path, axis=0)) < _PARKED_SPEED * len(path) / 10
    }


def _drive_rows() -> Iterator[list[object]]:
    for label, depth in (("Depth", True), ("The floor", False)):
        seen = [each for seed in range(3) for each in on_the_drive(drive.Drive(seed=seed), depth)]
        _, errors, speeds, inside = zip(*seen, strict=True)
        figures = f"{100 * np.median(errors):.1f}", f"{np.median(speeds):.3f}"
        yield [label, len(seen), *figures, f"{np.nanmean(inside):.0%}"]


def _kitti_rows() -> Iterator[list[object]]:
    for detector, folder in DETECTORS.items():
        by_name = {name: list(on_kitti(name, folder)) for name in kitti_bags.names()}
        for kind in ("Car", "Pedestrian"):
            groups = [[each for each in seen if each.kind == kind] for seen in by_name.values()]
            _, errors, speeds, inside = zip(*(e for group in groups for e in group), strict=True)
            medians = [np.median([e.error for e in group]) for group in groups if len(group) >= 100]
            speed = f"{np.nanmedian(speeds):.2f}" if kind == "Car" else ""
            spread = f"{min(medians):.1%} to {max(medians):.1%}"
            figures = f"{np.median(errors):.1%}", spread, f"{np.nanmean(inside):.0%}", speed
            yield [detector, kind, len(errors), *figures]


def _hota_rows() -> Iterator[list[object]]:
    every = kitti_bags.names()
    methods = {"none": every, "file": every, "similarity": PICTURED, "homography": PICTURED}
    for method, names in (methods | {"tf": every}).items():
        scores = {name: hota(name, method) for name in names}
        whole = metrics.combine(list(scores.values())).figures["HOTA"] if names is every else ""
        yield [f"`{method}`", *(scores[name].figures["HOTA"] for name in PICTURED), whole]


def main() -> None:
    header = ["Range from", "Sightings", "Position (cm)", "Velocity (m/s)", "Inside 95%"]
    show("Median error on the generated drive", header, _drive_rows())
    header = ["Detector", "Class", "Labels", "Median error", "By sequence", "Inside 95%"]
    show("KITTI, from the floor", [*header, "Parked (m/s)"], _kitti_rows())
    show("HOTA on KITTI", ["`camera_motion.method`", *PICTURED, "All"], _hota_rows())


if __name__ == "__main__":
    main()
