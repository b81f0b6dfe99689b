"""Every parameter under its dotted name, the presets, and parameter files."""

from ocsort_ros.settings.catalogue import (
    SPECS,
    DetectorConfig,
    EventsConfig,
    InputConfig,
    Settings,
    find_spec,
)

__all__ = ["SPECS", "DetectorConfig", "EventsConfig", "InputConfig", "Settings", "find_spec"]
