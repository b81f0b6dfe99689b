"""Builds the package for colcon and for pip."""

import os
from glob import glob

from setuptools import find_packages, setup

PACKAGE = "ocsort_ros"

REQUIREMENTS = [
    "numpy>=1.21",
    "scipy>=1.8",
    "lap",
    "PyYAML",
    "rich>=11",
    "opencv-python-headless>=4.5",
    # Later wheels demand NumPy 2, which breaks cv_bridge on the Pythons that ROS 2 ships with.
    'opencv-python-headless<4.12; python_version == "3.10" or python_version == "3.12"',
]

setup(
    name=PACKAGE,
    version="0.2.0",
    description="Multi-object tracking for ROS 2: stable identities for any detector's boxes",
    maintainer="ocsort_ros maintainers",
    maintainer_email="maintainers@example.org",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    # On a ROS install, rosdep supplies these from package.xml. pip cannot see apt's OpenCV: it
    # would add a second one, and Humble's console scripts would refuse to start without it.
    install_requires=[] if "ROS_DISTRO" in os.environ else REQUIREMENTS,
    extras_require={
        "bags": ["rosbags>=0.11", "lz4", 'backports.zstd; python_version < "3.14"'],
        "eval": ["trackeval>=1.1"],
        "tune": ["optuna>=4,<6"],
        "onnx": ["onnxruntime"],
        "detector": ["onnxruntime", "huggingface_hub", "pillow", "av>=14.1"],
        "video": ["av"],
        "fast": ["lap"],  # a requirement, but not on a ROS install
        "test": ["pytest", "hypothesis"],
    },
    entry_points={
        "console_scripts": [
            "ocsort = ocsort_ros.cli.main:main",
            "tracker_node = ocsort_ros.node.main:main",
            "fusion_node = ocsort_ros.node.fusion_main:main",
            "detector_node = ocsort_ros.node.detector_main:main",
        ],
    },
)
