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
        "with rect in its name for rectified, and any other for raw.",
        choices=("auto", "raw", "rectified"),
    )
    wait_seconds: float = parameter(
        0.2,
        "How long tracks_3d waits for a camera_info, transform or depth image that is due. "
        "tracks never waits for them.",
        low=0.0,
        high=2.0,
    )
