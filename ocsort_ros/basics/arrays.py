"""Array types, and the two ways in which a box is written.

Inside the tracker a set of boxes is a (4, N) array, so that each coordinate is one contiguous
row. *Corners* are x1, y1, x2, y2. *Extents* are centre x, centre y, width, height.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocsort_ros.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Labels = NDArray[Any]

TINY = 1e-30  # added to a divisor that may be zero

_TO_EXTENTS = np.array([[0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [-1, 0, 1, 0], [0, -1, 0, 1]])
_TO_CORNERS = np.array([[1, 0, -0.5, 0], [0, 1, 0, -0.5], [1, 0, 0.5, 0], [0, 1, 0, 0.5]])


def as_floats(name: str, values: ArrayLike) -> Floats:
    """View or convert an argument as an array of floats.

    Raises:
        InputError: It holds something else.
    """
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error


def any_of(mask: Mask) -> bool:
    """Do as `mask.any()` in a tenth of its time. An update asks about ten times."""
    return True in mask.tobytes()


def all_of(mask: Mask) -> bool:
    """Do as `mask.all()`, likewise."""
    return False not in mask.tobytes()


def to_extents(corners: Floats) -> Floats:
    """Convert corners to extents."""
    return _TO_EXTENTS.dot(corners)


def to_corners(extents: Floats) -> Floats:
    """Convert extents to corners."""
    return _TO_CORNERS.dot(extents)


def unit(vectors: Floats) -> Floats:
    """Scale (2, N) vectors to length one. Zero stays zero."""
    return vectors / (np.hypot(vectors[0], vectors[1]) + TINY)
