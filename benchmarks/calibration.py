"""How well `ocsort calibrate` finds poses, what the fusion makes of them, and what it costs."""

from __future__ import annotations

import argparse
import contextlib
import heapq
import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import crowds, rooms
from benchmarks.crowds import START_NS, Crowd
from benchmarks.datasets import DATA
from benchmarks.tables import show
from ocsort_ros.cli.main import main as ocsort
from ocsort_ros.messages import detections, transforms
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.recordings.walkers import CameraRecord, views_of
from ocsort_ros.world.calibration.comparison import distance
from ocsort_ros.world.calibration.refusals import CalibrationError
from ocsort_ros.world.calibration.registration import Placement
from ocsort_ros.world.calibration.solver import Estimate, calibrate
from ocsort_ros.world.calibration.view import Extrinsics
from ocsort_ros.world.geometry.transforms import Transform, pose_of

Streams = Sequence[Iterable[Message]]  # of cam1, cam2 and so on

_SEEDS = range(201, 204)  # the method was developed on others
_TOPICS = {Kind.DETECTIONS: "detections", Kind.CAMERA_INFO: "camera_info"}
# The process reports its own peak, as the one from wait4 would include its parent's.
_CALIBRATE = """
import sys
from ocsort_ros.cli.main import main
assert main(["calibrate", *sys.argv[1:]]) == 0
print(open("/proc/self/status").read())
"""


def streams_of(scene: Crowd | rooms.Room) -> list[list[Message]]:
    """Return each camera's detections and camera_info."""
    every = map(scene.messages, range(len(scene.names)))
    return [[each for each in messages if each.kind in _TOPICS] for messages in every]


def records_of(streams: Streams) -> list[CameraRecord]:
    records = [CameraRecord(f"cam{number}") for number in range(1, len(streams) + 1)]
    for record, messages in zip(records, streams, strict=True):
        for message in messages:
            record.push(message)
    return records


def estimate(streams: Streams, **scale) -> list[Estimate]:
    return list(calibrate(views_of(records_of(streams)), **scale).values())


def true_poses(scene: Crowd | rooms.Room) -> list[Extrinsics]:
    if isinstance(scene, Crowd):
        return [Extrinsics(mount.turn, np.array(mount.place, float)) for mount in scene.mounts]
    lenses = json.loads((DATA / "rooms" / scene.name / "cameras.json").read_text())["cameras"]
    turns = [(np.transpose(lens["R"]), lens["t"]) for lens in lenses.values()]
    return [Extrinsics(turn, -turn @ shift) for turn, shift in turns]


def laid_on(found: Sequence[Estimate], truth: Sequence[Extrinsics]) -> list[Extrinsics]:
    """Turn and shift poses on the floor, without scaling, to bring them nearest to the truth."""
    poses = [each.pose for each in found]
    ours, theirs = (np.array([complex(*p.centre[:2]) for p in each]) for each in (poses, truth))
    turn = np.exp(1j * np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean())))
    return list(map(Placement(turn, theirs.mean() - turn * ours.mean()).of_pose, poses))


def worst_error(found: Sequence[Estimate], truth: Sequence[Extrinsics]) -> np.ndarray:
    """Return the largest metres and degrees."""
    return np.max(list(map(distance, laid_on(found, truth), truth)), axis=0)


def shares_of_uncertainty(found: Sequence[Estimate], truth: Sequence[Extrinsics]) -> np.ndarray:
    """Return each camera's two errors over its stated ones, in the frame that is stated."""
    right = complex(*truth[0].rotation[:2, 0])
    to_first = Placement(right / abs(right), complex(*truth[0].centre[:2])).inverse
    errors = list(map(distance, (each.pose for each in found), map(to_first.of_pose, truth)))
    return np.divide(errors, [(each.metres, each.degrees) for each in found])


def write_rig(path: Path, streams: Streams, poses: Sequence[Extrinsics] = ()) -> Path:
    """Write a bag, which has TF only if there are poses."""
    from ocsort_ros.recordings.bags.writer import write_bag

    def topics(number: int, messages: Iterable[Message]) -> Iterator[tuple[str, Message]]:
        return ((f"/cam{number}/{_TOPICS[each.kind]}", each) for each in messages)

    links = [
        Transform(0, "map", f"cam{number}_optical", pose_of(pose.rotation, pose.centre))
        for number, pose in enumerate(poses, start=1)
    ]
    cameras = (topics(*each) for each in enumerate(streams, start=1))
    with write_bag(path) as write:
        if links:
            write("/tf_static", Message(Kind.STATIC_TRANSFORMS, transforms.encode(links), START_NS))
        for topic, message in heapq.merge(*cameras, key=lambda each: each[1].time_ns):
            write(topic, message)
    return path


def with_detections(messages: Iterable[Message], change) -> Iterator[Message]:
    """Yield the messages, with each frame's `Detections` edited by a function."""
    for message in messages:
        if message.kind is Kind.DETECTIONS:
            found = detections.decode(message.data)
            change(found)
            fields = found.stamp_ns, found.frame_id, found.boxes, found.scores, found.classes
            message = message._replace(data=detections.encode(*fields))
        yield message


def _halves(streams: list[list[Message]]) -> list[list[list[Message]]]:
    middle = np.median([each.time_ns for each in streams[0]])
    return [
        [
            [m for m in own if m.kind is Kind.CAMERA_INFO or (m.time_ns > middle) == is_second]
            for own in streams
        ]
        for is_second in (False, True)
    ]


def _mota(room: rooms.Room, streams: list[list[Message]], poses: Sequence[Extrinsics]) -> float:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        bag = write_rig(Path(folder, "room"), streams, poses)
        frames = "--set", "world.frame=map", "--set", "world.ground_frame=map"
        assert ocsort(["track", str(bag), "-o", folder, "--all-cameras", *frames]) == 0
        table = Path(folder, "room_objects.csv")
        rows = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 1, 3, 4))
    stamps = [each.time_ns for each in streams[0] if each.kind is Kind.DETECTIONS]
    pairs = [(room.truth(at), rows[abs(rows[:, 0] - at / 1e9) < 0.01, 1:]) for at in stamps]
    return rooms.score(pairs, room.area, room.radius)["MOTA"]


def _room_row(name: str, is_measured: bool) -> list[object]:
    room = rooms.Room(name)
    streams, truth = streams_of(room), true_poses(room)
    scale = {"camera_height": ("cam1", truth[0].centre[2])} if is_measured else {}
    first, second = _halves(streams)
    found = [estimate(each, **scale) for each in (streams, second, first)]
    motas = [
        f"{_mota(room, scored, laid_on(own, truth)):.1f} ({_mota(room, scored, truth):.1f})"
        for own, scored in zip(found, (streams, first, second), strict=True)
    ]
    return [name + ", with --camera-height" * is_measured, *worst_error(found[0], truth), *motas]


def recorded() -> None:
    cases = [*((name, False) for name in rooms.NAMES), ("terrace", True)]
    header = ["Room", "Metres", "Degrees", "MOTA (true poses)", "Unseen 1st half", "Unseen 2nd"]
    show("Recorded rooms: the worst camera", header, (_room_row(*case) for case in cases))


def _generated_row(title: str, scenes: Iterable[Crowd]) -> list[object]:
    errors, shares, refused = [(0.0, 0.0)], [], 0
    for scene in scenes:
        try:
            found, truth = estimate(streams_of(scene)), true_poses(scene)
        except CalibrationError:
            refused += 1
            continue
        errors.append(worst_error(found, truth))
        shares += shares_of_uncertainty(found, truth).max(axis=1).tolist()
    held = f"{sum(share <= 1 for share in shares)} of {len(shares)}"
    return [title, *np.max(errors, axis=0), held, refused]


def generated() -> None:
    def rows() -> Iterator[list[object]]:
        for cameras in (2, 5, 8):
            for people in (1, 10):
                scenes = (crowds.hall(seed, cameras, people, 120, rate=5) for seed in _SEEDS)
                yield _generated_row(f"{cameras} cameras, {people} walking", scenes)
        yield _generated_row("A square: 7 cameras at 2 Hz", map(crowds.square, _SEEDS))
        walled = (replace(crowds.hall(seed, 8, 10, 120, rate=5), walls=(8,)) for seed in _SEEDS)
        yield _generated_row("No shared view: two rooms", walled)
        yield _generated_row("No shared view: a corridor", map(crowds.corridor, _SEEDS))

    header = ["Place", "Metres", "Degrees", "Cameras within their uncertainty", "Refused"]
    show(f"Generated places, {len(_SEEDS)} of each: the worst camera", header, rows())


def _repeated(messages: list[Message], seconds: int, times: int) -> Iterator[Message]:
    for turn in range(times):
        shift_ns = turn * seconds * 10**9

        def later(found: detections.Detections, by_ns: int = shift_ns) -> None:
            found.stamp_ns += by_ns

        for message in with_detections(messages, later):
            yield message._replace(time_ns=message.time_ns + shift_ns)


def _cost(minute: list[list[Message]], minutes: int) -> tuple[float, float]:
    """Return the seconds of the whole command, reading included, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        bag = write_rig(Path(folder, "bag"), [_repeated(each, 60, minutes) for each in minute])
        start = time.monotonic()
        command = [sys.executable, "-c", _CALIBRATE, bag, "-o", Path(folder, "poses.yaml")]
        status = subprocess.check_output(command)
        return time.monotonic() - start, int(status.split(b"VmHWM:")[1].split()[0]) / 1e3


def cost() -> None:
    minute = streams_of(crowds.hall(_SEEDS[0], people=8, seconds=60))
    (seconds, peak), (long_seconds, long_peak) = _cost(minute, 10), _cost(minute, 100)
    rows = [
        [10, seconds, seconds / 600, peak, 1.0],
        [100, long_seconds, long_seconds / 6000, long_peak, long_peak / peak],
    ]
    header = ["Minutes", "Seconds", "Share of real time", "Peak MB", "Ratio"]
    show("Four cameras at 15 Hz, 8 people", header, rows)


def main() -> None:
    tables = {each.__name__: each for each in (recorded, generated, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    only = parser.parse_args().only
    for name, table in tables.items():
        if only in (None, name):
            table()


if __name__ == "__main__":
    main()
