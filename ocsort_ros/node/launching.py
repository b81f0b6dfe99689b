"""What the launch files' arguments mean. It is here so that it can be tested without `launch`."""

from __future__ import annotations

import os
import posixpath
import tempfile
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from ocsort_ros.errors import InputError
from ocsort_ros.node.environment import LAUNCH_VARIABLE, for_large_images
from ocsort_ros.parameter_spec import Spec
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import NODE_NAME, SECTION
from ocsort_ros.settings.poses import read_poses
from ocsort_ros.settings.zones import read_zones
from ocsort_ros.vision.detection.config import DETECTOR_NAME, argument_specs

# Each argument's default and description. An empty one leaves the choice to the parameter file.
TRACKER_ARGUMENTS = {
    "namespace": ("", "The namespace of the node and its topics."),
    "params_file": ("", "A parameter file, such as an edited copy of config/tracker.yaml."),
    "use_sim_time": ("", "true to follow /clock."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "respawn": ("false", "true to start a node again if it ends."),
    "preset": ("", "robot (the default), ocsort, deep_ocsort or sort."),
    "detections": ("detections", "The detector's topic."),
    "image": ("image", "The camera's topic, without /compressed. It need not exist."),
    "image_transport": ("", "raw (the default), compressed or none."),
    "camera_motion": ("", "homography, similarity, tf or none; by default the preset's."),
    "detector_width": ("", "The width of the picture that the boxes refer to, if not the image."),
    "detector_height": ("", "The height of that picture."),
    "detector_fit": ("", "How the image became that one: stretch (default), letterbox or crop."),
    "camera_info": ("camera_info", "The calibration's topic; by default the one beside image."),
    "depth": ("depth", "Depth images, raw or compressed. They need not exist."),
    "depth_camera_info": (
        "depth_camera_info",
        "Their calibration; by default the one beside them.",
    ),
    "tf": ("/tf", "The transforms' topic, such as /robot1/tf. The static ones add _static to it."),
    "camera_axes": ("", "body if the camera's frame has x forward; optical or auto (default)."),
    "world_frame": ("", "The fixed frame of the objects, such as odom; by default the camera's."),
    "ground_frame": ("", "A frame on the floor, such as base_footprint, for range without depth."),
    "poses": ("", "The poses of fixed cameras, from `ocsort calibrate`, in place of TF."),
    "zones": ("", "A file of lines and zones to count at."),
    **{spec.name: ("", spec.help) for spec in argument_specs().values()},
}
REPLAY_ARGUMENTS = {
    "bag": (None, "The bag, or anything else that `ocsort replay` takes."),
    "rate": ("1.0", "The speed, as a multiple of real time."),
    "lockstep": ("false", "true to wait for each answer instead of for the clock."),
    "loop": ("false", "true to start again at the end."),
    "detections_topic": ("", "The bag's detections, where several topics fit."),
    "image_topic": ("", "The bag's images, where several topics fit."),
    "camera_info_topic": ("", "The bag's calibration, where several topics fit."),
    "depth_topic": ("", "The bag's depth images, where several topics fit."),
    "tf_topic": ("", "The bag's transforms, where several topics fit."),
}
_PARAMETERS = {
    "use_sim_time": Spec("use_sim_time", False, ""),
    "preset": SPECS["preset"],
    "image_transport": SPECS["image_transport"],
    "camera_motion": SPECS["camera_motion.method"],
    **{f"detector_{name}": SPECS[f"detector.{name}"] for name in ("width", "height", "fit")},
    "world_frame": SPECS["world.frame"],
    "ground_frame": SPECS["world.ground_frame"],
    "camera_axes": SPECS["world.camera_axes"],
}
_FILES: dict[str, tuple[str, Callable[[str], object]]] = {
    "zones": ("events.zones_file", read_zones),
    "poses": ("world.poses_file", read_poses),
}
_RESPAWN_SECONDS = 1.0
_TOPICS = "detections", "image", "camera_info", "depth", "depth_camera_info"
# ROS applies sections in the order in which their names first appear, in any file. So the launch
# arguments come last only in a section that fits every node under a name that nobody else uses.
_LAST_SECTION = "/**/**/*"


def tracker_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Return the keyword arguments of the tracker's `launch_ros.actions.Node`.

    Raises:
        InputError: An argument is not valid.
    """
    values = {spec.name: spec.parse(given[key]) for key, spec in _PARAMETERS.items() if given[key]}
    values |= file_parameters(given)
    own = {"executable": "tracker_node", "name": NODE_NAME}
    return node_options(given, environment, values) | own


def file_parameters(given: Mapping[str, str]) -> dict[str, str]:
    """Return the parameters that `zones` and `poses` stand for, having checked their files.

    Raises:
        InputError: One cannot be read, or has a mistake.
    """
    values = {}
    for key, (name, read) in _FILES.items():
        if given[key]:
            values[name] = os.path.abspath(Path(given[key]).expanduser())
            read(values[name])
    return values


def detector_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Return those of the detector's `Node`, or none if no `detector` is given.

    Raises:
        InputError: An argument is not valid.
    """
    if not given["detector"]:
        return {}
    specs = argument_specs() | {"image_transport": SPECS["image_transport"]}
    values = {
        name: spec.parse(given[spec.name]) for name, spec in specs.items() if given[spec.name]
    }
    own = {"executable": "detector_node", "name": DETECTOR_NAME}
    return node_options(given, environment, values) | own


def player_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Return the keyword arguments of the `Node` that plays a bag into that tracker.

    Raises:
        InputError: An argument is not valid.
    """
    arguments = ["replay", str(Path(given["bag"]).expanduser()), "--clock", "--rate", given["rate"]]
    for name in ("lockstep", "loop"):
        arguments += [f"--{name}"] if Spec(name, False, "").parse(given[name]) else []
    if given.get("detector"):  # which takes the place of the recording's own
        given = {**given, "detections_topic": "none"}
    for name in (name for name in REPLAY_ARGUMENTS if name.endswith("_topic")):
        arguments += [f"--{name.replace('_', '-')}", given[name]] if given[name] else []
    return _shared_options(given, environment) | {"executable": "ocsort", "arguments": arguments}


def node_options(
    given: Mapping[str, str], environment: Mapping[str, str], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what all of our nodes share, for one that is given some parameters.

    Raises:
        InputError: An argument is not valid.
    """
    files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    if files and not files[0].is_file():  # launch_ros would only warn, and start with the defaults
        raise InputError(f"params_file {files[0]} is not a file")
    files += [_write_parameters(values)] if values else []
    options = _shared_options(given, environment)
    if Spec("respawn", False, "").parse(given["respawn"]):
        options["additional_env"][LAUNCH_VARIABLE] = str(uuid.uuid4())
        options |= {"respawn": True, "respawn_delay": _RESPAWN_SECONDS}
    return options | {
        "parameters": list(map(str, files)),
        "ros_arguments": ["--log-level", given["log_level"]],
    }


def _write_parameters(values: Mapping[str, Any]) -> Path:
    """Write a temporary parameter file, as launch_ros would for a dictionary."""
    with tempfile.NamedTemporaryFile("w", prefix="launch_params_", delete=False) as file:
        yaml.safe_dump({_LAST_SECTION: {SECTION: values}}, file)
    return Path(file.name)


def clock_of(given: Mapping[str, str]) -> dict[str, bool]:
    """Return the parameter that `use_sim_time` stands for, if it is given."""
    text = given["use_sim_time"]
    return {"use_sim_time": _PARAMETERS["use_sim_time"].parse(text)} if text else {}


def namespace_of(given: Mapping[str, str]) -> str:
    """Return the whole namespace that the `namespace` argument and a parent's make together."""
    pushed = given.get("ros_namespace") or "/"
    return posixpath.join(pushed, _namespace(given.get("namespace", ""), pushed))


def _namespace(argument: str, pushed: str) -> str:
    """Leave out a `namespace` that we only inherit from a parent, which has pushed it already."""
    is_pushed = f"/{argument.strip('/')}/" in f"{pushed}/"
    return pushed if is_pushed or not argument else argument


def _remappings(given: Mapping[str, str]) -> list[tuple[str, str]]:
    transforms = given.get("tf") or "/tf"
    targets = {name: given.get(name, name) for name in _TOPICS}
    targets |= {"/tf": transforms, "/tf_static": f"{transforms}_static"}
    return [(name, target) for name, target in targets.items() if target != name]


def _shared_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    return {
        "package": "ocsort_ros",
        "namespace": _namespace(given.get("namespace", ""), given.get("ros_namespace") or "/"),
        "remappings": _remappings(given),
        "additional_env": for_large_images(environment),
        "output": "screen",
    }
