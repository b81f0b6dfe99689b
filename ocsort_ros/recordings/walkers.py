"""What calibration reads from a recording: each camera's lens, and the people who walk by."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.messages import adapters, camera_info, images, topic_names, transforms
from ocsort_ros.messages.message import IMAGE_KINDS, RIG_KINDS, TRANSFORM_KINDS, Kind, Message
from ocsort_ros.recordings.discovery import is_bag, open_cameras, open_sources
from ocsort_ros.recordings.footage import NO_DETECTIONS
from ocsort_ros.recordings.recording import InputOptions, Source
from ocsort_ros.recordings.sequence import SequenceSource
from ocsort_ros.settings.poses import TOPICS, centred_pinhole
from ocsort_ros.vision.picture import Picture
from ocsort_ros.world.calibration.refusals import CalibrationError
from ocsort_ros.world.calibration.sampling import Sampler, synchronise
from ocsort_ros.world.calibration.view import View, view_of
from ocsort_ros.world.geometry.camera import Calibration, Camera
from ocsort_ros.world.geometry.transforms import TransformBuffer, TransformError

logger = logging.getLogger(__name__)

_PEOPLE = {"person", "persons", "people", "pedestrian", "pedestrians", "human"}
_MIN_REACH = 0.7  # of the picture's sides; 720 rows of 1080 stay under it


class CameraRecord:
    """What one camera's messages have said so far. It does not grow with their number.

    Attributes:
        name: The camera's.
        sampler: Its boxes.
        frame: Its TF frame.
        picture: Its first, if there is any.
        stand_in: The calibration that was made from a field of view, if one was.
        topics: Those that it was read from, as a poses file has them.
    """

    def __init__(self, name: str, rectified: bool = False) -> None:
        self.name, self.sampler, self.frame = name, Sampler(), ""
        self.picture: Picture | None = None
        self.stand_in: Calibration | None = None
        self.topics: dict[str, str] = {}
        self._rectified = rectified
        self._calibration: Calibration | None = None
        self._camera: Camera | None = None
        self._transforms = TransformBuffer()

    @property
    def camera(self) -> Camera:
        """The geometry of its picture.

        Raises:
            InputError: Nothing has told it.
        """
        if self._camera is None:
            raise InputError(
                f"{self.name} has no usable camera_info: record that, or give the picture's "
                "horizontal field of view as --fov DEGREES"
            )
        return self._camera

    def push(self, message: Message) -> None:
        """Take the next message.

        Raises:
            CalibrationError: It says that the lens has changed.
            InputError: It is malformed.
        """
        if message.kind is Kind.DETECTIONS:
            found = adapters.decode(message)
            self.frame = self.frame or found.frame_id.lstrip("/")
            seconds = (found.stamp_ns or message.time_ns) / 1e9
            self.sampler.add(seconds, found.boxes, found.scores, found.classes)
        elif message.kind is Kind.CAMERA_INFO:
            self._take_calibration(camera_info.decode(message.data))
        elif message.kind in TRANSFORM_KINDS:
            is_static = message.kind is Kind.STATIC_TRANSFORMS
            self._transforms.add(transforms.decode(message.data), is_static)

    def assume_fov(self, degrees: float, size: tuple[int, int]) -> None:
        """Let a horizontal field of view stand in for camera_info."""
        focal_length = size[0] / 2 / math.tan(math.radians(degrees) / 2)
        self.stand_in = centred_pinhole(self.frame, size, focal_length)
        self._camera = Camera(self.stand_in)

    def pose_in_tf(self) -> tuple[str, Floats] | None:
        """Return the root of its TF tree and its latest 3x4 pose there, if it hangs from one."""
        with suppress(TransformError):
            root = self._transforms.root(self.frame)
            if root != self.frame:
                return root, self._transforms.lookup(root, self.frame, 0)
        return None

    def _take_calibration(self, calibration: Calibration) -> None:
        if calibration == self._calibration:
            return
        self._calibration = calibration
        camera = Camera(calibration, self._rectified)
        if self._camera and not (camera.size == self._camera.size and camera.sees_as(self._camera)):
            raise CalibrationError(
                f"the camera_info of {self.name} changes; cut the recording there"
            )
        self._camera = camera
        self.frame = calibration.frame_id.lstrip("/") or self.frame


def open_rig(path: Path, options: InputOptions) -> dict[str, Source]:
    """Open each camera of a bag, or the one of any other recording, by its name.

    Raises:
        InputError: The path is not one recording, or cannot be read.
    """
    path = path.parent if path.name == "metadata.yaml" else path
    wants_detector = options.detections_topic == NO_DETECTIONS
    names_topic = options.image_topic if wants_detector else options.detections_topic
    if path.exists() and is_bag(path) and not names_topic:
        if not wants_detector:
            return _cameras_with_detections(path, options)
        if topics := _image_topics(path):
            return {
                name: _renamed(open_sources(path, replace(options, image_topic=topic))[0], name)
                for name, topic in topics.items()
            }
    sources = open_sources(path, options)
    if len(sources) > 1:
        raise InputError(
            f"{path} holds {len(sources)} recordings: give one of them, or one bag of all cameras"
        )
    return {sources[0].name: sources[0]}


def read_camera(
    name: str, source: Source, fov: float | None, rectified: bool, advance: Callable[[], object]
) -> CameraRecord:
    """Read a camera. `advance` is called for each frame.

    Raises:
        InputError: The recording cannot be read, or a field of view has no picture size.
    """
    record = CameraRecord(name, rectified or topic_names.is_rectified(source.camera_topic))
    record.picture = _first_picture(source)
    info = "" if fov else source.world_topics.get(Kind.CAMERA_INFO, "")
    names = source.detections_topic, info, source.camera_topic
    record.topics = {key: name for key, name in zip(TOPICS, names, strict=True) if name}
    faults: dict[Kind, InputError] = {}
    for message in source.messages(pictures=False, world=TRANSFORM_KINDS if fov else RIG_KINDS):
        try:
            record.push(message)
        except CalibrationError:
            raise
        except InputError as error:
            faults.setdefault(message.kind, error)
        if message.kind is Kind.DETECTIONS:
            advance()
    for kind, fault in faults.items():
        logger.warning("%s: a %s was passed over: %s", name, kind.type_name, fault)

    size = record.picture.size if record.picture else None
    if fov:
        size = size or (source.image_size if isinstance(source, SequenceSource) else None)
        if not size:
            raise InputError(
                f"--fov needs the size of the pictures of {name}: give the pictures too, or "
                "imWidth and imHeight in seqinfo.ini"
            )
        record.assume_fov(fov, size)
    elif size and size != record.camera.size:
        raise InputError(
            f"the pictures of {name} are {size[0]}x{size[1]}, which is not the size in its "
            "camera_info; if the boxes refer to that size, add --image-topic none"
        )
    return record


def views_of(records: Sequence[CameraRecord], classes: Collection[str] = ()) -> list[View]:
    """Return the cameras' boxes of people, who have one of the classes if any are given.

    Raises:
        InputError: A camera has no calibration, or none of the classes is people.
    """
    cameras = [record.camera for record in records]
    wanted = [_people_classes(record, classes) for record in records]
    samples = synchronise([record.sampler for record in records], wanted)
    for record, sample in zip(records, samples, strict=True):
        reach = sample.boxes[:, 2:].max(axis=0, initial=0) / record.camera.size
        if 0 < reach.max() < _MIN_REACH:
            logger.warning(
                "all boxes of %s lie in the upper left of its picture; if they are in the pixels "
                "of a smaller one, the poses will be wrong",
                record.name,
            )
    return list(map(view_of, (record.name for record in records), cameras, samples))


def _people_classes(record: CameraRecord, given: Collection[str]) -> set[str]:
    counts = record.sampler.upright_counts
    wanted = {name.casefold() for name in given} or _PEOPLE
    named = {name for name in counts if name.casefold() in wanted}
    if named or not counts:
        return named
    # Models differ in the number that they give to people, so the boxes' shape decides.
    unnamed = Counter({name: n for name, n in counts.items() if not name or name.isdecimal()})
    if given or not unnamed:
        found = ", ".join(repr(name) for name, _ in counts.most_common(5))
        raise InputError(
            f"{record.name} sees no class {', '.join(given) or 'person'} walk by, but {found}: "
            "name the people's class with --classes"
        )
    ((commonest, _),) = unnamed.most_common(1)
    if len(counts) > 1:
        logger.info("%s: class %r is taken for people; see --classes", record.name, commonest)
    return {commonest}


def _cameras_with_detections(path: Path, options: InputOptions) -> dict[str, Source]:
    try:
        return open_cameras(path, options)[1]
    except InputError as error:
        if set(_topic_types(path).values()).isdisjoint(adapters.DETECTOR_TYPES):
            raise InputError(f"{path} has no detections; for images, add --detector") from error
        raise


def _image_topics(path: Path) -> dict[str, str]:
    """Return one topic of pictures for each namespace, by a name for its camera."""
    types = {kind.type_name for kind in IMAGE_KINDS} | set(topic_names.VIDEO_TYPES)
    found: dict[str, str] = {}
    for topic, type_name in sorted(_topic_types(path).items()):
        is_other = "depth" in topic.lower() or topic_names.is_our_output(topic, type_name)
        if type_name in types and not is_other:
            base = topic_names.TRANSPORT.sub("", topic).strip("/")
            found.setdefault((base.rpartition("/")[0] or base).replace("/", "_"), topic)
    return found


def _topic_types(path: Path) -> dict[str, str]:
    import_extra("rosbags.rosbag2", "bags")
    from ocsort_ros.recordings.bags.storage import StorageFile

    files = filter(is_bag, path.iterdir()) if path.is_dir() else [path]
    return {topic.name: topic.type for file in files for topic in +StorageFile(file).counts}


def _renamed(source: Source, name: str) -> Source:
    source.name = name
    return source


def _first_picture(source: Source) -> Picture | None:
    with suppress(InputError):  # the poses do not rest on it
        for message in source.messages() if source.has_pictures else ():
            if message.kind in IMAGE_KINDS:
                picture = images.decode(message)
                picture.bgr()
                return picture
    return None
