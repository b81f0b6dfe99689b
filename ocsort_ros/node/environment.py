"""Environment variables for the processes that we start. A node sets none."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from ocsort_ros.errors import InputError

LAUNCH_VARIABLE = "OCSORT_LAUNCH_ID"  # the same in a node and in those that are respawned for it
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
# With these, glibc reuses an image's buffer instead of mapping and zeroing a new one per frame.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20)}
_PRIVATE_DOMAINS = range(215, 233)  # valid on Linux, and above those that robots are given


def config_file(name: str) -> Path:
    """Return one of the package's `config` files, in a checkout or in an installation.

    Raises:
        InputError: It was not installed.
    """
    here = Path(__file__).resolve()
    installed = (prefix / "share/ocsort_ros/config" for prefix in here.parents)
    for folder in (here.parents[2] / "config", *installed):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"config/{name} is missing from this installation of ocsort_ros")


def for_large_images(current: Mapping[str, str]) -> dict[str, str]:
    """Return the variables to add so that raw images arrive, and cheaply. The user's own stay."""
    added = {name: value for name, value in _ALLOCATOR.items() if name not in current}
    return added if _has_own_transports(current) else added | _profile("fastdds_large_images.xml")


def for_this_host_only() -> dict[str, str]:
    """Return the variables that keep ROS on loopback, in a domain apart from any robot's."""
    return {
        **_ALLOCATOR,
        **_profile("fastdds_loopback.xml"),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # any other brings its own transports
        "ROS_DISCOVERY_SERVER": "",
        "ROS_STATIC_PEERS": "",
        "ROS_DOMAIN_ID": str(_PRIVATE_DOMAINS[os.getpid() % len(_PRIVATE_DOMAINS)]),
    }


def _profile(name: str) -> dict[str, str]:
    # Fast DDS 3 (Kilted) renamed the variable, and warns about the old name.
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    renamed = any(Path(prefix, "lib/libfastdds.so").exists() for prefix in prefixes)
    return dict.fromkeys(_PROFILE_VARIABLES[: 1 if renamed else 2], str(config_file(name)))


def _has_own_transports(current: Mapping[str, str]) -> bool:
    """Tell whether our profile would replace the user's, or undo a limit on discovery."""
    return (
        any(current.get(name) for name in (*_PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"))
        or any(map(os.path.exists, _PROFILE_FILES))  # Fast DDS reads these from the working folder
        or current.get("ROS_LOCALHOST_ONLY") == "1"
        or current.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    )
