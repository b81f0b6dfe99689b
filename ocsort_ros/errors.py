"""The errors that a user can fix."""

from __future__ import annotations

import contextlib
import importlib
import io
from types import ModuleType

# These work with a ROS install's NumPy, but ask for a later one, which would break cv_bridge.
_WITHOUT_DEPENDENCIES = ("onnxruntime", "trackeval")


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
        with contextlib.redirect_stdout(io.StringIO()):  # trackeval's chatter would spoil --json
            return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        arguments = "--no-deps " * (package in _WITHOUT_DEPENDENCIES) + package
        raise InputError(
            f"cannot import {package} ({error}): run 'pip install {arguments}' as "
            f"docs/install.md shows, or install ocsort_ros with its '{extra}' extra"
        ) from error
