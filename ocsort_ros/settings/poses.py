"""The poses file: where fixed cameras are, in a frame whose z = 0 is the floor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ocsort_ros.settings.yaml_files import (
    MAX_NUMBER,
    EntryError,
    as_name,
    as_number,
    as_numbers,
    read_entries,
)
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.transforms import Pose

TOPICS = "detections", "camera_info", "image"  # as the launch files' arguments call them
_NORM_TOLERANCE = 0.02  # lets through a quaternion that was typed with two decimals
_DECIMALS = 6


@dataclass(frozen=True)
class CameraPose:
    """One camera.

    Attributes:
        pose: x, y, z, qx, qy, qz, qw of its TF frame.
        calibration: What stands in for its camera_info, if it has none.
        topics: Those of `TOPICS` that it was calibrated from.
    """

    pose: Pose
    calibration: Calibration | None = None
    topics: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Poses:
    """The cameras by the names of their TF frames, and the frame that their poses are in."""

    frame: str
    cameras: dict[str, CameraPose]


def read_poses(path: str | Path) -> Poses:
    """Read a poses file. Keys that it does not know are passed over.

    Raises:
        ConfigError: It cannot be read or is malformed. The message has the line and the cause.
    """
    return read_entries(path, _poses)


def format_poses(poses: Poses, notes: Mapping[str, Mapping[str, Any]] | None = None) -> str:
    """Return the text of a poses file, with any further keys for each camera."""
    cameras = {}
    for name, camera in poses.cameras.items():
        numbers = [round(float(each), _DECIMALS) + 0.0 for each in camera.pose]  # no -0.0
        entry: dict[str, Any] = {"translation": numbers[:3], "rotation": numbers[3:]}
        if camera.calibration:
            entry["image_size"] = list(camera.calibration.size)
            entry["focal_length"] = round(camera.calibration.k[0], _DECIMALS)
        cameras[name] = entry | dict(camera.topics) | dict((notes or {}).get(name, {}))
    document = {"frame": poses.frame, "cameras": cameras}
    text = yaml.safe_dump(document, default_flow_style=None, sort_keys=False)
    return f"# Translations are in metres. Rotations are quaternions: x, y, z, w.\n{text}"


def centred_pinhole(frame: str, size: tuple[int, int], focal_length: float) -> Calibration:
    """Return a camera without distortion, whose axis goes through the middle of its picture."""
    k = focal_length, 0.0, size[0] / 2, 0.0, focal_length, size[1] / 2, 0.0, 0.0, 1.0
    return Calibration(frame, size, k)


def _poses(document: Mapping[Any, Any]) -> Poses:
    frame = as_name(document.get("frame"))
    if not frame:
        raise EntryError("'frame' must name the poses' frame, as in 'frame: map'", "frame")
    entries = document.get("cameras")
    if not entries or not isinstance(entries, Mapping):
        raise EntryError("'cameras' must hold each camera under its frame's name", "cameras")
    cameras: dict[str, CameraPose] = {}
    for key, entry in entries.items():
        name = as_name(key)
        if not name or name == frame or name in cameras:
            raise EntryError(f"a camera needs a frame of its own, not {key!r}", "cameras", key)
        try:
            cameras[name] = _camera(name, entry)
        except EntryError as error:
            raise EntryError(f"{name}: {error}", "cameras", key, *error.keys) from error
    return Poses(frame, cameras)


def _camera(name: str, entry: object) -> CameraPose:
    if not isinstance(entry, Mapping):
        raise EntryError("expected 'translation' and 'rotation'")
    translation = _numbers(entry, "translation", "x", "y", "z")
    rotation = _numbers(entry, "rotation", "x", "y", "z", "w")
    norm = math.hypot(*rotation)
    if abs(norm - 1) > _NORM_TOLERANCE:
        raise EntryError(f"'rotation' must be a quaternion of length 1, not {norm:g}", "rotation")
    pose = *translation, *(each / norm for each in rotation)
    topics = {key: entry[key] for key in TOPICS if isinstance(entry.get(key), str)}
    if "image_size" not in entry and "focal_length" not in entry:
        return CameraPose(pose, None, topics)

    width, height = _numbers(entry, "image_size", "width", "height")
    if not all(side >= 1 and side.is_integer() for side in (width, height)):
        raise EntryError("'image_size' must be in whole pixels", "image_size")
    focal_length = as_number(entry.get("focal_length"))
    if not 1 <= focal_length < MAX_NUMBER:
        raise EntryError("'focal_length' must be a number of pixels", "focal_length")
    return CameraPose(pose, centred_pinhole(name, (int(width), int(height)), focal_length), topics)


def _numbers(entry: Mapping[Any, Any], key: str, *names: str) -> list[float]:
    if key not in entry:
        raise EntryError(f"'{key}: [{', '.join(names)}]' is missing")
    try:
        return as_numbers(entry[key], f"'{key}'", *names)
    except EntryError as error:
        raise EntryError(str(error), key) from error
