"""Loading an ONNX file into onnxruntime, for the detector and the ReID model alike."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import ConfigError, import_extra

FLOAT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}


def open_session(path: Path, role: str, providers: str, extra: str, threads: int = 0) -> Any:
    """Return an `onnxruntime.InferenceSession`.

    Args:
        path: The model.
        role: What an error calls it.
        providers: Execution providers, separated by commas.
        extra: The package's extra to recommend if onnxruntime is missing.
        threads: How many may work on one call; 0 for one on each core.

    Raises:
        InputError: onnxruntime or a provider is missing, or the file is not ONNX.
    """
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # else recent releases report to a server
    runtime = import_extra("onnxruntime", extra)
    names = [name.strip() for name in providers.split(",")]
    available = runtime.get_available_providers()
    for name in names:
        if name not in available:
            raise ConfigError(
                f"{role} {path} cannot run on its providers: this onnxruntime has no {name!r}, "
                f"only {', '.join(available)}"
            )
    options = runtime.SessionOptions()
    options.log_severity_level = 4  # errors arrive as exceptions; do not print them as well
    options.intra_op_num_threads = threads
    # By default its threads busy-wait between frames, on CPU that the robot needs.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return runtime.InferenceSession(str(path), options, providers=names)
    except Exception as error:  # onnxruntime's errors share no other base class
        raise ConfigError(f"{role} {path} cannot be loaded as ONNX: {one_line(error)}") from error


def fixed_axes(tensor: Any) -> list[int | None]:
    """Return the shape of a session's input or output, with None where the model leaves it open."""
    return [axis if isinstance(axis, int) and axis > 0 else None for axis in tensor.shape]


def one_line(error: Exception) -> str:
    """Return a library's error as text without line breaks."""
    return " ".join(str(error).split())
