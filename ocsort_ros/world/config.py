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
    poses_file: str = parameter(
        "",
        "The poses of fixed cameras, as ocsort calibrate writes them. Their frame then stands in "
        "for an empty world.frame and world.ground_frame. Empty to take all poses from TF.",
        live=False,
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

    @property
    def is_optical(self) -> bool:
        """Whether results are along a camera's optical axes, with z forward and not up."""
        return not self.frame and self.camera_axes != "body"


@dataclass(frozen=True)
class ObjectsConfig(Parameters):
    """How long an object stays in the list while no camera sees it."""

    predict_seconds: float = parameter(
        4.0,
        "How long something that was moving is predicted once no camera sees it.",
        low=0.0,
        high=60.0,
    )
    still_seconds: float = parameter(
        30.0,
        "How long something that stood still stays once no camera sees it. It goes sooner if a "
        "camera looks at its place and it is not there.",
        low=0.0,
        high=3600.0,
    )


@dataclass(frozen=True)
class TargetConfig(Parameters):
    """Which object is followed, unless a click has chosen another since."""

    id: int = parameter(
        0,
        "The id of the object to follow. 0 for none. -1 locks on to the nearest one in "
        "sight and stays with it; set it again to lock on anew, as after a reset or a crash.",
        low=-1,
        high=2**31 - 1,
    )
    class_id: str = parameter(
        "", "The class that the nearest object must have, such as person. Empty for any."
    )


@dataclass(frozen=True)
class FusionConfig(Parameters):
    """What `fusion_node` listens to."""

    cameras: str = parameter(
        "",
        "For fusion_node: the namespaces of the cameras' trackers, separated by commas.",
        live=False,
    )
    optional_cameras: str = parameter(
        "",
        "Those of the cameras without which objects/footprints is still published. Otherwise it is "
        "silent while a view is missing.",
    )
    wait_seconds: float = parameter(
        0.3,
        "How long the fusion waits for a camera that lags behind the others. One that is later "
        "than this is still used, but holds nothing up.",
        low=0.0,
        high=1.0,
    )

    @property
    def camera_names(self) -> list[str]:
        """The cameras, each once."""
        return _names(self.cameras)

    @property
    def optional_names(self) -> list[str]:
        """The optional ones."""
        return _names(self.optional_cameras)


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(text.replace(",", " ").split()))
