"""The poses file: where fixed cameras are, in a frame whose z = 0 is the floor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ocsort_ros.errors import ConfigError
from ocsort_ros.settings.files import read_mapping
from ocsort_ros.world.geometry.camera import Calibration
from ocsort_ros.world.geometry.transforms import Pose

_MAX_NUMBER = 1e9  # the Earth's frames need a hundredth of that in metres
_NORM_TOLERANCE = 0.02  # lets through a quaternion that was typed with two decimals
_DECIMALS = 6


@dataclass(frozen=True)
class CameraPose:
    """One camera.

    Attributes:
        pose: x, y, z, qx, qy, qz, qw of its TF frame.
        calibration: What stands in for its camera_info, if it has none.
    """

    pose: Pose
    calibration: Calibration | None = None


@dataclass(frozen=True)
class Poses:
    """The cameras by the names of their TF frames, and the frame that their poses are in."""

    frame: str
    cameras: dict[str, CameraPose]


class _EntryError(Exception):
    """What is wrong, and the keys that lead to it."""

    def __init__(self, cause: str, *keys: object) -> None:
        super().__init__(cause)
        self.keys = keys


def read_poses(path: str | Path) -> Poses:
    """Read a poses file. Keys that it does not know are passed over.

    Raises:
        ConfigError: It cannot be read or is malformed. The message has the line and the cause.
    """
    document = read_mapping(path)
    try:
        return _poses(document)
    except _EntryError as error:
        raise ConfigError(f"{path}: line {_line_of(path, error.keys)}: {error}") from error


def format_poses(poses: Poses, notes: Mapping[str, Mapping[str, Any]] | None = None) -> str:
    """Return the text of a poses file, with any further keys for each camera."""
    cameras = {}
    for name, camera in poses.cameras.items():
        numbers = [round(float(each), _DECIMALS) + 0.0 for each in camera.pose]  # no -0.0
        entry: dict[str, Any] = {"translation": numbers[:3], "rotation": numbers[3:]}
        if camera.calibration:
            entry["image_size"] = list(camera.calibration.size)
            entry["focal_length"] = round(camera.calibration.k[0], _DECIMALS)
        cameras[name] = entry | dict((notes or {}).get(name, {}))
    document = {"frame": poses.frame, "cameras": cameras}
    text = yaml.safe_dump(document, default_flow_style=None, sort_keys=False)
    return f"# Translations are in metres. Rotations are quaternions: x, y, z, w.\n{text}"


def centred_pinhole(frame: str, size: tuple[int, int], focal_length: float) -> Calibration:
    """Return a camera without distortion, whose axis goes through the middle of its picture."""
    k = focal_length, 0.0, size[0] / 2, 0.0, focal_length, size[1] / 2, 0.0, 0.0, 1.0
    return Calibration(frame, size, k)


def _poses(document: Mapping[Any, Any]) -> Poses:
    frame = _frame_name(document.get("frame"))
    if not frame:
        raise _EntryError("'frame' must name the poses' frame, as in 'frame: map'", "frame")
    entries = document.get("cameras")
    if not entries or not isinstance(entries, Mapping):
        raise _EntryError("'cameras' must hold each camera under its frame's name", "cameras")
    cameras: dict[str, CameraPose] = {}
    for key, entry in entries.items():
        name = _frame_name(key)
        if not name or name == frame or name in cameras:
            raise _EntryError(f"a camera needs a frame of its own, not {key!r}", "cameras", key)
        try:
            cameras[name] = _camera(name, entry)
        except _EntryError as error:
            raise _EntryError(f"{name}: {error}", "cameras", key, *error.keys) from error
    return Poses(frame, cameras)


def _frame_name(value: object) -> str:
    """Return a name as TF takes it, or "" if the value is none."""
    return str(value).strip().lstrip("/") if type(value) in (str, int) else ""


def _camera(name: str, entry: object) -> CameraPose:
    if not isinstance(entry, Mapping):
        raise _EntryError("expected 'translation' and 'rotation'")
    translation = _numbers(entry, "translation", "x", "y", "z")
    rotation = _numbers(entry, "rotation", "x", "y", "z", "w")
    norm = math.hypot(*rotation)
    if abs(norm - 1) > _NORM_TOLERANCE:
        raise _EntryError(f"'rotation' must be a quaternion of length 1, not {norm:g}", "rotation")
    pose = *translation, *(each / norm for each in rotation)
    if "image_size" not in entry and "focal_length" not in entry:
        return CameraPose(pose)

    width, height = _numbers(entry, "image_size", "width", "height")
    if not all(side >= 1 and side.is_integer() for side in (width, height)):
        raise _EntryError("'image_size' must be in whole pixels", "image_size")
    focal_length = _number(entry.get("focal_length"))
    if not 1 <= focal_length < _MAX_NUMBER:
        raise _EntryError("'focal_length' must be a number of pixels", "focal_length")
    return CameraPose(pose, centred_pinhole(name, (int(width), int(height)), focal_length))


def _numbers(entry: Mapping[Any, Any], key: str, *names: str) -> list[float]:
    form = f"[{', '.join(names)}]"
    if key not in entry:
        raise _EntryError(f"'{key}: {form}' is missing")
    values = entry[key]
    if not isinstance(values, list) or len(values) != len(names):
        raise _EntryError(f"'{key}' must be a list of {len(names)} numbers, {form}", key)
    for value in values:
        if not abs(_number(value)) < _MAX_NUMBER:
            shown = repr(value[:40]) if isinstance(value, str) else "a value"
            raise _EntryError(f"'{key}' holds {shown} that is no usable number", key)
    return [_number(value) for value in values]


def _number(value: Any) -> float:
    """Return a number, or NaN. Text counts too, as YAML 1.1 leaves 1e-3 as text."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _line_of(path: str | Path, keys: tuple[object, ...]) -> int:
    """Return the line of the last of some nested keys that a file has."""
    node, line = yaml.compose(Path(path).read_bytes(), yaml.SafeLoader), 1
    for wanted in keys:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if key.value == str(wanted):
                node, line = value, key.start_mark.line + 1
                break
    return line
