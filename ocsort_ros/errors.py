"""The errors that a user can fix."""

from __future__ import annotations

import importlib
from types import ModuleType

# Later releases bring NumPy 2, which would break a ROS install's cv_bridge.
_PINS = {"trackeval": "trackeval==1.1.0"}


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class ConfigError(InputError):
    """An unknown parameter, or a value that a parameter does not accept."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of the package's extras.

    Raises:
        InputError: The module is missing. The message says what to install.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"cannot import {package} ({error}): run 'pip install {_PINS.get(package, package)}', "
            f"or install ocsort_ros with its '{extra}' extra"
        ) from error
