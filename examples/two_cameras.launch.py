"""A robot's launch file with a tracker for each of two cameras."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


def tracker(**arguments: str) -> GroupAction:
    """Include the tracker. Outside a group, the next one would inherit these arguments."""
    file = Path(get_package_share_directory("ocsort_ros"), "launch/tracker.launch.py")
    source = PythonLaunchDescriptionSource(str(file))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def generate_launch_description() -> LaunchDescription:
    """Track to front/tracks and rear/tracks."""
    return LaunchDescription(
        [
            tracker(namespace="front", detections="yolo/detections", image="image_raw"),
            tracker(namespace="rear", preset="ocsort"),
        ]
    )
