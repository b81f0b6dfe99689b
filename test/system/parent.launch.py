"""A parent that has a process of its own, as a driver would be, beside the tracker."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

TRACKER = Path(__file__).resolve().parents[2] / "launch/tracker.launch.py"


def generate_launch_description():
    tracker = IncludeLaunchDescription(PythonLaunchDescriptionSource(str(TRACKER)))
    return LaunchDescription([ExecuteProcess(cmd=["sleep", "60"]), tracker])
