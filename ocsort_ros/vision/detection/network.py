"""A detector's ONNX file, as it declares itself and as it runs."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.framing import Size
from ocsort_ros.vision.onnx_session import FLOAT_TYPES, fixed_axes, one_line, open_session

ROLE = "the detector"

_SIZES, _MASK = "orig_target_sizes", "pixel_mask"  # what some models take beside the picture
_SUPPORTED = (
    "Ultralytics' YOLO and RT-DETR, YOLOv5, YOLOX, RT-DETR, D-FINE and Hugging Face's DETR family, "
    "exported for one picture at a time (see docs/models.md)"
)


class Network:
    """A model that takes one picture.

    Attributes:
        file: Where it is.
        size: The picture's, if the model takes only one.
        outputs: Their names.
        metadata: The file's. Values that are Python literals, as Ultralytics' are, are parsed.
        providers: The execution providers that it runs on.

    Raises:
        InputError: It cannot be loaded, or it takes something else than a picture.
    """

    def __init__(self, file: Path, config: NetworkConfig) -> None:
        self.file = file
        self._session = open_session(file, ROLE, config.providers, "detector", config.threads)
        self.outputs = [each.name for each in self._session.get_outputs()]
        self.providers: list[str] = self._session.get_providers()
        texts = self._session.get_modelmeta().custom_metadata_map
        self.metadata = {key: _literal(text) for key, text in texts.items()}

        self._inputs = {each.name: each for each in self._session.get_inputs()}
        pictures = [each for name, each in self._inputs.items() if name not in (_SIZES, _MASK)]
        shape = fixed_axes(pictures[0]) if len(pictures) == 1 else []
        if len(shape) != 4 or shape[0] not in (1, None) or shape[1] not in (3, None):
            raise self.refusal("it does not take one picture, as [1, 3, height, width]")
        if pictures[0].type not in FLOAT_TYPES:
            raise self.refusal(f"its input is a {pictures[0].type}, not floating point")
        self._picture = pictures[0]
        height, width = shape[2:]
        self.size: Size | None = (width, height) if width and height else None

    @property
    def takes_sizes(self) -> bool:
        """Whether the model is told the size to give its boxes in."""
        return _SIZES in self._inputs

    def last_axis(self, output: str) -> int | None:
        """Return the length of an output's last axis, if the file states it."""
        return fixed_axes(self._session.get_outputs()[self.outputs.index(output)])[-1]

    def run(
        self, tensor: np.ndarray, outputs: Sequence[str], filled: Size | None = None
    ) -> list[np.ndarray]:
        """Return the named outputs for a prepared picture, as float32.

        Args:
            tensor: The picture.
            outputs: Their names.
            filled: How much of it is not padding, from its top left corner; by default all.

        Raises:
            InputError: The model has failed.
        """
        height, width = tensor.shape[2:]
        feed = {self._picture.name: tensor.astype(FLOAT_TYPES[self._picture.type], copy=False)}
        if self.takes_sizes:
            kind = np.int32 if self._inputs[_SIZES].type == "tensor(int32)" else np.int64
            feed[_SIZES] = np.array([[width, height]], kind)
        if _MASK in self._inputs:
            _, rows, columns = fixed_axes(self._inputs[_MASK])  # the model scales it
            right, bottom = filled or (width, height)
            down = np.linspace(0, height, rows or height, endpoint=False) < bottom
            across = np.linspace(0, width, columns or width, endpoint=False) < right
            feed[_MASK] = np.outer(down, across).astype(np.int64)[None]
        try:
            return [np.asarray(each, np.float32) for each in self._session.run(outputs, feed)]
        except Exception as error:  # onnxruntime's errors share no other base class
            raise InputError(
                f"{ROLE} {self.file} failed on an input of {width}x{height}: {one_line(error)}"
            ) from error

    def refusal(self, reason: str) -> ConfigError:
        """Return the error for a model of no known layout, with its shapes."""
        inputs, outputs = (
            ", ".join(f"{each.name} {each.shape}".replace("'", "") for each in tensors)
            for tensors in (self._session.get_inputs(), self._session.get_outputs())
        )
        return ConfigError(
            f"{ROLE} {self.file} cannot be used: {reason}. It takes {inputs or 'nothing'} and "
            f"gives {outputs}. Supported are {_SUPPORTED}"
        )


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return text
