"""What the fusion node costs beside its trackers, and the latency that it adds. It needs ROS."""

from __future__ import annotations

import bisect
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from benchmarks import crowds, rig
from benchmarks.crowds import Crowd
from benchmarks.tables import show
from ocsort_ros.messages import images
from ocsort_ros.messages.cdr import read_stamp
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.picture import ArrayPicture

_SECONDS, _WARM_UP = 20.0, 4.0
_SEED = 101
_FUSION = (
    "ocsort_ros.node.main",
    "fusion_node",
)
_FRAMES = [f"{name}:={value}" for name, value in crowds.FRAMES.items()]
_TOPICS = {
    Kind.DETECTIONS: "detections",
    Kind.CAMERA_INFO: "camera_info",
    Kind.IMAGE: "image",
    Kind.SIGHTINGS: "sightings",
}


class Cost(NamedTuple):
    """CPU in ms for each second of the scene, and latencies in ms for each camera's frame."""

    fusion: float
    tracker: float
    latencies: np.ndarray


def measure(scene: Crowd, messages: Sequence[list[Message]], with_trackers: bool) -> Cost:
    """Play each camera's messages in real time, to its tracker or straight to the fusion."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from ocsort_ros.node.inlet import message_class
    from ocsort_ros.node.world_inlets import TRANSFORM_TOPICS

    node, spinner, answers = (
        rclpy.create_node("rig", namespace="/site"),
        SingleThreadedExecutor(),
        [],
    )
    spinner.add_node(node)
    node.create_subscription(
        message_class(Kind.SIGHTINGS.type_name),
        "objects/states",
        lambda data: answers.append((read_stamp(data), time.monotonic())),
        100,
        raw=True,
    )
    events, outlets = [], {}
    for name, own in zip(scene.names, messages, strict=True):
        for message in own:
            topic, qos = TRANSFORM_TOPICS.get(message.kind) or (
                f"{name}/{_TOPICS[message.kind]}",
                10,
            )
            if topic not in outlets:
                outlets[topic] = node.create_publisher(
                    message_class(message.kind.type_name), topic, qos
                )
            events.append((message, outlets[topic]))
    events.sort(key=lambda event: event[0].time_ns)

    def spin_until(moment: float) -> None:
        while (left := moment - time.monotonic()) > 0:
            spinner.spin_once(timeout_sec=left)

    with ExitStack() as stack:
        cameras = f"fusion.cameras:={' '.join(scene.names)}"
        pids = [stack.enter_context(rig.process(_FUSION, "/site", cameras))]
        for name in scene.names if with_trackers else ():
            pids.append(stack.enter_context(rig.process(rig.OURS, f"/site/{name}", *_FRAMES)))
        deadline = time.monotonic() + 60
        while not all(each.get_subscription_count() for each in outlets.values()):
            assert time.monotonic() < deadline, "the nodes did not start"
            time.sleep(0.2)
        spin_until(time.monotonic() + 2)
        start, before, sent = time.monotonic(), None, []
        for message, outlet in events:
            spin_until(start + (seconds := (message.time_ns - crowds.START_NS) / 1e9))
            if before is None and seconds >= _WARM_UP:
                before = np.array([rig.cpu_seconds(pid) for pid in pids])
            if before is not None and message.kind in (Kind.DETECTIONS, Kind.SIGHTINGS):
                sent.append((read_stamp(message.data), time.monotonic()))
            is_image = message.kind is Kind.IMAGE  # all share one buffer
            outlet.publish(
                rig.restamped(message.data, message.time_ns) if is_image else message.data
            )
        spent = 1e3 * ([rig.cpu_seconds(pid) for pid in pids] - before) / (seconds - _WARM_UP)
        spin_until(time.monotonic() + 0.5)
    node.destroy_node()
    stamps = [stamp_ns for stamp_ns, _ in answers]
    delays = [answers[bisect.bisect_left(stamps, stamp_ns)][1] - at for stamp_ns, at in sent[:-64]]
    return Cost(spent[0], spent[1:].mean() if with_trackers else 0.0, 1e3 * np.array(delays))


def _with_images(messages: list[Message], size: tuple[int, int]) -> list[Message]:
    """Put a still, textured picture before each frame's detections."""
    coarse = np.random.default_rng(0).integers(0, 255, (size[1] // 8, size[0] // 8, 3), np.uint8)
    data = images.encode_raw(0, "", ArrayPicture(coarse.repeat(8, axis=0).repeat(8, axis=1)))
    stamps = [read_stamp(each.data) for each in messages if each.kind is Kind.DETECTIONS]
    return [*messages, *(Message(Kind.IMAGE, data, stamp_ns) for stamp_ns in stamps)]


def _beside_trackers() -> Iterator[list[object]]:
    scene = crowds.hall(_SEED, seconds=_SECONDS)
    for camera in range(len(scene.mounts)):
        scene = scene.with_mount(camera, size=(1280, 720), focal=733.0)
    plain = [scene.messages(camera) for camera in range(len(scene.mounts))]
    pictured = [_with_images(each, (1280, 720)) for each in plain]
    for label, messages in (("Boxes only", plain), ("Raw 720p images", pictured)):
        cost = measure(scene, messages, with_trackers=True)
        yield [label, f"{cost.fusion:.0f}", f"{cost.tracker:.0f}", cost.fusion / cost.tracker]


def _alone() -> Iterator[list[object]]:
    first = None
    for cameras, is_in_step in ((4, True), (4, False), (8, False), (16, False)):
        scene = crowds.hall(_SEED, cameras, 15 * cameras // 4, _SECONDS)
        for camera in range(cameras * is_in_step):
            scene = scene.with_mount(camera, phase=0.0)
        messages = [
            [
                Message(Kind.SIGHTINGS, data, at)
                for at, _, data in crowds.sightings_of(scene, camera)
            ]
            for camera in range(cameras)
        ]
        cost = measure(scene, messages, with_trackers=False)
        first = first or cost.fusion
        latencies = (f"{each:.1f}" for each in np.percentile(cost.latencies, (50, 99)))
        label = f"{cameras}, {'synchronised' if is_in_step else 'free-running'}"
        yield [label, len(scene.paths), f"{cost.fusion:.0f}", cost.fusion / first, *latencies]


def main() -> None:
    with rig.session():
        header = ["The trackers get", "Fusion", "One tracker", "Fusion in trackers"]
        show("CPU in ms per second: 4 cameras at 15 Hz, 15 people", header, _beside_trackers())
        header = ["Cameras", "People", "CPU (ms/s)", "Ratio", "Median latency (ms)", "99% (ms)"]
        show("The fusion alone, at 15 Hz", header, _alone())


if __name__ == "__main__":
    main()
