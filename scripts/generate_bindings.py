"""Generate the message bindings that the running virtual environment lacks.

PyPI has neither vision_msgs nor tf2_msgs, and the tests publish two detectors' own types as well.
The bindings go into a prefix of their own, which is on no search path but the end of Python's. So
an installed package always wins, and neither colcon nor rosdep sees them.
"""

import importlib.util
import json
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

VENV = Path(sys.prefix).resolve()
PREFIX = VENV / "bindings"
RECORD = "definitions.json"  # what a prefix was made from
ROOT = Path(__file__).resolve().parents[1]
DECLARATIONS = [
    ROOT / f"ocsort_ros/messages/{name}.py" for name in ("definitions", "detector_types")
]
TRANSFORMS = {"tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
ESSENTIAL = "vision_msgs"

MANIFEST = """<package format="3">
  <name>{package}</name>
  <version>4.0.0</version>
  <description>Some types of {package}</description>
  <maintainer email="maintainers@example.org">ocsort_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""

CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project({package})
foreach(package ament_cmake rosidl_default_generators {dependencies})
  find_package(${{package}} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${{CMAKE_SOURCE_DIR}} msg/*.msg)
rosidl_generate_interfaces({package} ${{messages}} DEPENDENCIES {dependencies})
# Most of the time goes on C++ headers. These targets' sources can be joined, to read them once.
foreach(kind c cpp fastrtps_c fastrtps_cpp)
  if(TARGET {package}__rosidl_typesupport_${{kind}})
    set_target_properties({package}__rosidl_typesupport_${{kind}} PROPERTIES UNITY_BUILD ON)
  endif()
endforeach()
ament_export_dependencies({dependencies})
ament_package()
"""

# ROS opens type support libraries by bare name, which also finds one that is already loaded.
PRELOAD = """
import ctypes, pathlib, {dependencies}
for _library in pathlib.Path({folder!r}).glob("lib{package}__*typesupport*_c.so"):
    ctypes.CDLL(str(_library))
"""

Types = dict[str, str]  # a package's definitions, by the types' short names


class BuildError(Exception):
    """CMake has failed. The message is its output."""


def missing_packages() -> dict[str, Types]:
    """Return the declared packages that are not installed, each after those that it uses."""
    packages: dict[str, Types] = {}
    declared = [runpy.run_path(str(path))["DEFINITIONS"] for path in DECLARATIONS]
    for definitions in (*declared, TRANSFORMS):
        for name, text in definitions.items():
            package, _, short = name.split("/")
            found = importlib.util.find_spec(package)
            if not (found and found.origin) or PREFIX in Path(found.origin).resolve().parents:
                packages.setdefault(package, {})[short] = text
    return packages


def dependencies(package: str, types: Types) -> list[str]:
    """Return the other packages whose types these use."""
    return sorted(set(re.findall(r"(\w+)/", " ".join(types.values()))) - {package})


def repair_wheel_exports() -> None:
    """Point the ROS wheels' CMake exports at our include folders, not at their builder's."""
    includes = f"{sysconfig.get_path('include')};{np.get_include()}"
    for export in VENV.glob("share/*/cmake/*_pyExport.cmake"):
        export.write_text(re.sub(r'"/opt/python/[^"]*"', f'"{includes}"', export.read_text()))


def write_package(source: Path, package: str, types: Types) -> None:
    """Write an interface package that holds the types."""
    (source / "msg").mkdir(parents=True)
    fields = {"package": package, "dependencies": " ".join(dependencies(package, types))}
    (source / "package.xml").write_text(MANIFEST.format(**fields))
    (source / "CMakeLists.txt").write_text(CMAKE_LISTS.format(**fields))
    for name, text in types.items():
        (source / "msg" / f"{name}.msg").write_text(text)


def build(source: Path, stage: Path) -> None:
    """Build an interface package and install it into `stage`, to be run from PREFIX."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", str(VENV))
    environment = os.environ | {
        "PATH": f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "AMENT_PREFIX_PATH": prefixes,
    }
    settings = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release" if source.name == ESSENTIAL else "",  # quicker to compile
        "CMAKE_INSTALL_PREFIX": stage,
        "CMAKE_INSTALL_RPATH": PREFIX / "lib",
        "CMAKE_PREFIX_PATH": f"{prefixes}:{stage}".replace(":", ";"),
        "CMAKE_UNITY_BUILD_BATCH_SIZE": 0,
        "PYTHON_EXECUTABLE": sys.executable,
        "Python3_EXECUTABLE": sys.executable,
    }
    folder = str(source / "build")
    for arguments in (
        ["-S", str(source), "-B", folder, *(f"-D{key}={value}" for key, value in settings.items())],
        ["--build", folder, "--parallel", str(os.cpu_count() or 1)],
        ["--install", folder],
    ):
        try:
            subprocess.run(
                ["cmake", *arguments], env=environment, capture_output=True, text=True, check=True
            )
        except subprocess.CalledProcessError as error:
            raise BuildError(error.stdout + error.stderr) from error
        except OSError as error:
            raise BuildError(error) from error


def expose(stage: Path, packages: dict[str, Types]) -> None:
    """Make `stage` the importable prefix, without what build tools would look for."""
    for folder in ("include", "share"):
        shutil.rmtree(stage / folder, ignore_errors=True)
    paths = set()
    for package in (found.parent for found in stage.glob("**/msg")):
        used = ", ".join(dependencies(package.name, packages[package.name]))
        with (package / "__init__.py").open("a") as file:
            file.write(
                PRELOAD.format(folder=str(PREFIX / "lib"), package=package.name, dependencies=used)
            )
        paths.add(f"{PREFIX / package.parent.relative_to(stage)}\n")
    (stage / RECORD).write_text(json.dumps(packages))
    shutil.rmtree(PREFIX, ignore_errors=True)
    stage.rename(PREFIX)
    Path(sysconfig.get_path("purelib"), "vision_msgs.pth").write_text("".join(paths))


def main() -> None:
    """Generate the bindings, unless they are up to date."""
    packages, record = missing_packages(), PREFIX / RECORD
    if packages == (json.loads(record.read_text()) if record.exists() else {}):
        return
    repair_wheel_exports()
    with tempfile.TemporaryDirectory(dir=VENV) as scratch:
        stage, built = Path(scratch, "stage"), {}
        stage.mkdir()
        for package, types in packages.items():
            print(f"setup: generating {package} bindings (up to a minute)", flush=True)
            write_package(Path(scratch, package), package, types)
            try:
                build(Path(scratch, package), stage)
                built[package] = types
            except BuildError as error:
                problem = (
                    f"{error}\nsetup: could not build {package}. That needs CMake, a C++ compiler "
                    "and Python's headers (apt install cmake g++ python3-dev)."
                )
                if package == ESSENTIAL:
                    sys.exit(problem)
                print(problem, "The tests that use it will be skipped.", file=sys.stderr)
        expose(stage, built)


if __name__ == "__main__":
    main()
