"""What the file and the arguments of cameras.launch.py mean. It needs no `launch`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ocsort_ros.errors import ConfigError
from ocsort_ros.node import launching
from ocsort_ros.node.launching import TRACKER_ARGUMENTS
from ocsort_ros.parameter_spec import Spec, check_name
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import FUSION_NAME
from ocsort_ros.settings.poses import read_poses
from ocsort_ros.settings.yaml_files import read_mapping

FUSION = "fusion"
_PASSED_ON = "params_file", "use_sim_time", "log_level", "respawn"
_FILES = "params_file", "poses", "zones"
_OPTIONAL = "optional"  # a camera's key, beside the tracker's arguments
CAMERAS_ARGUMENTS = {
    "cameras": ("", "The file that lists the cameras, such as a copy of config/cameras.yaml."),
    "poses": ("", "Their poses, from `ocsort calibrate`. Without cameras:=, it also lists them."),
    "zones": ("", "A file of lines and zones on the floor, for the fusion to count at."),
    "only": ("", f"What to start on this host, such as 'front,{FUSION}'. By default, everything."),
    "namespace": ("", "The namespace of the fusion. Each camera has one of its name inside it."),
    **{name: ("", TRACKER_ARGUMENTS[name][1]) for name in _PASSED_ON},
}
_KEYS = [name for name in TRACKER_ARGUMENTS if name != "namespace"] + [_OPTIONAL]
_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def node_options(given: Mapping[str, str], environment: Mapping[str, str]) -> list[dict[str, Any]]:
    """Return the keyword arguments of each `launch_ros.actions.Node` that this host starts.

    Raises:
        InputError: The file or an argument is not valid.
    """
    if not (given["cameras"] or given["poses"]):
        raise ConfigError("give cameras:=FILE, or the poses:=FILE that `ocsort calibrate` wrote")
    listed, cameras = (
        _read(given["cameras"]) if given["cameras"] else ({}, _of_poses(given["poses"]))
    )
    shared = {name: default for name, (default, _) in TRACKER_ARGUMENTS.items()} | listed
    shared |= {name: given[name] for name in (*_PASSED_ON, *_FILES) if given[name]}
    if shared["poses"] and not shared["world_frame"]:
        shared["world_frame"] = read_poses(shared["poses"]).frame
    if not SPECS["world.frame"].parse(shared["world_frame"]):
        raise ConfigError(
            f"{given['cameras']}: it needs 'world_frame:', the fixed frame that all cameras share"
        )
    chosen = given["only"].replace(",", " ").split() or [*cameras, FUSION]
    for name in chosen:
        check_name(name, [*cameras, FUSION], "camera in only:=")
    base = launching.namespace_of(given).rstrip("/")
    nodes = []
    for name in (name for name in cameras if name in chosen):
        own = shared | {"zones": ""} | cameras[name] | {"namespace": f"{base}/{name}"}
        nodes.append(launching.tracker_options(own, environment))
        nodes += filter(None, [launching.detector_options(own, environment)])
    if FUSION in chosen:
        values = {"fusion.cameras": ", ".join(cameras), "world.frame": shared["world_frame"]}
        if optional := [name for name in cameras if _is_optional(shared | cameras[name])]:
            values["fusion.optional_cameras"] = ", ".join(optional)
        values |= launching.file_parameters(shared | {"poses": ""})
        own = shared | {"namespace": base}
        options = launching.node_options(own, environment, values | launching.clock_of(own))
        nodes.append(options | {"executable": "fusion_node", "name": FUSION_NAME, "remappings": []})
    return nodes


def _is_optional(arguments: Mapping[str, str]) -> bool:
    return Spec(_OPTIONAL, False, "").parse(arguments.get(_OPTIONAL, "false"))


def _of_poses(path: str) -> dict[str, dict[str, str]]:
    """Return the topics of each camera in a poses file, under a name that is made of its frame."""
    cameras: dict[str, dict[str, str]] = {}
    for frame, camera in read_poses(path).cameras.items():
        if "detections" not in camera.topics:
            raise ConfigError(f"{path} has no 'detections:' topic for {frame}: give cameras:=FILE")
        name = re.sub(r"_optical(_frame)?$", "", "_".join(re.findall(r"[A-Za-z0-9]+", frame)))
        is_usable = _NAME.fullmatch(name) and name not in (*cameras, FUSION)
        own = cameras[name if is_usable else f"camera_{len(cameras) + 1}"] = dict(camera.topics)
        if own.get("image", "").endswith("/compressed"):
            own["image_transport"] = "compressed"
    return cameras


def _read(file: str) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Return the tracker's launch arguments that a file gives to all cameras, and to each."""
    path = Path(file).expanduser()
    document = dict(read_mapping(path))
    try:
        listed = document.pop("cameras", None)
        if not isinstance(listed, Mapping) or not listed:
            raise ConfigError("it needs 'cameras:', with the name of each camera indented under it")
        shared = _arguments(document, path)
        return shared, {_checked(name): _own(name, each, path) for name, each in listed.items()}
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error


def _checked(name: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or name == FUSION:
        raise ConfigError(
            f"{name!r} cannot name a camera: use letters, digits and _, begin with a letter, and "
            f"leave {FUSION!r} to the fusion"
        )
    return name


def _own(name: str, given: object, path: Path) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise ConfigError(f"{name} needs lines such as 'detections: TOPIC' under it")
    if "world_frame" in (given or {}):
        raise ConfigError(f"{name} has a world_frame of its own; give one for all, at the top")
    return _arguments(given or {}, path)


def _arguments(given: Mapping[Any, Any], path: Path) -> dict[str, str]:
    arguments = {}
    for key, value in given.items():
        check_name(str(key), _KEYS, "key")
        if isinstance(value, Mapping) or value is None:
            raise ConfigError(f"{key} needs one value")
        arguments[key] = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    for key in filter(arguments.get, _FILES):  # beside this file, wherever the launch is started
        arguments[key] = str(path.parent / Path(arguments[key]).expanduser())
    return arguments
