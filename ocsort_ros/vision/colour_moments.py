"""The default's appearance descriptor: colour moments of a box, stripe by stripe.

It reads 256 pixels of each box. Colours are logarithms over the picture's own brightness, so
a change of light or exposure moves them little.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.vision.picture import Picture

_STRIPES, _ROWS, _COLUMNS = 8, 32, 8  # the stripes, and the grid of samples in a box
_PER_STRIPE = _ROWS * _COLUMNS // _STRIPES
_DARK = 0.04  # of the picture's brightness; added before the logarithm, to quieten noise
# From the logarithms of blue, green and red to a luminance and two chromas.
_OPPONENTS = np.array([[1 / 3, 0, 5], [1 / 3, -5, -5], [1 / 3, 5, 0]], np.float32)
_BACKGROUND_VARIANCE = 0.35**2  # of a colour that is the same as one at the box's side
_BACKGROUND_WEIGHT = 0.15
_ANCHOR = 3.0  # a constant feature, by which scaling a vector to unit length loses nothing

_DOWN, _ACROSS = ((np.arange(count) + 0.5) / count for count in (_ROWS, _COLUMNS))
_CENTRE_WEIGHTS = np.exp(-0.5 * ((_ACROSS - 0.5) / 0.14) ** 2).astype(np.float32)


def colour_moments(picture: Picture, boxes: np.ndarray) -> np.ndarray:
    """Return each stripe's mean colour and deviation of luminance; zeros for an unusable box.

    Raises:
        ImageError: The picture cannot be decoded.
    """
    width, height = picture.size
    last = np.array([width, height, width, height]) - 1
    boxes = np.fmin(np.fmax(np.concatenate([boxes.reshape(-1, 4), [last * (0, 0, 1, 1)]]), 0), last)
    sizes = boxes[:, 2:] - boxes[:, :2]
    columns = (boxes[:, :1] + sizes[:, :1] * _ACROSS + 0.5).astype(np.intp)
    rows = (boxes[:, 1:2] + sizes[:, 1:] * _DOWN + 0.5).astype(np.intp)
    samples = picture.sample(rows[:, :, None], columns[:, None]).astype(np.float32)
    brightness = np.float32(samples[-1].sum() / samples[-1].size + 1)
    colours = np.log(samples[:-1].reshape(-1, 3) / brightness + np.float32(_DARK)).dot(_OPPONENTS)
    colours = colours.reshape(-1, _COLUMNS, 3)

    # The sides of a box show mostly background, and so does whatever has their colour.
    offsets = colours - colours[:, :1], colours - colours[:, -1:]
    left, right = (np.einsum("ijk,ijk->ij", each, each) for each in offsets)
    background = np.exp(np.minimum(left, right) * np.float32(-0.5 / _BACKGROUND_VARIANCE))
    weights = (_CENTRE_WEIGHTS * (1 + _BACKGROUND_WEIGHT - background)).reshape(-1, 1, _PER_STRIPE)
    weights /= weights.sum(2, keepdims=True)

    colours = colours.reshape(-1, _PER_STRIPE, 3)
    means = weights @ colours
    deviations = np.sqrt(weights @ (colours[..., :1] - means[..., :1]) ** 2)
    vectors = np.full((len(boxes) - 1, 4 * _STRIPES + 1), _ANCHOR)
    vectors[:, 1:] = np.concatenate([means, deviations], axis=2).reshape(-1, 4 * _STRIPES)
    return vectors * (sizes[:-1, :1] * sizes[:-1, 1:] > 0)
