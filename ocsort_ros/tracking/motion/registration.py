"""Point-set registration: the similarity that takes most of some boxes onto others, by RANSAC."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ocsort_ros.basics.arrays import Floats

TOLERANCE = 0.25  # box sizes, in place and in size, within which one box explains another
_LEAD = 2.2  # times the support of no motion, that a motion must have
_NEARLY = 0.8  # of the best support, with which a smaller motion is preferred
# These bound the work.
_MOST_VOTERS = 16
_MOST_PROPOSERS = 6
_MOST_CHOICES = 24  # the boxes nearest to each voter

Points = NDArray[np.complex128]


@np.errstate(all="ignore")
def register(ours: Floats, theirs: Floats) -> tuple[complex, complex] | None:
    """Return the motion that takes most of our boxes onto theirs, if there is one.

    Boxes are (4, N) rows of x, y, width and height. The motion is a factor and a shift: it takes
    the point x + iy to the factor times that, plus the shift.
    """
    ours = ours[:, :: 1 + ours.shape[1] // _MOST_VOTERS]
    starts, count = _points(ours), ours.shape[1]
    nearest = np.abs(_points(theirs) - starts[:, None]).argsort(1)[:, :_MOST_CHOICES]
    ends, growth = _points(theirs)[nearest], np.log(theirs[2:, nearest] / ours[2:, :, None])
    factors, shifts, fitted = _proposals(starts, ends, growth)

    # From here on, the axes are the proposals, the voters and their choices.
    misses = ends - (factors[:, None] * starts + shifts[:, None])[..., None]
    sides = TOLERANCE * ours[2:, :, None]
    votes = 1 - (misses.real / sides[0]) ** 2 - (misses.imag / sides[1]) ** 2
    zooms = np.log(np.abs(factors))[:, None, None]
    alike = (np.abs(growth[0] - zooms) < TOLERANCE) & (np.abs(growth[1] - zooms) < TOLERANCE)
    votes = np.where(alike & (votes > 0), votes, 0.0).max(2)
    support = votes.sum(1) - fitted

    # Among evenly spaced objects several motions fit, and the smallest is the likeliest.
    lengths = np.abs((factors[:, None] - 1) * starts + shifts[:, None]).sum(1)
    best = np.where(support >= _NEARLY * support.max(), lengths, np.inf).argmin()
    agreeing = np.count_nonzero(votes[best]) - fitted[best]
    if agreeing <= max(min(count, theirs.shape[1]) / 2, 1) or support[best] <= _LEAD * support[0]:
        return None
    return complex(factors[best]), complex(shifts[best])


def _proposals(starts: Points, ends: Points, growth: Floats) -> tuple[Points, Points, Floats]:
    """Return the factors and shifts worth a try, and how many more points each was fitted to.

    The first is no motion. A pan takes one box to any other of its size. A zoom or a roll takes two
    boxes to those nearest to them.
    """
    some = slice(None, None, 1 + len(starts) // _MOST_PROPOSERS)
    pans = (ends - starts[:, None])[some][np.abs(growth[:, some]).max(0) < TOLERANCE]
    partners = np.roll(np.arange(len(starts)), len(starts) // 2)
    factors = (ends[:, 0] - ends[partners, 0]) / (starts - starts[partners])
    sound = np.abs(np.log(np.abs(factors))) < 1
    shifts = (ends[:, 0] - factors * starts)[sound]
    fitted = np.repeat([0.0, 1.0], [1 + len(pans), len(shifts)])
    factors = np.concatenate([np.ones(1 + len(pans)), factors[sound]])
    return factors, np.concatenate([[0], pans, shifts]), fitted


def _points(extents: Floats) -> Points:
    return extents[0] + 1j * extents[1]
