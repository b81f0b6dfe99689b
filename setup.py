"""Builds the package for colcon and for pip, with its tracker compiled where that is possible."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from glob import glob
from importlib import metadata
from pathlib import Path

from setuptools import Distribution, find_packages, setup
from setuptools.command.build_py import build_py
from setuptools.command.install_lib import install_lib

PACKAGE = "ocsort_ros"

# What mypyc compiles. The modules left out hold the public classes, which programs may inspect and
# subclass, or work that is done once or by NumPy.
COMPILED = ["tracking/**/*.py", "world/objects/*.py", "world/range/*.py", "world/constants.py"]
COMPILED += ["world/geometry/vectors.py", "world/geometry/transforms.py", "basics/clock.py"]
COMPILED += [f"events/{name}.py" for name in ("ledger", "zones", "counting", "chronicle")]
COMPILED += ["messages/splicing.py", "messages/tracks_3d.py", "messages/transforms.py"]
LEFT_OUT = ["__init__.py", "registration.py", "range/depth.py", "appearance/metric.py"]
LEFT_OUT += [f"tracking/{name}.py" for name in ("build", "config", "tracker", "tracks")]
OLDEST_MYPY = [1, 9]
# Other packages' types are left unread, so that their releases cannot break the build.
MYPY_FLAGS = [
    "--config-file=",
    "--no-site-packages",
    "--ignore-missing-imports",
    "--follow-imports=silent",
]
# A fused multiply-add rounds differently from Python. Warnings would be errors under mypyc.
C_FLAGS = "-ffp-contract=off -w"
TRIAL = "import ocsort_ros.world.objects.report"  # some faults of mypyc show only on import

REQUIREMENTS = [
    "av>=14.1",
    "beautifulsoup4>=4.10",
    "Jinja2>=3",
    "matplotlib>=3.5",
    "pillow>=9",
    "PyYAML",
    "rich>=11",
    "scipy>=1.8",
]
OPENCV = "opencv-python-headless>=4.5"


def requirements() -> list[str]:
    """Return what pip is to install. It must not replace the NumPy that ROS was built with."""
    # colcon and the build farm run this file themselves, and rosdep supplies what package.xml
    # names. Humble's console scripts would refuse to start, as apt's OpenCV has no metadata.
    if "setuptools.build_meta" not in sys.modules:
        return []
    numpy = installed_version("numpy")
    if not numpy.startswith("1."):
        return [*REQUIREMENTS, "numpy>=1.21", "lap", OPENCV]
    opencv = [] if installed_version("cv2") else [OPENCV]
    return [*REQUIREMENTS, f"numpy=={numpy}", *opencv]


def installed_version(module: str) -> str:
    """Return a module's version outside pip's isolated build, or "" if it is not there."""
    command = [sys.executable, "-E", "-c", f"import {module}; print({module}.__version__)"]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def compile_tracker(package: Path, cache: Path) -> dict[Path, Path]:
    """Return the extension modules made from a package: their files, by their paths in an install.

    They are kept in `cache`, and made again only when a source or a tool has changed.
    """
    mypy = metadata.version("mypy")
    if [int(part) for part in mypy.split(".")[:2]] < OLDEST_MYPY:
        raise ImportError(f"mypy {mypy} is too old")
    found = sorted(path for pattern in COMPILED for path in package.glob(pattern))
    sources = [path for path in found if not any(map(path.match, LEFT_OUT))]
    # Constants are inlined, also from the modules that are not compiled.
    read = [Path(__file__), *found, *package.glob("basics/*.py"), package / "messages/cdr.py"]
    inputs = [*map(Path.read_bytes, sorted(read)), mypy, sys.version]
    folder = cache / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
    if not (folder / "done").exists():
        shutil.rmtree(cache, ignore_errors=True)
        shutil.copytree(package, folder / PACKAGE)
        names = [str(path.relative_to(package.parent)) for path in sources]
        flags = f"{os.environ.get('CPPFLAGS', '')} {C_FLAGS}"
        environment = dict(os.environ, CPPFLAGS=flags, MYPYC_OPT_LEVEL="2", MYPYC_DEBUG_LEVEL="0")
        for arguments in (["-m", "mypyc", *MYPY_FLAGS, *names], ["-c", TRIAL]):
            command = [sys.executable, *arguments]
            subprocess.check_call(command, cwd=folder, env=environment, stderr=subprocess.STDOUT)
        (folder / "done").touch()
    made = [*folder.glob("*.so"), *folder.glob(f"{PACKAGE}/**/*.so")]
    return {path.relative_to(folder): path for path in made}


class BuildAndCompile(build_py):
    """Copies the sources, and puts their compiled forms beside them, which Python prefers."""

    extensions: tuple[str, ...] = ()

    def run(self) -> None:
        """Build afresh, so that nothing of an earlier build hides a source."""
        if getattr(self, "editable_mode", False):
            return
        shutil.rmtree(self.build_lib, ignore_errors=True)
        super().run()
        cache = Path(self.get_finalized_command("build").build_temp, "mypyc")
        try:
            made = compile_tracker(Path(self.build_lib, PACKAGE), cache)
        except (ImportError, subprocess.CalledProcessError) as error:
            print(f"{PACKAGE}: the tracker was not compiled, and will run interpreted: {error}")
            return
        self.extensions = tuple(shutil.copy(made[to], f"{self.build_lib}/{to}") for to in made)

    def get_outputs(self, include_bytecode: bool = True) -> list[str]:
        """Return the files that were built, by which colcon undoes an install."""
        return [*super().get_outputs(include_bytecode), *self.extensions]


class InstallAfresh(install_lib):
    """Replaces the installed package. colcon would leave an earlier build's modules in it."""

    def install(self) -> list[str] | None:
        """Remove the package, and copy the new one."""
        shutil.rmtree(Path(self.install_dir, PACKAGE), ignore_errors=True)
        return super().install()


class PlatformDistribution(Distribution):
    """Gives a wheel the tags of its Python and platform."""

    def has_ext_modules(self) -> bool:
        """Say yes, since the build may add some."""
        return True


setup(
    name=PACKAGE,
    version="0.2.0",
    description="Multi-object tracking for ROS 2: stable identities for any detector's boxes",
    maintainer="ocsort_ros maintainers",
    maintainer_email="maintainers@example.org",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    distclass=PlatformDistribution,
    cmdclass={"build_py": BuildAndCompile, "install_lib": InstallAfresh},
    package_data={PACKAGE: ["py.typed", "evaluation/report/*.html", "demo/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=requirements(),
    extras_require={
        "bags": ["rosbags>=0.11", "lz4", 'backports.zstd; python_version < "3.14"'],
        "eval": ["trackeval>=1.1"],
        "tune": ["optuna>=4,<6"],
        "onnx": ["onnxruntime"],
        "detector": ["onnxruntime", "huggingface_hub"],
        "video": ["av>=14.1"],
        "fast": ["lap"],  # a requirement, but not beside NumPy 1
        "test": ["pytest", "hypothesis"],
    },
    entry_points={
        "console_scripts": [
            "ocsort = ocsort_ros.cli.main:main",
            "tracker_node = ocsort_ros.node.main:tracker_node",
            "fusion_node = ocsort_ros.node.main:fusion_node",
            "detector_node = ocsort_ros.node.main:detector_node",
        ],
    },
)
