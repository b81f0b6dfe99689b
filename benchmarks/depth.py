"""What unregistered and compressed depth cost, and how far they move a person."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import cv2
import numpy as np

from benchmarks import drive
from benchmarks.datasets import DATA
from benchmarks.depth_codecs import compressed
from benchmarks.drivers import DRIVERS, Driver, lens
from benchmarks.tables import show
from ocsort_ros.messages import depth
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.settings import Settings
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.stream.metres import Demand
from ocsort_ros.stream.outputs import Placed

_FRAMES, _ROUNDS = 120, 3


def variants(frames: int, reduction: int = 1) -> dict[str, Callable[[], list[Message]]]:
    """Return how to make the same detections, with depth in each form that a RealSense can give.

    Unregistered depth has noise and holes of its own, and the second row shows their effect.
    """
    own = DRIVERS["RealSense"]
    focal_length = own.colour.k[0] * 848 / own.colour.size[0]
    aligning = replace(
        own, depth=lens(own.colour.frame_id, (848, 477), focal_length), depth_offset=0
    )

    def recorded(driver: Driver, seed: int = 0) -> list[Message]:
        scene = replace(driver.scene(frames, reduction), seed=seed)
        return [message for _, message in driver.publish(scene) if message.kind is not Kind.IMAGE]

    def with_same_boxes(messages: list[Message]) -> list[Message]:
        boxes = (each for each in aligned if each.kind is Kind.DETECTIONS)
        return [next(boxes) if each.kind is Kind.DETECTIONS else each for each in messages]

    aligned = recorded(aligning)
    apart = with_same_boxes(recorded(own))
    return {
        "Registered, raw": lambda: aligned,
        "The same, with other noise": lambda: with_same_boxes(recorded(aligning, seed=1)),
        "Unregistered, raw": lambda: apart,
        "Registered, PNG": lambda: _compressed(aligned, "png"),
        "Registered, RVL": lambda: _compressed(aligned, "rvl"),
        "Registered, PNG of `32FC1`": lambda: _compressed(map(_as_float, aligned), "png"),
        "Unregistered, PNG": lambda: _compressed(apart, "png"),
    }


def people(messages: Iterable[Message]) -> tuple[dict[tuple[int, int], np.ndarray], float]:
    """Return each person's place by stamp and id, and the CPU seconds that a frame took."""
    stream, places = CameraStream(Settings.build({"world.frame": drive.WORLD_FRAME})), {}
    stream.demand = Demand.OBJECTS
    stream.expect(Kind.DEPTH)
    seconds, spent = [], 0.0
    for message in messages:
        start = time.process_time()
        placed = [each for each in stream.push(message) if isinstance(each, Placed)]
        spent += time.process_time() - start
        if placed:
            seconds, spent = [*seconds, spent], 0.0
        for stamp_ns, _, _, tracks, *_ in placed:
            rows = zip(tracks.ids, tracks.classes, tracks.positions, strict=True)
            places |= {(stamp_ns, key): place for key, name, place in rows if name == "person"}
    return places, float(np.median(seconds))


def _compressed(messages: Iterable[Message], codec: str) -> list[Message]:
    return [compressed(each, codec) if each.kind is Kind.DEPTH else each for each in messages]


def _as_float(message: Message) -> Message:
    if message.kind is not Kind.DEPTH:
        return message
    metres = (depth.decode(message).pixels / 1000).astype(np.float32)
    header = Reader(message.data).header()
    return message._replace(data=depth.encode(*header, metres))


def _drive_rows() -> Iterator[list[object]]:
    recordings = {name: make() for name, make in variants(_FRAMES).items()}
    rounds = [{name: people(each) for name, each in recordings.items()} for _ in range(_ROUNDS)]
    costs = {name: min(each[name][1] for each in rounds) for name in recordings}
    yardstick, (wanted, _) = next(iter(rounds[0].items()))
    for name, (places, _) in rounds[0].items():
        # One track more or less shifts all later ids, so the nearest at that stamp counts.
        apart = [
            100 * min(np.linalg.norm(place - wanted[key]) for place in found)
            for key in wanted
            if (found := [place for (stamp_ns, _), place in places.items() if stamp_ns == key[0]])
        ]
        figures = (
            *(f"{each:.1f}" for each in np.percentile(apart, (50, 95, 100))),
            1e3 * costs[name],
        )
        ratio = f"{costs[name] / costs[yardstick]:.1f}"
        yield [name, f"{len(apart)} of {len(wanted)}", *figures, ratio]


def _kinect_rows() -> Iterator[list[object]]:
    files = sorted((DATA / "rgbd").glob("*.depth.png"))
    images = [cv2.imread(str(file), cv2.IMREAD_UNCHANGED) for file in files]
    raw = [Message(Kind.DEPTH, depth.encode(1, "", pixels), 0) for pixels in images]
    for codec in ("png", "rvl") if files else ():
        messages, seconds = [compressed(each, codec) for each in raw], []
        for message in messages * _ROUNDS:
            start = time.process_time()
            depth.decode(message)
            seconds.append(time.process_time() - start)
        size = np.mean([len(each.data) for each in messages]) / len(raw[0].data)
        yield [codec.upper(), f"{size:.0%}", 1e3 * float(np.median(seconds))]


def main() -> None:
    cv2.setNumThreads(1)
    header = ["Depth", "Sightings", "Median", "95%", "Largest", "CPU (ms)", "Ratio"]
    show("From where registered raw depth puts a person, in cm", header, _drive_rows())
    show("Decoding real depth of 640x480", ["Codec", "Size", "CPU (ms)"], _kinect_rows())


if __name__ == "__main__":
    main()
