"""The names of the node's topics, of which some follow another's remapping."""

from __future__ import annotations

from rclpy.node import Node

from ocsort_ros.messages.topic_names import camera_info_beside
from ocsort_ros.stream.outputs import TRACKER_TOPICS

PIXEL_CLICKS, POINT_CLICKS = "target/select_pixel", "target/select_point"
_OUTPUTS = *TRACKER_TOPICS, "tracks/source", "debug_image", "/diagnostics", "/tf_static"
_INPUTS = "detections", "image", "depth", "/tf", "/tf_static", "/clock", PIXEL_CLICKS, POINT_CLICKS


def is_remapped(node: Node, name: str) -> bool:
    """Tell whether a remapping rule applies to a topic name."""
    return node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True)


def compressed_topic(node: Node, base: str) -> str:
    """Return the name of `base`/compressed, which follows a remapping of `base` alone too."""
    name = f"{base}/compressed"
    if is_remapped(node, name):
        return name
    return node.resolve_topic_name(base).removesuffix("/compressed") + "/compressed"


def clicks_on(node: Node, name: str) -> str:
    """Return the topic on which rqt_image_view publishes the clicks on an image topic."""
    return f"{node.resolve_topic_name(name)}_mouse_left"


def camera_info_topic(node: Node) -> str:
    """Return the name of the camera_info beside `image`, unless it has a remapping of its own."""
    if is_remapped(node, "camera_info"):
        return "camera_info"
    return camera_info_beside(node.resolve_topic_name("image"))


def depth_info_topic(node: Node) -> str:
    """Return the name of the camera_info beside `depth`, unless it is remapped or the image's."""
    beside = camera_info_beside(node.resolve_topic_name("depth"))
    shared = camera_info_beside(node.resolve_topic_name("image")), camera_info_topic(node)
    if is_remapped(node, "depth_camera_info") or beside in map(node.resolve_topic_name, shared):
        return "depth_camera_info"
    return beside


def sightings_topic(camera: str) -> str:
    """Return the topic on which the tracker in some namespace publishes for the fusion."""
    return f"{camera.rstrip('/')}/sightings"


def outputs(node: Node) -> set[str]:
    """Return the full name of every topic that the tracker can publish."""
    return set(map(node.resolve_topic_name, (*_OUTPUTS, compressed_topic(node, "debug_image"))))


def inputs(node: Node) -> set[str]:
    """Return the full name of every topic that it can subscribe to."""
    derived = compressed_topic(node, "image"), camera_info_topic(node), depth_info_topic(node)
    return set(map(node.resolve_topic_name, (*_INPUTS, *derived)))
