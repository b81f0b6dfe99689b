"""The package as pip installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys

import numpy as np

from test.support import ROOT, needs, write_sequence

WITHOUT_ROS = """
import runpy, sys
sys.modules.update(rclpy=None, vision_msgs=None, rosbags=None, trackeval=None)
import ocsort_ros
from ocsort_ros.node.environment import config_file
print(ocsort_ros.__file__, config_file("tracker.yaml"))
runpy.run_module("ocsort_ros", run_name="__main__")
"""


@needs("pip", "wheel")
def test_a_wheel_holds_every_file_and_tracks_without_ros_or_a_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "false")

    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, cwd=target, capture_output=True, text=True, timeout=120)

    source, target = tmp_path / "source", tmp_path / "target"
    ignored = shutil.ignore_patterns(".*", "build", "install", "log", "out", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=ignored)
    target.mkdir()
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    done = python("-m", "pip", "install", *offline, "--target", target, source)
    assert done.returncode == 0, done.stderr
    for folder in ("launch", "config"):
        assert {*(ROOT / folder).glob("*.*")} == {
            ROOT / folder / file.name for file in (target / "share/ocsort_ros" / folder).glob("*.*")
        }

    assert (target / "ocsort_ros/evaluation/report/page.html").exists()
    assert python("-m", "ocsort_ros", "--version").stdout.endswith("(interpreted)\n")
    street = write_sequence(tmp_path / "street", 5)
    done = python("-c", WITHOUT_ROS, "track", street, "-o", tmp_path)
    assert done.returncode == 0 and done.stdout.count(str(target)) == 2
    assert (tmp_path / "street.txt").read_text()
    for command, remedy in (("eval", "--no-deps trackeval"), ("replay", "source a ROS 2")):
        done = python("-c", WITHOUT_ROS, command, street)
        assert done.returncode == 2 and remedy in done.stderr and done.stderr.count("\n") == 1


def test_requirements_hold_numpy_1_and_do_not_depend_on_a_sourced_ros(tmp_path):
    def required(program, **variables):
        environment = {key: each for key, each in os.environ.items() if key != "ROS_DISTRO"}
        command = [sys.executable, "-c", program, "egg_info", "--egg-base", tmp_path]
        subprocess.run(
            command, cwd=ROOT, env=environment | variables, check=True, capture_output=True
        )
        return (tmp_path / "ocsort_ros.egg-info/requires.txt").read_text().partition("[")[0].split()

    as_colcon = "import runpy; runpy.run_path('setup.py')"
    assert required(as_colcon) == []
    by_pip = required(f"import setuptools.build_meta; {as_colcon}", ROS_DISTRO="humble")
    is_held = np.__version__.startswith("1.")
    assert (f"numpy=={np.__version__}" if is_held else "numpy>=1.21") in by_pip
    assert any("opencv" in each for each in by_pip) != is_held
