"""What the launch files' arguments mean. It is here so that it can be tested without `launch`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ocsort_ros.errors import InputError
from ocsort_ros.node.environment import config_file, for_large_images
from ocsort_ros.parameter_spec import Spec
from ocsort_ros.settings import SPECS
from ocsort_ros.settings.files import NODE_NAME

# Each argument's default and description. An empty one leaves the choice to the parameter file.
TRACKER_ARGUMENTS = {
    "namespace": ("", "The namespace of the node and its topics."),
    "params_file": ("", "A parameter file; by default the package's config/tracker.yaml."),
    "use_sim_time": ("", "true to follow /clock."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "preset": ("", "robot (the default), ocsort, deep_ocsort or sort."),
    "detections": ("detections", "The vision_msgs/Detection2DArray topic to track."),
    "image": ("image", "The camera's topic, without /compressed. It need not exist."),
    "image_transport": ("", "raw (the default), compressed or none."),
    "camera_motion": ("", "homography, similarity or none; by default the preset's."),
}
REPLAY_ARGUMENTS = {
    "bag": (None, "The bag, or anything else that `ocsort replay` takes."),
    "rate": ("1.0", "The speed, as a multiple of real time."),
    "lockstep": ("false", "true to wait for each answer instead of for the clock."),
    "loop": ("false", "true to start again at the end."),
    "detections_topic": ("", "The bag's detections, where several topics fit."),
    "image_topic": ("", "The bag's images, where several topics fit."),
}
_PARAMETERS = {
    "use_sim_time": Spec("use_sim_time", False, ""),
    "preset": SPECS["preset"],
    "image_transport": SPECS["image_transport"],
    "camera_motion": SPECS["camera_motion.method"],
}


def tracker_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Return the keyword arguments of the tracker's `launch_ros.actions.Node`.

    Raises:
        InputError: An argument is not valid.
    """
    file = Path(given["params_file"] or config_file("tracker.yaml")).expanduser()
    if not file.is_file():  # launch_ros would only warn, and start with the defaults
        raise InputError(f"params_file {file} is not a file")
    values = {spec.name: spec.parse(given[key]) for key, spec in _PARAMETERS.items() if given[key]}
    return _shared_options(given, environment) | {
        "executable": "tracker_node",
        "name": NODE_NAME,
        "parameters": [str(file), values] if values else [str(file)],
        "ros_arguments": ["--log-level", given["log_level"]],
    }


def player_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    """Return the keyword arguments of the `Node` that plays a bag into that tracker.

    Raises:
        InputError: An argument is not valid.
    """
    arguments = ["replay", str(Path(given["bag"]).expanduser()), "--clock", "--rate", given["rate"]]
    for name in ("lockstep", "loop"):
        arguments += [f"--{name}"] if Spec(name, False, "").parse(given[name]) else []
    for name in ("detections_topic", "image_topic"):
        arguments += [f"--{name.replace('_', '-')}", given[name]] if given[name] else []
    return _shared_options(given, environment) | {"executable": "ocsort", "arguments": arguments}


def _shared_options(given: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, Any]:
    return {
        "package": "ocsort_ros",
        # Only under its full name do a node's launch arguments outrank its section of a file.
        "namespace": given["namespace"] or given.get("ros_namespace") or "/",
        "remappings": [
            (name, given[name]) for name in ("detections", "image") if given[name] != name
        ],
        "additional_env": for_large_images(environment),
        "output": "screen",
    }
