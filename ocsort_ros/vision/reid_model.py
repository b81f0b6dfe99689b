"""A re-identification network in an ONNX file, run by onnxruntime."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import ConfigError, import_extra
from ocsort_ros.vision.config import AppearanceConfig
from ocsort_ros.vision.opencv import cv2

_BATCH = 16  # crops, where the model leaves it open; bounds memory in a crowd
_HEIGHT, _WIDTH = 256, 128  # px, where the model leaves them open; the usual size in ReID
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_NORMALIZATIONS = {  # the mean and deviation of red, green and blue, from 0 to 255
    "imagenet": ((123.675, 116.28, 103.53), (58.395, 57.12, 57.375)),
    "unit": (0.0, 255.0),
    "raw": (0.0, 1.0),
}


class ReidModel:
    """Maps BGR crops to the features of the model's first output.

    Attributes:
        dimensions: The number of features of a crop.
    """

    def __init__(self, config: AppearanceConfig) -> None:
        """Load the model and try it once, so that a bad one fails now and not in mid-run.

        Raises:
            InputError: onnxruntime or a provider is missing, or the model is missing or unsuitable.
        """
        self._path = config.model
        self._session = _open_session(config)
        self._mean, self._deviation = np.array(_NORMALIZATIONS[config.normalization], np.float32)
        self._read_input()
        self.dimensions = self._count_features()

    def __call__(self, crops: Sequence[np.ndarray]) -> np.ndarray:
        """Return one row of features for each of one or more crops."""
        size = self._fixed_batch or _BATCH
        batches = [crops[start : start + size] for start in range(0, len(crops), size)]
        return np.vstack(
            [self._run(batch)[: len(batch)].reshape(len(batch), -1) for batch in batches]
        )

    def _run(self, crops: Sequence[np.ndarray]) -> np.ndarray:
        batch = np.zeros((self._fixed_batch or len(crops), *self._size[::-1], 3), np.float32)
        batch[: len(crops)] = [cv2.resize(crop, self._size)[..., ::-1] for crop in crops]
        batch = (batch - self._mean) / self._deviation
        if self._channels_first:
            batch = batch.transpose(0, 3, 1, 2)
        feed = {self._input_name: np.ascontiguousarray(batch, self._input_type)}
        return np.asarray(self._session.run(None, feed)[0], np.float32)

    def _read_input(self) -> None:
        inputs = self._session.get_inputs()
        if len(inputs) != 1:
            raise self._unsuitable(f"it has {len(inputs)} inputs, not one")
        source = inputs[0]
        shape = [axis if isinstance(axis, int) and axis > 0 else None for axis in source.shape]
        if len(shape) != 4 or 3 not in (shape[1], shape[3]):
            raise self._unsuitable(f"its input is {source.shape}, not [batch, 3, height, width]")
        if source.type not in _INPUT_TYPES:
            raise self._unsuitable(f"its input is a {source.type}, not floating point")
        self._input_name, self._input_type = source.name, _INPUT_TYPES[source.type]
        self._fixed_batch = shape[0]
        self._channels_first = shape[1] == 3
        height, width = shape[2:] if self._channels_first else shape[1:3]
        self._size = (width or _WIDTH, height or _HEIGHT)

    def _count_features(self) -> int:
        count = self._fixed_batch or 2
        try:
            output = self._run([np.full((8, 8, 3), 128, np.uint8)] * count)
        except Exception as error:  # onnxruntime's errors share no other base class
            raise self._unsuitable(f"a trial run failed: {_one_line(error)}") from error
        if output.shape[:1] != (count,) or sum(axis > 1 for axis in output.shape[1:]) != 1:
            raise self._unsuitable(
                f"its output for {count} crops is {list(output.shape)}, not one vector for each"
            )
        return output[0].size

    def _unsuitable(self, reason: str) -> ConfigError:
        return ConfigError(f"appearance.model {self._path} is not a ReID model: {reason}")


def _open_session(config: AppearanceConfig) -> Any:
    if not config.model:
        raise ConfigError("appearance.method onnx needs a file in appearance.model")
    path = Path(config.model).expanduser()
    if not path.is_file():
        raise ConfigError(f"appearance.model {config.model} is not a file")
    runtime = import_extra("onnxruntime", "onnx")
    providers = [name.strip() for name in config.providers.split(",")]
    available = runtime.get_available_providers()
    for name in providers:
        if name not in available:
            raise ConfigError(
                f"appearance.providers: this onnxruntime has no {name!r}, "
                f"only {', '.join(available)}"
            )
    options = runtime.SessionOptions()
    options.log_severity_level = 4  # errors arrive as exceptions; do not print them as well
    # By default its threads busy-wait between frames, on CPU that the robot needs.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return runtime.InferenceSession(str(path), options, providers=providers)
    except Exception as error:  # onnxruntime's errors share no other base class
        raise ConfigError(
            f"appearance.model {config.model} cannot be loaded as ONNX: {_one_line(error)}"
        ) from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
