"""What the names, types and formats of drivers' topics tell, in a live graph and in a bag alike."""

from __future__ import annotations

import re

from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE

_OUTPUT = re.compile(
    r"/(tracks(_3d)?(/predicted|/states|/source)?|debug_image(/compressed)?"
    r"|objects/(states|footprints|clearing)|sightings)$"
)
# What image_transport's plug-ins add to a camera's topic.
TRANSPORT = re.compile(r"/(compressed|compressedDepth|zstd|theora|ffmpeg|foxglove)$")

CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
FFMPEG_TYPE = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
FOXGLOVE_TYPE = "foxglove_msgs/msg/CompressedVideo"
VIDEO_TYPES = FFMPEG_TYPE, FOXGLOVE_TYPE, "theora_image_transport/msg/Packet"

CLOUD_REMEDY = "a point cloud is not read: give the depth image that the driver makes it from"
VIDEO_REMEDY = (
    "decode it into raw images with 'ros2 run image_transport republish' and the stream's "
    "plug-in, or have the camera publish raw or JPEG images"
)

# Publishers give the name of the codec, or of their encoder for it, such as libx264 or hevc_nvenc.
_CODECS = {"h264": re.compile(r"264|avc", re.I), "hevc": re.compile(r"265|hevc", re.I)}
# Maps that drivers publish beside the depth, in its encodings.
_NO_DEPTH = {"confidence", "conf", "disparity", "amplitude", "intensity", "mask", "ir", "infra"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def words(name: str) -> list[str]:
    """Return the words of a topic or a frame, in lower case and without digits."""
    return [word.lower() for word in _WORD.findall(name)]


def is_our_output(topic: str, type_name: str) -> bool:
    """Tell whether a topic holds results of ours, and so is no input whatever its type suggests."""
    if topic.endswith("/objects"):  # which is a likely name for a detector's topic too
        return type_name == DETECTIONS_3D_TYPE
    return bool(_OUTPUT.search(topic))


def is_rectified(topic: str) -> bool:
    """Tell whether a topic's name says that its images are rectified."""
    return not {"rect", "rectified"}.isdisjoint(words(topic))


def is_other_map(topic: str) -> bool:
    """Tell whether a topic's name, after any word "depth", says that it holds something else."""
    rest = re.sub(r"^_to_[^/]*", "", topic.rpartition("depth")[2])  # depth_to_infra1 is depth
    return not _NO_DEPTH.isdisjoint(words(rest))


def is_named_depth(topic: str) -> bool:
    """Tell whether a topic's name says that it holds depths. The transport's name says nothing."""
    base = TRANSPORT.sub("", topic)
    return "depth" in base.lower() and not is_other_map(base)


def video_codec(format_: str) -> str | None:
    """Return FFmpeg's name for the codec in a message's format, if that is H.264 or H.265."""
    return next((name for name, given in _CODECS.items() if given.search(format_)), None)


def camera_info_beside(topic: str) -> str:
    """Return where image_transport expects the calibration of an image topic."""
    return TRANSPORT.sub("", topic).rpartition("/")[0] + "/camera_info"


def side(name: str) -> str | None:
    """Return "left" or "right", whichever comes last in a name."""
    return next((word for word in reversed(words(name)) if word in ("left", "right")), None)
