"""Appearance embeddings of detections: the interface, and the colour histogram."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ocsort_ros.vision.colour_moments import colour_moments
from ocsort_ros.vision.config import AppearanceConfig
from ocsort_ros.vision.geometry import pixel_boxes
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.picture import Picture
from ocsort_ros.vision.reid_model import ReidModel

_STRIPES = 4  # from top to bottom, so that a red coat differs from red trousers
_HUES = 12
_GREYS = 6
_SAMPLE = (16, 32)  # px, the width and height at which colours are counted
# A box's sides show mostly background.
_COLUMN_WEIGHTS = np.hanning(_SAMPLE[0] + 2)[1:-1]


@dataclass(frozen=True)
class Embedder:
    """Turns boxes in a picture into vectors of unit length.

    Attributes:
        describe: Maps one or more BGR crops to a row of features each.
        dimensions: The length of such a row.
    """

    describe: Callable[[Sequence[np.ndarray]], np.ndarray]
    dimensions: int

    def __call__(self, picture: Picture, boxes: np.ndarray) -> np.ndarray:
        """Return (N, D) float32 embeddings, with zeros where a box has nothing to describe.

        Raises:
            ImageError: The picture cannot be decoded.
        """
        embeddings = np.zeros((len(boxes), self.dimensions), np.float32)
        if not len(boxes):
            return embeddings
        pixels = picture.bgr()
        crops = {
            row: pixels[top:bottom, left:right]
            for row, (left, top, right, bottom) in enumerate(pixel_boxes(boxes, pixels))
            if right > left and bottom > top
        }
        if crops:
            embeddings[list(crops)] = self.describe(list(crops.values()))
        embeddings[~np.isfinite(embeddings).all(axis=1)] = 0.0
        return embeddings / np.maximum(np.linalg.norm(embeddings, axis=1, keepdims=True), 1e-12)


def make_embedder(config: AppearanceConfig) -> Callable[[Picture, np.ndarray], np.ndarray] | None:
    """Return the embedder for a method that looks at pictures, else None.

    Raises:
        InputError: onnxruntime is missing, or the model is missing or unsuitable.
    """
    if config.method == "moments":
        return colour_moments
    if config.method == "histogram":
        return Embedder(_colour_histograms, _STRIPES * (_HUES + _GREYS))
    if config.method == "onnx":
        model = ReidModel(config)
        return Embedder(model, model.dimensions)
    return None


def _colour_histograms(crops: Sequence[np.ndarray]) -> np.ndarray:
    """Count hues and greys in stripes. The roots make a cosine the Bhattacharyya coefficient."""
    samples = np.vstack([cv2.resize(crop, _SAMPLE) for crop in crops])
    hue, saturation, value = np.moveaxis(cv2.cvtColor(samples, cv2.COLOR_BGR2HSV_FULL) / 256, 2, 0)
    colourful = np.minimum(4 * saturation * value, 1.0)  # the hue of a dull pixel is noise
    stripe = np.arange(len(samples))[:, None] * _STRIPES // _SAMPLE[1]
    hues = _soft_counts(stripe, hue * _HUES, colourful, _HUES)
    greys = _soft_counts(stripe, value * (_GREYS - 1), 1 - colourful, _GREYS)
    return np.sqrt(np.hstack([hues, greys])).reshape(len(crops), -1)


def _soft_counts(
    stripe: np.ndarray, position: np.ndarray, weight: np.ndarray, bins: int
) -> np.ndarray:
    """Share each pixel between its two nearest bins, so that a slight change counts slightly."""
    lower = position.astype(int)
    upper_share = position - lower
    weight = weight * _COLUMN_WEIGHTS
    counts = np.zeros((stripe.max() + 1) * bins)
    for index, share in ((lower, 1 - upper_share), ((lower + 1) % bins, upper_share)):
        counts += np.bincount(
            (stripe * bins + index).ravel(), (weight * share).ravel(), len(counts)
        )
    return counts.reshape(-1, bins)
