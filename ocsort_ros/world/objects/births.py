"""Makes an object of a single sighting."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world.frustums import FOOT, LEFT, RIGHT, TOP
from ocsort_ros.world.objects import motion, outliers
from ocsort_ros.world.objects.measurement import Measurements, Residuals
from ocsort_ros.world.objects.standing import Expectations
from ocsort_ros.world.objects.table import MIN_SIZE, POSITION, SIZE, STATES, ObjectTable
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import CUT_BY_IMAGE, HEIGHT, KNOWN_CUT, WIDTH
from ocsort_ros.world.size_priors import PERSON, SLENDER_ASPECT

_HIDDEN_FOOT = 0.2  # the chance that someone is first seen behind furniture
_LOST_EDGE = 3.0  # sizes, as a deviation
_FIRST_VIEW = 1e-3  # marks a roundness as measured, and weighs nothing against the first view


def objects_of(measured: Measurements, seen: Indices, cameras: int) -> tuple[ObjectTable, Mask]:
    """Return an object for each of some sightings alone, and whether all went as expected."""
    batch, sightings = measured.batch, measured.batch.sightings
    table, is_sensed = ObjectTable.blank(len(seen), cameras), batch.is_sensed[seen]
    table.kinds, table.classes = sightings.kinds[seen], sightings.classes[seen]
    table.viewed_from, table.born_at = batch.places[seen], batch.now - batch.lags[seen]
    table.fitted_at[:], guesses = batch.now, table.states
    guesses[:, POSITION] = table.viewed_from + sightings.points[seen]
    guesses[:, SIZE] = np.maximum(sightings.sizes[seen, :2], MIN_SIZE)
    # Of someone who is too near for the floor to tell, there is only the width to go by.
    is_guessed = sightings.sources[seen] == Source.SIZE
    guesses[is_guessed, HEIGHT] = guesses[is_guessed, WIDTH] / SLENDER_ASPECT
    residuals = measured.compare(seen, guesses, sightings.sizes[seen, 2])
    for end in (TOP, FOOT):
        is_lost = is_guessed & (sightings.cut_chances[seen, end] >= CUT_BY_IMAGE)
        residuals.noise[is_lost, end, end] += _LOST_EDGE**2

    # With a sensor's range, the usual size only stands in for what is cut off.
    applies = np.repeat(~is_sensed[:, None], 3, axis=1)
    is_cut = (sightings.cut_chances[seen] > KNOWN_CUT) & (table.kinds[:, None] == PERSON)
    applies[:, 1:] |= is_cut[:, [TOP, LEFT]] | is_cut[:, [FOOT, RIGHT]]
    if applies.any():
        expected = Expectations.of(batch, seen, guesses)
        expected.stray[is_guessed] = 0
        residuals = _with(residuals, expected, np.sqrt(table.areas), applies)

    vague = np.zeros((len(seen), STATES))
    vague[:, POSITION] = (sightings.points[seen] ** 2).sum(axis=1, keepdims=True)
    vague[:, SIZE] = guesses[:, SIZE] ** 2
    before, chances = np.eye(STATES) * vague[:, None], (residuals.cut, residuals.stray)
    errors = outliers.snoop(residuals.values, residuals.covariances(before), *chances)[1]
    moves, table.covariances = residuals.information(errors).posterior(before)
    table.states = guesses + moves
    table.states[:, SIZE] = np.maximum(table.states[:, SIZE], guesses[:, SIZE] / 4)

    table.sensed_at[is_sensed], table.roundness[is_sensed, 1] = batch.now, _FIRST_VIEW
    table.roundness[is_sensed, 0] = np.fmax(sightings.roundness[seen[is_sensed]], 0)
    table.centre_offsets = sightings.sizes[seen, 2] * table.states[:, HEIGHT] / guesses[:, HEIGHT]
    table.centre_offsets[is_sensed] = sightings.sizes[seen[is_sensed], 2]
    motion.start(table, batch.setting)
    return table, ~((errors != 0) & (residuals.cut < KNOWN_CUT)).any(axis=1)


def _with(residuals: Residuals, expected: Expectations, sizes: Floats, applies: Mask) -> Residuals:
    """Add what is expected of things on the floor, where (P, 3) of it applies."""
    (count, first), scales = residuals.values.shape, applies / sizes[:, None]
    noise = np.zeros((count, first + 3, first + 3))
    noise[:, :first, :first] = residuals.noise
    variances = np.where(applies, expected.variances * scales**2, 1)
    noise[:, first:, first:] = np.eye(3) * variances[:, None]
    # One box can show that a foot is hidden only by its width, which is known of few things. It
    # cannot show that of a top at all: the object is rather lower than usual.
    cut = np.concatenate([residuals.cut, np.zeros((count, 3))], axis=1)
    is_open, has_width = applies[:, 0] & (cut[:, FOOT] < KNOWN_CUT), expected.stray[:, 2] > 0
    cut[is_open, FOOT] = (np.maximum(cut[:, FOOT], _HIDDEN_FOOT) * has_width)[is_open]
    cut[cut[:, TOP] < KNOWN_CUT, TOP] = 0
    return residuals._replace(
        values=np.concatenate([residuals.values, expected.residuals * scales], axis=1),
        matrices=np.concatenate(
            [residuals.matrices, expected.matrices * scales[..., None]], axis=1
        ),
        noise=noise,
        cut=cut,
        stray=np.concatenate([residuals.stray, expected.stray], axis=1),
    )
