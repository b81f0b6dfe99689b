"""Finds the constraints that an object does not fit, as when furniture hides a part of it.

The method is Baarda's data snooping. Each residual is compared with what all of the others predict
for it. The one that is likeliest to be an outlier is dropped, and so on until none is.
"""

from __future__ import annotations

import math

import numpy as np

from ocsort_ros.basics.arrays import TINY, Floats

_CUT_SPAN, _STRAY_SPAN = 0.8, 1.5  # over how many of an object's sizes outliers are spread
_MAX_DROPS = 4
_ROOT_TAU = math.sqrt(math.tau)


def snoop(
    residuals: Floats, covariances: Floats, cut: Floats, stray: Floats
) -> tuple[Floats, Floats]:
    """Judge P sets of K residuals, which are in units of their objects' sizes.

    Args:
        residuals: (P, K), positive where an object reaches beyond an edge.
        covariances: (P, K, K), if none is an outlier.
        cut: (P, K) chances that a residual is far too high, as something hides the rest.
        stray: (P, K) chances that it is far off to either side.

    Returns:
        Each set's log likelihood, with its outliers counted as such; and (P, K) errors, which say
        by how much each outlier was off, and are zero for the rest.
    """
    precisions, fitting = np.linalg.inv(covariances), (1 - cut) * (1 - stray) / _ROOT_TAU
    scaled = (precisions @ residuals[..., None])[..., 0]
    likelihoods = (np.log(fitting) - scaled * residuals / 2).sum(axis=1)
    likelihoods -= np.linalg.slogdet(covariances)[1] / 2
    errors, rows = np.zeros(residuals.shape), np.arange(len(residuals))
    odds = np.array([cut, stray]) / fitting
    for _ in range(_MAX_DROPS):
        roots = np.sqrt(np.maximum(precisions.diagonal(0, 1, 2), TINY))
        deviations = scaled / roots
        beyond = 0.5 + 0.5 * np.tanh(0.85 * deviations)  # nearly the normal distribution's
        ratios = odds[0] * beyond / np.hypot(_CUT_SPAN * roots, _ROOT_TAU)
        ratios += odds[1] / np.hypot(_STRAY_SPAN * roots, _ROOT_TAU)
        gains = np.log(ratios) + deviations * deviations / 2  # minus infinity if it cannot be one
        gain = gains.max(axis=1)
        if not len(at := (gain > 0).nonzero()[0]):
            break
        rows, worst = rows[at], gains[at].argmax(axis=1)
        column = precisions[at, worst] / roots[at, worst, None]
        likelihoods[rows] += gain[at]
        errors[rows, worst] = deviations[at, worst] / roots[at, worst] + TINY
        scaled = scaled[at] - column * deviations[at, worst, None]
        precisions = precisions[at] - column[..., None] * column[:, None]
        is_kept = errors[rows] == 0
        scaled, odds = scaled * is_kept, odds[:, at] * is_kept
    return likelihoods, errors
