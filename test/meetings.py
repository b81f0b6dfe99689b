"""A robot among people, as the messages of its cameras, and what `ocsort track` makes of them.

People are flat boards in front of a patterned backdrop. Places are x + iy, in metres.
"""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from ocsort_ros.demo.mounting import optical_turn, pinhole, pose_of
from ocsort_ros.messages import camera_info, clouds, depth, detections, images, transforms
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.text import STRING_TYPE
from ocsort_ros.vision.picture import ArrayPicture
from ocsort_ros.world.geometry.transforms import Transform

START_NS, RATE = 1_700_000_000 * 10**9, 10
SIZE, FOCAL, EYE = (160, 120), 110.0, 1.0
BACKDROP = np.random.default_rng(0).integers(60, 190, (6, 72))
RED, GREEN = ((30, 30, 200), (140, 40, 20)), ((40, 170, 40), (200, 200, 200))
TOPICS = {
    Kind.DETECTIONS: "detections",
    Kind.IMAGE: "image",
    Kind.DEPTH: "depth",
    Kind.CAMERA_INFO: "camera_info",
}
ODOM = {"world.frame": "odom"}
FLOOR = ODOM | {"world.ground_frame": "base"}


@dataclass
class Person:
    """Walks straight from each of some places, by their times, to the next."""

    places: dict[float, complex]
    clothes: tuple = RED
    height: float = 1.72
    name: str = "person"

    def __call__(self, seconds):
        return complex(np.interp(seconds, [*self.places], [*map(complex, self.places.values())]))


@dataclass
class Meeting:
    """`spoil` may change a shot's `colours`, `depths`, `boxes`, `clock`, `delay` and `is_sent`."""

    seconds: float
    people: list[Person]
    cameras: dict[str, float] = field(default_factory=lambda: {"front": 0.0})  # their headings
    heading: Callable[[float], float] = lambda seconds: 0.0
    error: Callable[[float], complex] = lambda seconds: 0j  # of the localisation
    has_odometry: bool = True
    is_hidden: Callable[[complex], bool] = lambda place: False
    spoil: Callable[[SimpleNamespace], object] = lambda shot: None
    noise: float = 1.0

    def messages(self):
        """Give each topic and message, in the order of their frames."""
        rng = np.random.default_rng(0)
        mounts = [
            Transform(0, "base", name, pose_of(_turn(yaw) @ optical_turn(), (0, 0, EYE)))
            for name, yaw in self.cameras.items()
        ]
        yield "/tf_static", Message(Kind.STATIC_TRANSFORMS, transforms.encode(mounts), START_NS)
        for seconds in np.arange(round(self.seconds * RATE)) / RATE:
            time_ns = START_NS + round(seconds * 1e9)
            for name in self.cameras:
                shot = self._shoot(name, seconds, rng)
                self.spoil(shot)
                if shot.is_sent:
                    yield from self._publish(shot, time_ns)

    def _publish(self, shot, time_ns):
        name, stamp_ns = shot.camera, time_ns + round(shot.clock * 1e9)
        error, turn = self.error(shot.seconds), _turn(self.heading(shot.seconds))
        place = error.real, error.imag, 0
        links = [Transform(stamp_ns, "map", "base", pose_of(turn, place))]
        if self.has_odometry:
            links = [
                Transform(stamp_ns, "map", "odom", pose_of(np.eye(3), place)),
                Transform(stamp_ns, "odom", "base", pose_of(turn, (0, 0, 0))),
            ]
        boxes, names = list(shot.boxes.values()), [self.people[at].name for at in shot.boxes]
        contents = {
            Kind.CAMERA_INFO: camera_info.encode(stamp_ns, pinhole(name, SIZE, FOCAL)),
            Kind.IMAGE: images.encode_raw(stamp_ns, name, ArrayPicture(shot.colours)),
            Kind.DEPTH: depth.encode(stamp_ns, name, shot.depths),
            Kind.DETECTIONS: detections.encode(stamp_ns, name, boxes, [0.9] * len(boxes), names),
        }
        yield "/tf", Message(Kind.TRANSFORMS, transforms.encode(links), time_ns)
        for order, (kind, data) in enumerate(contents.items(), start=1):
            arrival_ns = time_ns + round(shot.delay * 1e9) + order
            yield f"/{name}/{TOPICS[kind]}", Message(kind, data, arrival_ns)

    def _shoot(self, camera, seconds, rng):
        yaw, (width, height) = self.heading(seconds) + self.cameras[camera], SIZE
        bearings = np.degrees(yaw - np.arctan((np.arange(width) - width / 2) / FOCAL))
        shades = BACKDROP[np.arange(height)[:, None] // 20, (bearings // 5).astype(int) % 72]
        colours, depths, boxes = np.dstack([shades] * 3), np.full((height, width), 9.0), {}
        places = [person(seconds) * np.exp(-1j * yaw) for person in self.people]
        for at in np.argsort([-place.real for place in places]):
            person, ahead, left = self.people[at], places[at].real, places[at].imag
            if ahead < 0.5 or abs(left / ahead) > 0.65:
                continue
            half = 0.15 * person.height
            edges = np.array([-left - half, EYE - person.height, -left + half, EYE])
            box = np.clip(edges * FOCAL / ahead + np.tile(SIZE, 2) / 2, 0, SIZE * 2)
            x1, y1, x2, y2 = box.round().astype(int)
            if self.is_hidden(person(seconds)):
                depths[:, max(x1 - 5, 0) : x2 + 5] = ahead - 1.5
                continue
            colours[y1:y2, x1:x2], depths[y1:y2, x1:x2] = person.clothes[1], ahead
            colours[y1 : (y1 + y2) // 2, x1:x2] = person.clothes[0]
            boxes[at] = box + self.noise * rng.normal(0, 0.3, 4)
        colours = colours + self.noise * rng.normal(0, 3, (height, width, 1))
        depths = 1000 * depths + self.noise * rng.normal(0, 10, depths.shape)
        pixels = {"colours": colours.clip(0, 255).astype("u1"), "depths": depths.astype("u2")}
        timing = {"clock": 0.0, "delay": 0.0, "is_sent": True}
        return SimpleNamespace(camera=camera, seconds=seconds, boxes=boxes, **pixels, **timing)


def _turn(yaw):
    return np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])


def seconds_of(data):
    """Return a serialised message's stamp, from the start of the meeting."""
    return round((Reader(data).header()[0] - START_NS) / 1e9, 2)


def json_of(data):
    return json.loads(Reader(data).string())


def place_of(pose):
    """Return the place in a serialised PoseStamped."""
    reader = Reader(pose)
    reader.header()
    return complex(*reader.numbers("dd"))


def points_of(cloud):
    """Return the places in a serialised cloud, which is in the robot's frame or a camera's."""
    _, frame_id, rows = clouds.decode(cloud)
    return rows["x"] + 1j * rows["y"] if frame_id == "base" else rows["z"] - 1j * rows["x"]


def track(ocsort, folder, meeting, values, *more, fused=False):
    """Return the targets, footprints and tables of objects in the output bag, by their times."""
    from rosbags.rosbag2 import Reader as BagReader

    from ocsort_ros.recordings.bags.writer import write_bag

    with write_bag(folder / "meeting") as write:
        for topic, message in sorted(meeting.messages(), key=lambda each: each[1].time_ns):
            write(topic, message)
    flags = [f"--set={name}={value}" for name, value in values.items()] + [*more]
    flags += ["--all-cameras"] * (fused or len(meeting.cameras) > 1)
    ocsort("track", folder / "meeting", "-o", folder, "--bag", "--overwrite", *flags)
    heard, texts = defaultdict(dict), defaultdict(list)
    with BagReader(folder / "meeting_tracks") as reader:
        for connection, time_ns, data in reader.messages():
            if connection.msgtype == STRING_TYPE:
                texts[connection.topic].append(((time_ns - START_NS) / 1e9, json_of(data)))
            else:
                heard[connection.topic][seconds_of(data)] = data
    return SimpleNamespace(
        targets={at: place_of(data) for at, data in heard["/target"].items()},
        footprints={at: points_of(data) for at, data in heard["/objects/footprints"].items()},
        objects={at: clouds.decode(data)[2] for at, data in heard["/objects/states"].items()},
        boxes={at: detections.decode(data) for at, data in heard["/target/detection"].items()},
        states=texts["/target/state"],
        events=[each for _, each in texts["/events"]],
        counts=texts["/counts"][-1][1],
        log=ocsort.log,
    )
