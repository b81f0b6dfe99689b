#!/usr/bin/env bash
# Creates or updates a virtual environment with this package, its extras and ROS 2.
#
# usage: [PYTHON=python3] setup_venv.sh FOLDER LIBRARIES ROS
#   LIBRARIES  newest, jazzy or humble (see requirements/), or system for those already installed
#   ROS        kilted or jazzy for PyPI's wheels, sourced for the sourced distribution, or none
set -euo pipefail

venv=$(realpath -m "$1") libraries=$2 ros=$3
cd "$(dirname "$0")"
python=${PYTHON:-python3}

fail() { echo "setup: $*" >&2; exit 1; }
install() { "$venv/bin/python" -m pip install -qq --no-compile --no-warn-conflicts "$@"; }

# Two ROS distributions in one environment would load each other's libraries.
kind="$libraries libraries, ROS: $ros"
if [[ -f $venv/kind && $(<"$venv/kind") != "$kind" ]]; then
    fail "$1 was made for other versions ($(<"$venv/kind")). Run 'make clean' first."
fi

options=()
packages=(-r requirements/common.txt)
if [[ $libraries == system ]]; then
    options=(--system-site-packages)
    # Holding NumPy where it is keeps the distribution's compiled modules working.
    packages+=("numpy==$("$python" -c 'import numpy; print(numpy.__version__)')")
    packages+=(scipy lap mypy ruff types-PyYAML)
    "$python" -c 'import cv2' 2>/dev/null || packages+=(opencv-python-headless)
else
    packages+=(-r "requirements/$libraries.txt")
fi

case $ros in
    kilted) packages+=('ros-rclpy[fastrtps]==9.1.2' ros-ament-cmake-ros-core) ;;
    jazzy)
        packages+=('ros-rclpy[fastrtps]==7.1.6' ros-python-cmake-module)
        packages+=(ros-ament-cmake-{ros,gmock,gtest,pytest})
        ;;
esac
if [[ $ros == kilted || $ros == jazzy ]]; then
    [[ $(uname -sm) == "Linux x86_64" ]] ||
        fail "PyPI has ROS 2 for Linux on x86-64 only. Source a ROS 2 distribution first."
    "$python" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' ||
        fail "PyPI has ROS 2 for Python 3.10 to 3.13 only. Name one: make setup PYTHON=python3.12"
    packages+=(-r requirements/ros.txt)
    command -v cmake >/dev/null || packages+=(cmake)
fi

echo "setup: installing into $1 ($kind)"
[[ -f $venv/kind ]] || "$python" -m venv "${options[@]}" "$venv"
echo "$kind" >"$venv/kind"
touch "$venv/COLCON_IGNORE"
install "${packages[@]}"
# trackeval's own pins would bring NumPy 2 and a second OpenCV, one that needs libGL.
install --no-deps trackeval --editable ..

[[ $ros == none ]] || "$venv/bin/python" generate_bindings.py
