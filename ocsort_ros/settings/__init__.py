"""Every parameter under its dotted name, the presets, and parameter files."""

from ocsort_ros.settings.catalogue import SPECS, DetectorConfig, InputConfig, Settings, find_spec

__all__ = ["SPECS", "DetectorConfig", "InputConfig", "Settings", "find_spec"]
