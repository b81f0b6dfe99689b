"""The errors that a user can fix."""

from __future__ import annotations

import contextlib
import importlib
import io
from types import ModuleType

# trackeval's metrics need only NumPy and SciPy, but its pins bring NumPy 2, which breaks cv_bridge.
_PIP_ARGUMENTS = {"trackeval": "--no-deps trackeval", "PIL": "pillow"}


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
        arguments = _PIP_ARGUMENTS.get(package, package)
        raise InputError(
            f"cannot import {package} ({error}): run 'pip install {arguments}', "
            f"or install ocsort_ros with its '{extra}' extra"
        ) from error
