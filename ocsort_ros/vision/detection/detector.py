"""The detector: a picture in, boxes with scores and class names out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.vision.detection.class_names import chosen_classes, class_names
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.detr_layouts import detr_layout
from ocsort_ros.vision.detection.framing import Placement
from ocsort_ros.vision.detection.layout import Layout
from ocsort_ros.vision.detection.network import ROLE, Network
from ocsort_ros.vision.detection.outputs import Candidates
from ocsort_ros.vision.detection.yolo_layouts import yolo_layout
from ocsort_ros.vision.model_files import find_model
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import Picture

MAX_BOXES = 300  # in a picture, which is the exporters' own limit
_MAX_CANDIDATES = 3000  # bounds the time of the suppression, which grows with their square
_MIN_SIDE = 0.1  # px; less is what remains of a box in the padding
_TRIAL_SHAPE = (360, 640, 3)


class Found(NamedTuple):
    """What is in a picture, with the highest score first.

    Attributes:
        boxes: (N, 4) as x1, y1, x2, y2, within the picture.
        scores: From 0 to 1.
        classes: Names, or numbers as text where the model has no names.
    """

    boxes: Floats
    scores: Floats
    classes: list[str]


class Detector:
    """An ONNX model of any supported layout. It is tried once, so that a bad one fails at start.

    Attributes:
        network: The model.
        layout: What it was recognised as.

    Raises:
        InputError: The model is missing or of no known layout, or the settings do not fit it.
    """

    def __init__(self, config: NetworkConfig) -> None:
        if not config.model:
            raise ConfigError(f"{ROLE} needs a model: an ONNX file, or a name on Hugging Face")
        self._min_score = config.min_score
        self.network = Network(find_model(config.model, ROLE), config)
        self.layout = _recognise(self.network, config.side)
        self._names = class_names(self.network.file, self.layout)
        self._chosen = chosen_classes(config.classes, self._names, self.network.file)
        self._try_out()

    def __str__(self) -> str:
        size = " at {}x{}".format(*self.network.size) if self.network.size else ""
        return f"{self.layout.name}{size}, on {self.network.providers[0]}"

    def __call__(self, picture: Picture) -> Found:
        """Find the objects.

        Raises:
            ImageError: The picture cannot be read.
            InputError: The model has failed on it.
        """
        found, placement = self._candidates(picture.bgr(), self._min_score)
        if self._chosen:
            found = found.only(np.isin(found.labels, self._chosen))
        found = found.only(np.argsort(-found.scores, kind="stable")[:_MAX_CANDIDATES])
        if self.layout.nms_iou:
            found = found.only(_unsuppressed(found, self.layout.nms_iou))
        boxes = placement.to_picture(found.boxes.astype(float), picture.size)
        kept = np.flatnonzero((boxes[:, 2:] - boxes[:, :2] > _MIN_SIDE).all(axis=1))[:MAX_BOXES]
        names = [self._names.get(label) or str(label) for label in found.labels[kept].tolist()]
        return Found(boxes[kept], found.scores[kept].astype(float), names)

    def _candidates(self, bgr: np.ndarray, least: float) -> tuple[Candidates, Placement]:
        tensor, placement = self.layout.framing.prepare(bgr)
        batches = self.network.run(tensor, self.layout.outputs, placement.scaled)
        outputs = [batch[0] for batch in batches]
        with np.errstate(all="ignore"):  # what is not finite is dropped
            found = self.layout.read(outputs, placement.canvas, least)
        return found.only(np.isfinite(found.boxes).all(axis=1)), placement

    def _try_out(self) -> None:
        """Make sure that the outputs are what their shapes or names suggest."""
        try:
            found, _ = self._candidates(np.full(_TRIAL_SHAPE, 128, np.uint8), -np.inf)
        except InputError:
            raise
        except (ValueError, IndexError, cv2.error) as error:
            raise self.network.refusal(f"it does not run as {self.layout.name} does") from error
        if found.boxes.shape[1:] != (4,) or (abs(found.scores - 0.5) > 0.501).any():
            raise self.network.refusal(f"read as {self.layout.name}, it gives no boxes and scores")


def _recognise(network: Network, side: int) -> Layout:
    if side and network.size and side != max(network.size):
        raise ConfigError(
            "{} {} takes only {}x{}, so its side cannot be {}: export it again at that size".format(
                ROLE, network.file, *network.size, side
            )
        )
    layout = detr_layout(network, side) or yolo_layout(network, side)
    if layout is None:
        raise network.refusal("its outputs fit no known layout")
    return layout


def _unsuppressed(found: Candidates, iou: float) -> np.ndarray:
    """Return the rows that non-maximum suppression keeps, within each class."""
    if not len(found.boxes):
        return np.empty(0, int)
    boxes = found.boxes.astype(float)
    apart = found.labels[:, None] * (np.ptp(boxes) + 1)  # so that no two classes overlap
    rectangles = np.hstack([boxes[:, :2] + apart, boxes[:, 2:] - boxes[:, :2]])
    kept = cv2.dnn.NMSBoxes(rectangles.tolist(), found.scores.tolist(), 0, iou)
    return np.array(kept, int).ravel()
