"""Multi-object tracking with OC-SORT. Importing this needs neither ROS nor OpenCV."""

from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.tracking.config import TrackerConfig
from ocsort_ros.tracking.tracker import Tracker
from ocsort_ros.tracking.tracks import Tracks, TrackState

__all__ = ["ConfigError", "InputError", "TrackState", "Tracker", "TrackerConfig", "Tracks"]
