"""How well the objects of several cameras are followed, in recorded rooms and generated places."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks import crowds, rooms
from benchmarks.crowds import Crowd
from benchmarks.tables import in_parallel, show
from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.settings import Settings
from ocsort_ros.stream.fusion import FusionStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.world.objects.report import Objects

_RADIUS = 0.5  # m, within which an object counts as a generated person
_INSIDE_95 = 5.99  # the squared Mahalanobis distance on the floor
_ENOUGH = 100  # objects in frames, for a share to be worth giving
_SEEDS = 101, 102, 103  # the method was developed on others
_TURNS = 0, 5, 10, 25  # degrees

PLACES: dict[str, Callable[[int], Crowd]] = {
    "A hall: 4 cameras at 15 Hz, 15 people": crowds.hall,
    "Three rooms with walls between: 12 cameras at 5 Hz, 10 people": (
        lambda seed: replace(crowds.hall(seed, 12, 10, 40, rate=5), walls=(8, 16))
    ),
    "A square: 7 cameras at 2 Hz, about 300 people in 200 s": crowds.square,
    "A corridor: 2 cameras with a blind gap of 4 m, 30 people": crowds.corridor,
    "A robot: 4 cameras with gaps between, 6 people": crowds.rover,
}


def fuse(scene: Crowd | rooms.Room) -> tuple[list[tuple[int, Objects]], FusionStream]:
    fuser = FusionStream(Settings.build(crowds.FRAMES), scene.names)
    sent = [each for at in range(len(scene.names)) for each in crowds.sightings_of(scene, at)]
    return [(each.stamp_ns, each.objects) for each in crowds.fused(fuser, sent)], fuser


def first_camera(scene: Crowd | rooms.Room) -> list[tuple[int, Objects]]:
    placed = crowds.placed_by(scene.messages(0), crowds.FRAMES, Demand.OBJECTS)
    return [(each.stamp_ns, each.objects) for each in placed]


def score(scene: Crowd | rooms.Room, found: list[tuple[int, Objects]]) -> dict[str, float]:
    frames = ((scene.truth(at), np.c_[each.ids, each.positions[:, :2]]) for at, each in found)
    return rooms.score(frames, scene.area, getattr(scene, "radius", _RADIUS))


def inside(scene: Crowd, found: list[tuple[int, Objects]]) -> np.ndarray:
    """Return a row of verdicts for each object in each frame.

    They tell whether its 95% ellipses hold the nearest person's position and velocity, and whether
    it is hidden.
    """
    squares, is_hidden = [], []
    for stamp_ns, objects in found[1:]:
        seconds = (stamp_ns - crowds.START_NS) / 1e9
        places = scene.places(seconds)
        velocities = (places - scene.places(max(seconds - 0.05, 0))) / 0.05
        places, velocities = places[np.isfinite(velocities)], velocities[np.isfinite(velocities)]
        for row in range(len(objects) if len(places) else 0):
            apart = complex(*objects.positions[row, :2]) - places
            if abs(apart[nearest := abs(apart).argmin()]) < 2 * _RADIUS:
                errors = apart[nearest], complex(*objects.velocities[row, :2]) - velocities[nearest]
                spreads = objects.covariances[row], objects.velocity_covariances[row]
                squares.append(list(map(_square, errors, spreads)))
                is_hidden.append(objects.seconds_unseen[row] > HIDDEN_SECONDS)
    return np.c_[np.array(squares) < _INSIDE_95, is_hidden]


def labels_inside(room: rooms.Room, found: list[tuple[int, Objects]]) -> tuple[float, float]:
    """Return how often a label lies in the 95% ellipse of the nearest object, if one is near.

    The second figure is the median of those ellipses' longer semi-axes, in metres.
    """
    squares, spreads = [], []
    for stamp_ns, objects in found:
        labels = room.truth(stamp_ns) if len(objects) else None
        for _, x, y in () if labels is None else labels:
            apart = objects.positions[:, :2] @ (1, 1j) - complex(x, y)
            if abs(apart[row := abs(apart).argmin()]) < room.radius:
                squares.append(_square(apart[row], objects.covariances[row]))
                spreads.append(objects.covariances[row, :2, :2])
    semi_axes = np.sqrt(_INSIDE_95 * np.linalg.eigvalsh(spreads)[:, 1])
    return np.mean(np.array(squares) < _INSIDE_95), np.median(semi_axes)


def _square(error: complex, covariance: np.ndarray) -> float:
    vector = np.array([error.real, error.imag])
    return vector @ np.linalg.solve(covariance[:2, :2], vector)


def _room_row(name: str) -> list[object]:
    found = fuse(room := rooms.Room(name))[0]
    one, every = score(room, first_camera(room)), score(room, found)
    pairs = (f"{each['MOTA']:.1f} / {each['IDF1']:.1f}" for each in (one, every))
    share, semi_axis = labels_inside(room, found)
    errors = f"{100 * every['error']:.0f}", f"{share:.0%}", f"{100 * semi_axis:.0f}"
    return [f"`{name}`", *pairs, every["switches"], *errors]


def _place(name: str, seed: int) -> tuple[list[float], np.ndarray]:
    found = fuse(scene := PLACES[name](seed))[0]
    figures = score(scene, found)
    return [figures["MOTA"], figures["IDF1"], figures["error"]], inside(scene, found)


def _turned_row(cameras: int, degrees: float) -> list[object]:
    scene = crowds.hall(_SEEDS[0], cameras, 4 * cameras).with_mount(
        1, yaw_error=math.radians(degrees)
    )
    found, fuser = fuse(scene)
    figures, findings = score(scene, found), fuser.findings(found[-1][0])
    named = [each.camera for each in findings if each.key == "calibration"]
    return [cameras, degrees, f"{figures['MOTA']:.1f} / {figures['IDF1']:.1f}", ", ".join(named)]


def _rooms() -> None:
    header = ["Room", "First camera", "All cameras", "Id switches", "Error (cm)", "Inside 95%"]
    show(
        "MOTA / IDF1",
        [*header, "Semi-axis (cm)"],
        in_parallel(_room_row, zip(rooms.NAMES, strict=True)),
    )


def _places() -> None:
    def rows() -> Iterator[list[object]]:
        for name in PLACES:
            figures, verdicts = zip(*in_parallel(_place, [(name, s) for s in _SEEDS]), strict=True)
            (mota, idf1, error), verdicts = np.mean(figures, axis=0), np.vstack(verdicts)
            shares = _shares(verdicts), _shares(verdicts[verdicts[:, 2]])
            yield [name, f"{mota:.0f} / {idf1:.0f}", f"{100 * error:.0f}", *shares]

    header = ["Place", "MOTA / IDF1", "Error (cm)", "Inside 95%", "When hidden"]
    show("Generated places", header, rows())


def _shares(verdicts: np.ndarray) -> str:
    if len(verdicts) < _ENOUGH:
        return ""
    return "{:.0%} / {:.0%}".format(*verdicts[:, :2].mean(axis=0))


def _calibration() -> None:
    rows = in_parallel(_turned_row, [(cameras, turn) for cameras in (4, 2) for turn in _TURNS])
    show("With cam2 turned in TF", ["Cameras", "Degrees", "MOTA / IDF1", "Named"], rows)


def main() -> None:
    tables = {"rooms": _rooms, "places": _places, "calibration": _calibration}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    only = parser.parse_args().only
    for name, table in tables.items():
        if only in (None, name):
            table()


if __name__ == "__main__":
    main()
