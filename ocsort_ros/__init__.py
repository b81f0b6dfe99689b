"""Multi-object tracking with OC-SORT. Importing this needs neither ROS nor OpenCV."""

from importlib import import_module
from typing import TYPE_CHECKING

from ocsort_ros.errors import ConfigError, InputError

if TYPE_CHECKING:
    from ocsort_ros.tracking.config import TrackerConfig
    from ocsort_ros.tracking.tracker import Tracker
    from ocsort_ros.tracking.tracks import Tracks, TrackState

__all__ = ["ConfigError", "InputError", "TrackState", "Tracker", "TrackerConfig", "Tracks"]

# Loaded on first use, so that the commands can take over Ctrl-C before NumPy's slow import.
_HOMES = {
    "Tracker": "tracker",
    "TrackerConfig": "config",
    "Tracks": "tracks",
    "TrackState": "tracks",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.tracking.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
