"""Range from one camera: where a box's foot meets the floor, helped by the object's height.

The foot is a good guide nearby and a poor one towards the horizon, where a slight tilt moves it
far. The box's height is as good at any distance, once the object's height is known. So each track
learns its height from its best views of the floor and from what its kind usually measures.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.tracking.arrays import TINY, Floats, Labels
from ocsort_ros.world import shapes
from ocsort_ros.world.outlines import CENTRE, FOOT, TOP, Outlines

# A track's memory: weighted means of what its boxes showed, and the weights behind them.
_LOG_HEIGHT, _ASPECT, _WEIGHT, _PRECISION = range(MEMORY_ROWS := 4)

_TILT = 0.006  # rad: the error of the camera's mounting, and its rocking
_BEND = 0.0007  # rad per metre: the further off, the less the ground keeps to the robot's plane
_STEP = 0.04  # of the camera's height: kerbs, and the error of that height
_POSTURE = 0.03  # of a box's height, by which it differs from view to view
_ALOFT = 0.7  # of the way to the floor, beyond which a box's middle ray has passed the centre
_MEMORY_SECONDS = 2.0
_MAX_DOUBT = 0.35  # of a range; with more, there is none


def ranges(
    seen: Outlines, classes: Labels, to_ground: Floats, memory: Floats, seconds: Floats
) -> tuple[Floats, Floats, Floats]:
    """Estimate each centre's depth, which is NaN where the floor tells too little.

    Args:
        seen: The boxes.
        classes: Their tracks' classes.
        to_ground: 3x4, from the optical frame to one whose z = 0 is the floor.
        memory: (MEMORY_ROWS, N), zero for a new track. It is updated in place.
        seconds: Since each track's last update.

    Returns:
        The depths, their deviations as a share of them, and the metres by which each centre is
        behind the object's nearest point.
    """
    elevation = to_ground[2, :3].dot(seen.camera.origin) + to_ground[2, 3]
    x, y, z = to_ground[:, :3].dot(seen.rays.reshape(3, -1)).reshape(seen.rays.shape)
    level = np.hypot(x, y)
    drops = -z / level  # how far each ray falls in a metre over the floor
    foot, top = drops[FOOT], drops[TOP]
    span = abs(foot - top)
    stands = seen.has_foot & (foot > np.maximum(top, 0)) & (elevation > 0)

    by_foot = np.where(stands, elevation / foot, 1.0)
    tilt = (_TILT + _BEND * by_foot) * (foot + 1 / foot)
    foot_precision = np.where(stands, 1 / (tilt * tilt + _STEP**2), 0.0)
    shown = np.array([np.log(by_foot * span + TINY), seen.widths / seen.heights])
    _remember(memory, shown, foot_precision * seen.has_top, seconds)

    # Seen from above, a box spans the object's length as well as its height.
    posture = _POSTURE**2 + (np.maximum(top, 0) * memory[_ASPECT]) ** 2
    shape = shapes.believed(classes, memory[_ASPECT])
    heights, variance = _heights(memory, shape, posture)
    # With its foot out of view, only the part above or below the camera's level tells the range.
    part = np.where(seen.has_foot, heights, heights - elevation)
    by_height = part / (foot * seen.has_foot - top)
    usable = seen.has_top & (by_height > 0) & (stands | ~seen.has_foot)
    height_precision = usable * (part / heights) ** 2 / (variance + posture)

    # The height has drawn on the foot already, so the two do not add up to more certainty.
    precision = np.maximum(foot_precision, height_precision)
    share = height_precision**2 / (height_precision**2 + foot_precision**2)
    fronts = by_foot + share * np.where(usable, by_height - by_foot, 0.0)
    fronts[precision < _MAX_DOUBT**-2] = np.nan

    np.copyto(heights, fronts * span, where=memory[_PRECISION] < 1)  # never seen whole
    room = fronts * abs(foot / np.maximum(drops[CENTRE], TINY) - 1)  # until the ray is underground
    setbacks = np.minimum(shapes.setbacks(heights, memory[_ASPECT], shape[-1]), _ALOFT * room)
    return (fronts + setbacks) / level[CENTRE], precision**-0.5, setbacks


def _remember(memory: Floats, shown: Floats, precision: Floats, seconds: Floats) -> None:
    """Average the views. Their errors last, so many are no surer than the best of them."""
    memory[_WEIGHT:] *= np.exp(seconds / -_MEMORY_SECONDS)
    weight = precision + TINY
    memory[_WEIGHT] += weight
    memory[:_WEIGHT] += (shown - memory[:_WEIGHT]) * (weight / memory[_WEIGHT])
    np.maximum(memory[_PRECISION], weight, out=memory[_PRECISION])


def _heights(memory: Floats, shape: Floats, posture: Floats) -> tuple[Floats, Floats]:
    """Return each height and its logarithm's variance, over two cases: that shape, or any other."""
    means, variances = np.empty((2, 2, shape.shape[1]))
    means[0], means[1] = shape[0], shapes.ANYTHING.log_height
    variances[0], variances[1] = shape[1] ** 2 + posture, shapes.ANYTHING.spread**2

    surprises = memory[_LOG_HEIGHT] - means
    totals = variances + 1 / memory[_PRECISION]
    fits = np.exp(-0.5 * surprises * surprises / totals) / np.sqrt(totals)
    typical = shape[2] * fits[0]
    chance = typical / (typical + (1 - shape[2]) * fits[1] + TINY)

    gains = variances / totals
    means += gains * surprises
    variances -= gains * variances
    apart = means[0] - means[1]
    variance = variances[1] + chance * (variances[0] - variances[1] + (1 - chance) * apart * apart)
    return np.exp(means[1] + chance * apart), variance
