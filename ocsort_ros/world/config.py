"""The parameters of the tracks in metres."""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.parameter_spec import Parameters, parameter


@dataclass(frozen=True)
class WorldConfig(Parameters):
    """How tracks are placed in metres."""

    frame: str = parameter(
        "",
        "The fixed frame of the tracks in metres, such as odom. Empty for the camera's own, in "
        "which velocities are relative to the camera.",
    )
    ground_frame: str = parameter(
        "",
        "A frame whose z = 0 is the floor, such as base_footprint. It gives a range without "
        "depth. Empty for none.",
    )
    image_geometry: str = parameter(
        "auto",
        "Whether the boxes come from the raw or the rectified image. auto takes an image topic "
        "with the word rect in its name for rectified, and any other for raw.",
        choices=("auto", "raw", "rectified"),
    )
    camera_axes: str = parameter(
        "auto",
        "The axes of the frame that camera_info names: optical has z forward and y down; body has "
        "x forward and z up, as Gazebo's sensors do. auto takes it for optical, and warns if TF "
        "suggests otherwise.",
        choices=("auto", "optical", "body"),
    )
    depth_unit_metres: float = parameter(
        0.0,
        "The metres in one unit of the depth images. 0 takes millimetres for 16-bit depth and "
        "metres for 32-bit.",
        low=0.0,
        high=1000.0,
    )
    depth_registered: bool = parameter(
        False,
        "Take the depth images as registered to the camera's, whatever their frame id, shape and "
        "calibration say.",
    )
    wait_seconds: float = parameter(
        0.2,
        "How long tracks_3d waits for a camera_info, transform or depth image that is due. "
        "tracks waits for them no longer than input.image_wait_seconds.",
        low=0.0,
        high=2.0,
    )
