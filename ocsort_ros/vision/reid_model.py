"""A re-identification network in an ONNX file, run by onnxruntime."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ocsort_ros.errors import ConfigError
from ocsort_ros.vision.config import AppearanceConfig
from ocsort_ros.vision.model_files import find_model
from ocsort_ros.vision.onnx_session import FLOAT_TYPES, fixed_axes, one_line, open_session
from ocsort_ros.vision.opencv import cv2

_BATCH = 16  # crops, where the model leaves it open; bounds memory in a crowd
_HEIGHT, _WIDTH = 256, 128  # px, where the model leaves them open; the usual size in ReID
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
        if not config.model:
            raise ConfigError("appearance.method onnx needs a file in appearance.model")
        self._path = config.model
        file = find_model(config.model, "appearance.model")
        self._session = open_session(file, "appearance.model", config.providers, "onnx")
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
        shape = fixed_axes(source)
        if len(shape) != 4 or 3 not in (shape[1], shape[3]):
            raise self._unsuitable(f"its input is {source.shape}, not [batch, 3, height, width]")
        if source.type not in FLOAT_TYPES:
            raise self._unsuitable(f"its input is a {source.type}, not floating point")
        self._input_name, self._input_type = source.name, FLOAT_TYPES[source.type]
        self._fixed_batch = shape[0]
        self._channels_first = shape[1] == 3
        height, width = shape[2:] if self._channels_first else shape[1:3]
        self._size = (width or _WIDTH, height or _HEIGHT)

    def _count_features(self) -> int:
        count = self._fixed_batch or 2
        try:
            output = self._run([np.full((8, 8, 3), 128, np.uint8)] * count)
        except Exception as error:  # onnxruntime's errors share no other base class
            raise self._unsuitable(f"a trial run failed: {one_line(error)}") from error
        if output.shape[:1] != (count,) or sum(axis > 1 for axis in output.shape[1:]) != 1:
            raise self._unsuitable(
                f"its output for {count} crops is {list(output.shape)}, not one vector for each"
            )
        return output[0].size

    def _unsuitable(self, reason: str) -> ConfigError:
        return ConfigError(f"appearance.model {self._path} is not a ReID model: {reason}")
