"""Every parameter under its dotted name, and how presets, files and overrides combine."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from ocsort_ros.parameter_spec import Parameters, Spec, check_name, parameter
from ocsort_ros.settings.poses import read_poses
from ocsort_ros.tracking.config import PRESETS, TrackerConfig
from ocsort_ros.vision.config import AppearanceConfig, CameraMotionConfig, OverlayConfig
from ocsort_ros.world.config import FusionConfig, ObjectsConfig, TargetConfig, WorldConfig

_LIKENESS = 0.78  # difflib's ratio for a typing slip, or for "camera_motion" without ".method"


@dataclass(frozen=True)
class DetectorConfig(Parameters):
    """The picture that the boxes refer to, where it is not the camera's image."""

    width: int = parameter(
        0,
        "Width of the picture that the boxes refer to; 0 for the image's own, 1 for boxes from 0 "
        "to 1. Outputs are in the image's pixels.",
        low=0,
        high=65_536,
    )
    height: int = parameter(0, "Height of that picture, likewise.", low=0, high=65_536)
    fit: str = parameter(
        "stretch",
        "How the image was brought to that size: stretched, padded on two sides, or cropped to "
        "its centre.",
        choices=("stretch", "letterbox", "crop"),
    )

    @property
    def has_own_size(self) -> bool:
        """Whether the boxes must be mapped to the image."""
        return bool(self.width or self.height)


@dataclass(frozen=True)
class EventsConfig(Parameters):
    """What is counted."""

    zones_file: str = parameter(
        "", "A YAML file of lines and zones, to count at or to ignore. Empty for none.", live=False
    )


@dataclass(frozen=True)
class InputConfig(Parameters):
    """How messages are received, and how images are paired with detections."""

    reliability: str = parameter(
        "auto",
        "QoS of the subscriptions; auto follows the publishers.",
        choices=("auto", "reliable", "best_effort"),
        live=False,
    )
    queue_depth: int = parameter(
        10,
        "Messages that may wait on each input. Raise it to lose fewer in a burst, at more latency.",
        low=1,
        high=10_000,
        live=False,
    )
    image_tolerance_seconds: float = parameter(
        0.05,
        "Largest difference between the stamps of detections and the image paired with them.",
        low=0.0,
        high=10.0,
    )
    image_wait_seconds: float = parameter(
        0.05,
        "How long detections wait for an image that is due, and for the depth and transforms that "
        "give them a range. Raise it if those arrive late.",
        low=0.0,
        high=10.0,
    )
    image_queue_megabytes: int = parameter(
        256,
        "Memory for images that wait for their detections. Raise it for a very slow detector.",
        low=1,
        high=16_384,
    )


@dataclass(frozen=True)
class Settings(Parameters):
    """The whole configuration of a node or an offline run. Make one with `build`."""

    preset: str = parameter(
        "robot", "Supplies the defaults of the other parameters.", choices=PRESETS, live=False
    )
    autostart: bool = parameter(
        True, "Configure and activate the node without a lifecycle manager.", live=False
    )
    image_transport: str = parameter(
        "raw",
        "Subscribe to image (raw), to image/compressed, or to no images.",
        choices=("raw", "compressed", "none"),
        live=False,
    )
    tracker: TrackerConfig = field(default_factory=TrackerConfig)
    camera_motion: CameraMotionConfig = field(default_factory=CameraMotionConfig)
    appearance: AppearanceConfig = field(default_factory=AppearanceConfig)
    overlay: OverlayConfig = field(default_factory=OverlayConfig)
    input: InputConfig = field(default_factory=InputConfig)
    detector: DetectorConfig = field(default_factory=DetectorConfig)
    world: WorldConfig = field(default_factory=WorldConfig)
    objects: ObjectsConfig = field(default_factory=ObjectsConfig)
    target: TargetConfig = field(default_factory=TargetConfig)
    events: EventsConfig = field(default_factory=EventsConfig)
    fusion: FusionConfig = field(default_factory=FusionConfig)

    @classmethod
    def build(cls, explicit: Mapping[str, Any]) -> Settings:
        """Start from the preset that `explicit` names, then apply its other values.

        Raises:
            ConfigError: A name is unknown or a value is not valid, or the poses file is not.
        """
        given = {name: find_spec(name).check(value) for name, value in explicit.items()}
        groups: dict[str, dict[str, Any]] = {group: {} for group in ("", *_GROUPS)}
        for dotted, value in (_preset_values(given) | given | _values_of_poses(given)).items():
            group, _, name = dotted.rpartition(".")
            groups[group][name] = value
        parts = {group: kind(**groups[group]) for group, kind in _GROUPS.items()}
        return cls(**groups[""], **parts)

    def values(self) -> dict[str, Any]:
        """Return every parameter's value by its dotted name."""
        return {name: attrgetter(name)(self) for name in SPECS}


_GROUPS: dict[str, Any] = {
    "tracker": TrackerConfig,
    "camera_motion": CameraMotionConfig,
    "appearance": AppearanceConfig,
    "overlay": OverlayConfig,
    "input": InputConfig,
    "detector": DetectorConfig,
    "world": WorldConfig,
    "objects": ObjectsConfig,
    "target": TargetConfig,
    "events": EventsConfig,
    "fusion": FusionConfig,
}
SPECS: dict[str, Spec] = {spec.name: spec for spec in Settings.specs()} | {
    spec.name: spec for group, kind in _GROUPS.items() for spec in kind.specs(f"{group}.")
}


def find_spec(name: str) -> Spec:
    """Return the description of a dotted name.

    Raises:
        ConfigError: There is no such parameter. The message suggests the nearest.
    """
    check_name(name, SPECS)
    return SPECS[name]


def is_ours(name: str) -> bool:
    """Tell whether a name is a parameter or lies in one of our groups. Others are other nodes'."""
    group, dot, _ = name.partition(".")
    return name in SPECS or bool(dot and group in _GROUPS)


def near_misses(names: Iterable[str]) -> Iterator[str]:
    """Give a warning for each name that is not ours, but looks like a slip for one that is."""
    for name in (name for name in names if not is_ours(name)):
        meant = [known for known in SPECS if "_" in name and known.endswith(f".{name}")]
        meant += difflib.get_close_matches(name, SPECS, n=1, cutoff=_LIKENESS)
        if meant:
            yield f"{name!r} is ignored as another node's parameter; did you mean {meant[0]!r}?"


def _preset_values(given: Mapping[str, Any]) -> dict[str, Any]:
    preset = given.get("preset", Settings.preset)
    values = {f"tracker.{name}": value for name, value in PRESETS[preset].items()}
    if preset != "robot":  # the papers' results stay as they were measured
        values["camera_motion.max_side_pixels"] = 640
        values["camera_motion.corners"] = 120
    if preset in ("sort", "ocsort"):
        values["camera_motion.method"] = values["appearance.method"] = "none"
    elif given.get("appearance.model"):
        values["appearance.method"] = "onnx"
    if preset == "deep_ocsort":
        values["camera_motion.method"] = "similarity"
        values.setdefault("appearance.method", "histogram")
    return values


def _values_of_poses(given: Mapping[str, Any]) -> dict[str, Any]:
    if not given.get("world.poses_file"):
        return {}
    frame = read_poses(given["world.poses_file"]).frame
    frames = {name: given.get(name) or frame for name in ("world.frame", "world.ground_frame")}
    return frames | {"world.camera_axes": "optical"}
