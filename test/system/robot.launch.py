"""A parent in the manner of Nav2's: a pushed namespace, shared parameters, and late arguments."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetParametersFromFile

ROOT = Path(__file__).resolve().parents[2]


def include(path):
    return IncludeLaunchDescription(PythonLaunchDescriptionSource(str(ROOT / path)))


def generate_launch_description():
    file, sim_time = LaunchConfiguration("params_file"), LaunchConfiguration("use_sim_time")
    return LaunchDescription(
        [
            PushRosNamespace(LaunchConfiguration("namespace")),
            SetParametersFromFile(LaunchConfiguration("shared")),
            SetParameter("map_frame", "map"),
            SetParameter("preset", "sort"),
            include("examples/two_cameras.launch.py"),
            include("launch/tracker.launch.py"),
            DeclareLaunchArgument("params_file", default_value="navigation.yaml"),
            DeclareLaunchArgument("use_sim_time", default_value="false"),
            LogInfo(msg=["the parent has ", file, " and ", sim_time]),
        ]
    )
