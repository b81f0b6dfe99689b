"""Explains a silent input from what the ROS graph shows."""

from __future__ import annotations

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ocsort_ros.diagnostics.finding import Finding, Level
from ocsort_ros.diagnostics.health import LARGE_IMAGES_REMEDY
from ocsort_ros.messages import topic_names
from ocsort_ros.messages.message import Kind
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.topics import is_remapped

_TRANSPORTS = {Kind.IMAGE: "raw", Kind.COMPRESSED_IMAGE: "compressed"}
_ROLES = {Kind.DETECTIONS: "detections", Kind.CAMERA_INFO: "camera_info", Kind.DEPTH: "depth"}
_LEVELS = {"absent": Level.NOTE, "type": Level.ERROR, "qos": Level.ERROR}
_MAX_SUGGESTIONS = 3


def role_of(inlet: Inlet) -> str:
    """Return the launch argument that names an inlet's topic."""
    return _ROLES.get(inlet.kind, "image")


def explain_silence(node: Node, inlet: Inlet, is_required: bool = False) -> Finding:
    """Say why nothing arrives on an inlet, and what to do. Images are optional by default."""
    role = role_of(inlet)
    reliability = inlet.subscription.qos_profile.reliability if inlet.subscription else None
    if not inlet.publishers:
        candidates = _candidates(node, inlet, role)
        videos = _videos(node) if role == "image" else []
        remedy = _suggest(candidates, role, is_required)
        key, cause = "unpublished", f"it has no publisher; {remedy}"
        if videos and not candidates:
            cause = f"{videos[0]} is a video, which is not read live; {topic_names.VIDEO_REMEDY}"
        # The image is optional: with no sign of a camera anywhere, its absence is no mistake.
        wanted = is_required or inlet.received or is_remapped(node, role) or candidates or videos
        if role == "image" and not wanted:
            key, cause = "absent", f"there is no camera, so boxes alone are used; {cause}"
    elif not inlet.sources and inlet.publishers[0].topic_type in inlet.types:
        found = inlet.publishers[0].topic_type
        key = "type"
        cause = (
            f"it carries {found}, which cannot be imported here; source the workspace that "
            f"holds {found.partition('/')[0]}, and start the tracker again"
        )
    elif not inlet.sources:
        found = inlet.publishers[0].topic_type
        remedy = _suggest(_candidates(node, inlet, role), role, is_required)
        if role == "detections":
            remedy += ", or convert the detector's output (see docs/detector.md)"
        elif role == "image" and found in topic_names.VIDEO_TYPES:
            remedy = topic_names.VIDEO_REMEDY
        elif role == "depth" and found == topic_names.CLOUD_TYPE:
            remedy = f"{topic_names.CLOUD_REMEDY}; {remedy}"
        key, cause = "type", f"it carries {found}, not {inlet.kind.type_name}; {remedy}"
    elif inlet.has_best_effort_source and reliability == ReliabilityPolicy.RELIABLE:
        key = "qos"
        cause = (
            "its publisher is best-effort and we are reliable; set input.reliability to auto, and "
            "give it no reliability in qos_overrides"
        )
    else:
        source = inlet.sources[0]
        name = f"{source.node_namespace.rstrip('/')}/{source.node_name}"
        key, cause = "silent", f"its publisher {name} is there; check that it is running"
        if inlet.kind in (Kind.IMAGE, Kind.DEPTH):
            cause += f", and if it is, large images are being lost: {LARGE_IMAGES_REMEDY}"
        elif role == "detections" and inlet.received:
            cause += ", and that it also publishes when it sees nothing"
    level = _LEVELS.get(key, Level.WARNING)
    return Finding(f"{role}_{key}", f"no messages on {inlet.topic}: {cause}", level)


def _suggest(candidates: list[str], role: str, is_required: bool) -> str:
    if candidates:
        return "try " + " or ".join(candidates[:_MAX_SUGGESTIONS])
    if role == "image" and not is_required:
        return "set image:=TOPIC, or image_transport:=none"
    if role == "detections":
        return "start the detector, and set detections:=TOPIC to its output"
    return f"set {role}:=TOPIC"


def _videos(node: Node) -> list[str]:
    topics = sorted(node.get_topic_names_and_types())
    return [topic for topic, types in topics if set(types) & set(topic_names.VIDEO_TYPES)]


def _candidates(node: Node, inlet: Inlet, role: str) -> list[str]:
    """Return the launch arguments that would select each other topic that fits."""
    own = {publisher.topic_name for publisher in node.publishers}
    arguments = []
    for topic, types in sorted(node.get_topic_names_and_types()):
        for kind in _TRANSPORTS if role == "image" else [inlet.kind]:
            same = (topic, kind) == (inlet.topic, inlet.kind)
            fits = set(types) & set(inlet.types if kind is inlet.kind else [kind.type_name])
            if same or topic in own or not fits or topic_names.is_our_output(topic, types[0]):
                continue
            if not node.count_publishers(topic):  # such as another tracker's own input
                continue
            # The two share their types, so only names tell them apart.
            if role == "image" and "depth" in topic:
                continue
            if role == "depth" and not topic_names.is_named_depth(topic):
                continue
            base = topic.removesuffix("/compressed") if kind.is_compressed else topic
            transport = "" if kind is inlet.kind else f" image_transport:={_TRANSPORTS[kind]}"
            arguments.append(f"{role}:={base}{transport}")
    return arguments
