"""What the node costs as robots run it: with a camera, a viewer and simulated time."""

from __future__ import annotations

import argparse
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from itertools import count, cycle
from typing import NamedTuple

import cv2
import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from benchmarks import rig
from benchmarks.counting import ZONES
from benchmarks.datasets import sequence
from benchmarks.tables import show
from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, detections, images, transforms
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.node.inlet import message_class
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.transforms import Transform

MOVING, FIXED, CROWD = "mot17-val-half/MOT17-11", "mot15/TUD-Campus", "mot17-val-half/MOT17-04"
_SIZE = (1280, 720)
_PERIOD = 1 / 30
_DETECTOR_DELAY = 0.015  # s, from an image to its detections
_MAX_PICTURES = 150  # played to and fro, as a raw frame takes 3 MB
_TURN_FRAMES = 30  # that a node gets before it is the next one's turn
_CAMERA = "camera"
_LEAD_IN_FRAMES = 40  # past the next report, at which a node leaves /clock for the frames
_PATIENCE = 10.0  # s
_MAX_MEMORY_RATIO = 1.2
# Each node gets its own copy of the global topics, so that it pays for no other's use.
_GLOBAL_TOPICS = ("clock", "diagnostics", "tf", "tf_static")
_OWN_TOPICS = [word for name in _GLOBAL_TOPICS for word in ("-r", f"/{name}:={name}")]


class Topic(NamedTuple):
    name: str
    type: str
    every_frame: bool = False


class Busy(NamedTuple):
    """A topic, its rate, and its serialised message for a time in nanoseconds."""

    topic: Topic
    hertz: float
    message: Callable[[int], bytes]


_OVERLAY = Topic("debug_image/compressed", "sensor_msgs/msg/CompressedImage", every_frame=True)
_DIAGNOSTICS = Topic("diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
_CLOCK = Busy(
    Topic("clock", "rosgraph_msgs/msg/Clock"), 1000, partial(rig.restamped, b"\x00\x01" + bytes(10))
)
_TRACKS_3D = Topic("tracks_3d", "vision_msgs/msg/Detection3DArray", every_frame=True)
_CALIBRATION = pinhole(_CAMERA, _SIZE, 900.0)
_MOUNT = Transform(0, "base_footprint", _CAMERA, pose_of(optical_turn(), (0, 0, 1.5)))


def _odometry(stamp_ns: int) -> bytes:
    """Drive straight on at half a metre a second."""
    pose = (stamp_ns / 2e9, 0, 0, 0, 0, 0, 1)
    return transforms.encode([Transform(stamp_ns, "odom", "base_footprint", pose)])


@dataclass(frozen=True)
class Use:
    """A node, what surrounds it, and the use that it is compared with.

    Attributes:
        target: For its CPU divided by the yardstick's.
        options: ROS arguments.
        listeners: The node's topics that have a subscriber, besides `tracks`.
        busy: A topic that is published to the node at a high rate.
        calibrated: Whether it gets a CameraInfo with each frame, and the camera's mount.
        lead_in: The frames before each turn that are not counted, as it settles after a pause.
    """

    label: str
    yardstick: str = ""
    target: str = ""
    command: tuple[str, ...] = rig.OURS
    options: tuple[str, ...] = ()
    sequence: str = MOVING
    camera: bool = False
    listeners: tuple[Topic, ...] = ()
    busy: Busy | None = None
    calibrated: bool = False
    lead_in: int = 0


_SIMULATED = ("-p", "use_sim_time:=true")
USES = {
    "receiver": Use("Only takes the images, and echoes", command=rig.RECEIVER, camera=True),
    "moving": Use("Moving camera", "receiver", "at most 1.7", camera=True),
    "fixed": Use("Fixed camera", "receiver", "at most 1.45", sequence=FIXED, camera=True),
    "viewer": Use(
        "Moving camera and a viewer", "moving", "at most 2", camera=True, listeners=(_OVERLAY,)
    ),
    "sharp": Use(
        "The same, with the overlay at full size",
        "moving",
        options=("-p", "overlay.compressed_side_pixels:=1280"),
        camera=True,
        listeners=(_OVERLAY,),
    ),
    "boxes": Use("Boxes only"),
    "clock": Use("And a 1 kHz /clock", "boxes", "at most 1.3", options=_SIMULATED, busy=_CLOCK),
    "diagnosed": Use(
        "And a listener on /diagnostics",
        "boxes",
        "at most 1.3",
        options=_SIMULATED,
        listeners=(_DIAGNOSTICS,),
        busy=_CLOCK,
        lead_in=_LEAD_IN_FRAMES,
    ),
    "metres": Use(
        "Boxes, a 200 Hz /tf and a subscriber to tracks_3d",
        "boxes",
        "at most 2",
        options=("-p", "world.frame:=odom", "-p", "world.ground_frame:=base_footprint"),
        listeners=(_TRACKS_3D,),
        busy=Busy(Topic("tf", "tf2_msgs/msg/TFMessage"), 200, _odometry),
        calibrated=True,
    ),
    "zones": Use(
        "Boxes, four zones and a subscriber to events",
        "boxes",
        "at most 1.1",
        options=("-p", f"events.zones_file:={ZONES}"),
        listeners=(Topic("events", "std_msgs/msg/String"),),
    ),
    "echo": Use("MOT17-04: only echoes", command=rig.ECHO, sequence=CROWD),
    "crowd": Use("MOT17-04: ours", "echo", "at most 2", sequence=CROWD),
    "plain": Use(
        "MOT17-04: plain node around trackforge",
        "crowd",
        "at least 4",
        command=rig.TRACKFORGE,
        sequence=CROWD,
    ),
}


@cache
def clip(name: str) -> list[tuple[bytes, bytes]]:
    """Return each frame's raw 720p image, if it has one, and detections, forwards and back."""
    frames = []
    for frame in sequence(name).frames():
        image, boxes = b"", frame.boxes
        if frame.picture is not None:
            if len(frames) == _MAX_PICTURES:
                break
            picture = ArrayPicture(cv2.resize(frame.picture.bgr(), _SIZE))
            image = images.encode_raw(0, _CAMERA, picture)
            boxes = boxes * np.tile(np.divide(_SIZE, frame.picture.size), 2)
        frames.append((image, detections.encode(0, _CAMERA, boxes, frame.scores)))
    return frames + frames[-2:0:-1]


def _count(array: bytes) -> int:
    reader = Reader(array)
    reader.header()
    return reader.numbers("I")[0]


class Contender:
    """A running use, which is fed in turns.

    Attributes:
        costs: The CPU milliseconds per frame of each turn.
    """

    def __init__(self, use: Use, rigged: rig.Rig) -> None:
        self.use, self.rig = use, rigged
        self.costs: list[float] = []
        self._frames = zip(count(10**9, round(_PERIOD * 1e9)), cycle(clip(use.sequence)))
        self._playing = 10**9 - round(_PERIOD * 1e9), 0.0  # a frame's stamp, and when it began
        self._heard: dict[Topic, bytes] = {}
        node = rigged.node
        for topic in use.listeners:
            hear = partial(self._heard.__setitem__, topic)
            node.create_subscription(message_class(topic.type), topic.name, hear, 10, raw=True)
        if use.busy:
            topic = use.busy.topic
            self._busy = node.create_publisher(message_class(topic.type), topic.name, 100)
        if use.calibrated:
            self._info = node.create_publisher(CameraInfo, "camera_info", 10)
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            node.create_publisher(TFMessage, "tf_static", latched).publish(
                transforms.encode([_MOUNT])
            )

    def take_turn(self, warming_up: bool = False) -> None:
        with self._kept_busy(self.use.busy) if self.use.busy else nullcontext():
            for _ in range(self.use.lead_in):
                self._play(warming_up)
            before = self.rig.cpu_seconds()
            for _ in range(_TURN_FRAMES):
                self._play(warming_up)
            used = self.rig.cpu_seconds() - before
        if not warming_up:
            self.costs.append(1e3 * used / _TURN_FRAMES)
            if self.use.calibrated and not _count(self._heard[_TRACKS_3D]):
                raise RuntimeError(f"{self.use.label}: no track was placed")

    def _play(self, warming_up: bool) -> None:
        """Send a frame, and await all that it should give: a dropped one would look cheap."""
        stamp_ns, (image, boxes) = next(self._frames)
        start = time.monotonic()
        self._playing = stamp_ns, start
        self._heard.clear()
        if self.rig.camera:
            self.rig.camera.publish(rig.restamped(image, stamp_ns))
        if self.use.calibrated:
            self._info.publish(camera_info.encode(stamp_ns, _CALIBRATION))
        self.rig.spin_until(start + _DETECTOR_DELAY)
        self.rig.send(rig.restamped(boxes, stamp_ns))
        self.rig.spin_until(start + _PERIOD)
        due = {topic for topic in self.use.listeners if topic.every_frame and not warming_up}
        while self.rig.sent or due - self._heard.keys():
            if time.monotonic() > start + _PATIENCE:
                raise TimeoutError(f"{self.use.label}: a frame was not answered on every topic")
            self.rig.spin_until(time.monotonic() + 0.002)

    @contextmanager
    def _kept_busy(self, busy: Busy) -> Iterator[None]:
        done = threading.Event()

        def publish() -> None:
            for due in count(time.monotonic(), 1 / busy.hertz):
                if done.wait(due - time.monotonic()):
                    return
                stamp_ns, start = self._playing  # time waits for a frame that is late
                elapsed = min(time.monotonic() - start, _PERIOD)
                self._busy.publish(busy.message(stamp_ns + round(elapsed * 1e9)))

        thread = threading.Thread(target=publish)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@contextmanager
def measured(uses: Mapping[str, Use], rounds: int) -> Iterator[dict[str, Contender]]:
    """Start every use, and feed them in turns, so that all meet the same machine."""
    with rig.session(), ExitStack() as stack:
        contenders = {}
        for name, use in uses.items():
            command = (*use.command, "--ros-args", *_OWN_TOPICS, *use.options, "--")
            contenders[name] = Contender(use, stack.enter_context(rig.rigged(command, use.camera)))
        for number in range(1 + rounds):
            for contender in contenders.values():
                contender.take_turn(warming_up=not number)
        yield contenders


def rows(contenders: Mapping[str, Contender]) -> Iterator[list[object]]:
    cpu = {name: float(np.mean(each.costs)) for name, each in contenders.items()}
    memory = {name: rig.resident_megabytes(each.rig.pid) for name, each in contenders.items()}
    for name, each in contenders.items():
        use = each.use
        ratio = use.yardstick and f"{cpu[name] / cpu[use.yardstick]:.2f} times {use.yardstick}"
        yield [name, use.label, cpu[name], ratio, use.target, round(memory[name])]
    if "crowd" in memory:
        ratio = f"{memory['crowd'] / memory['echo']:.2f} times echo"
        yield ["crowd", "Its memory", "", ratio, f"at most {_MAX_MEMORY_RATIO}", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15, help="of one second for each node")
    parser.add_argument("--only", nargs="+", choices=USES, help="these and their yardsticks")
    arguments = parser.parse_args()
    names = arguments.only or [*USES]
    for name in names:  # a yardstick may have one of its own
        if (yardstick := USES[name].yardstick) and yardstick not in names:
            names.append(yardstick)
    with measured({name: USES[name] for name in USES if name in names}, arguments.rounds) as ran:
        header = ["Name", "Use", "CPU (ms)", "Ratio", "Target", "Memory (MB)"]
        show("Per frame at 30 Hz", header, rows(ran))


if __name__ == "__main__":
    main()
