"""Generate vision_msgs bindings into the running virtual environment, unless it has some.

They go into a prefix of their own, which is on no search path but the end of Python's. So an
installed vision_msgs always wins, and neither colcon nor rosdep sees them.
"""

import importlib.util
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

VENV = Path(sys.prefix)
PREFIX = VENV / "bindings"
DECLARATION = Path(__file__).resolve().parents[1] / "ocsort_ros/messages/definitions.py"

MANIFEST = """<package format="3">
  <name>vision_msgs</name>
  <version>4.0.0</version>
  <description>The detection types of vision_msgs</description>
  <maintainer email="maintainers@example.org">ocsort_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""

CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project(vision_msgs)
foreach(package ament_cmake rosidl_default_generators std_msgs geometry_msgs)
  find_package(${package} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(vision_msgs ${messages} DEPENDENCIES std_msgs geometry_msgs)
ament_package()
"""

# ROS opens type support libraries by bare name, which also finds one that is already loaded.
PRELOAD = """
import ctypes, pathlib
for _library in pathlib.Path({folder!r}).glob("*typesupport*_c.so"):
    ctypes.CDLL(str(_library))
"""


def repair_wheel_exports() -> None:
    """Point the ROS wheels' CMake exports at our include folders, not at their builder's."""
    includes = f"{sysconfig.get_path('include')};{np.get_include()}"
    for export in VENV.glob("share/*/cmake/*_pyExport.cmake"):
        export.write_text(re.sub(r'"/opt/python/[^"]*"', f'"{includes}"', export.read_text()))


def write_package(source: Path) -> None:
    """Write an interface package that holds the declared types."""
    (source / "msg").mkdir()
    (source / "package.xml").write_text(MANIFEST)
    (source / "CMakeLists.txt").write_text(CMAKE_LISTS)
    for name, text in runpy.run_path(str(DECLARATION))["DEFINITIONS"].items():
        (source / "msg" / f"{Path(name).name}.msg").write_text(text)


def cmake(*arguments: str | Path) -> None:
    """Run CMake, and show its output only if it fails."""
    environment = dict(os.environ, PATH=f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}")
    environment.setdefault("AMENT_PREFIX_PATH", str(VENV))
    done = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(
            f"{done.stdout}{done.stderr}\nsetup: could not build vision_msgs. That needs a C++ "
            "compiler and Python's headers (apt install g++ python3-dev)."
        )


def build(source: Path) -> None:
    """Build the interface package and install it into PREFIX."""
    settings = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": PREFIX,
        "CMAKE_INSTALL_RPATH": PREFIX / "lib",
        "CMAKE_PREFIX_PATH": os.environ.get("AMENT_PREFIX_PATH", str(VENV)).replace(":", ";"),
        "PYTHON_EXECUTABLE": sys.executable,
        "Python3_EXECUTABLE": sys.executable,
    }
    folder = source / "build"
    cmake("-S", source, "-B", folder, *(f"-D{name}={value}" for name, value in settings.items()))
    cmake("--build", folder, "--parallel", str(os.cpu_count() or 1))
    cmake("--install", folder)


def expose() -> None:
    """Make the installed bindings importable, and remove what build tools would look for."""
    for folder in ("include", "share"):
        shutil.rmtree(PREFIX / folder)
    package = next(PREFIX.glob("**/vision_msgs/msg")).parent
    with (package / "__init__.py").open("a") as file:
        file.write(PRELOAD.format(folder=str(PREFIX / "lib")))
    Path(sysconfig.get_path("purelib"), "vision_msgs.pth").write_text(f"{package.parent}\n")


def main() -> None:
    """Generate the bindings if no vision_msgs can be imported."""
    if importlib.util.find_spec("vision_msgs"):
        return
    print("setup: generating vision_msgs bindings (about a minute)", flush=True)
    repair_wheel_exports()
    with tempfile.TemporaryDirectory() as source:
        write_package(Path(source))
        build(Path(source))
    expose()


if __name__ == "__main__":
    main()
