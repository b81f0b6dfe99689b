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
_USUAL_HEIGHT = -2  # its row among the residuals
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

    vague = np.zeros((len(seen), STATES))
    vague[:, POSITION] = (sightings.points[seen] ** 2).sum(axis=1, keepdims=True)
    vague[:, SIZE] = guesses[:, SIZE] ** 2
    before = np.eye(STATES) * vague[:, None]
    if applies.any():
        expected = Expectations.of(batch, seen, guesses)
        expected.stray[is_guessed] = 0
        alone, residuals = residuals, _with(residuals, expected, table, applies)
        # What is not as tall as its kind is not of its kind's shape either.
        if (is_unusual := _errors(residuals, before)[:, _USUAL_HEIGHT] != 0).any():
            applies[is_unusual, 1:] = False
            residuals = _with(alone, expected, table, applies)
    errors = _errors(residuals, before)
    moves, table.covariances = residuals.information(errors).posterior(before)
    table.states = guesses + moves
    table.states[:, SIZE] = np.maximum(table.states[:, SIZE], guesses[:, SIZE] / 4)

    table.sensed_at[is_sensed], table.roundness[is_sensed, 1] = batch.now, _FIRST_VIEW
    table.roundness[is_sensed, 0] = np.fmax(sightings.roundness[seen[is_sensed]], 0)
    table.centre_offsets = sightings.sizes[seen, 2] * table.states[:, HEIGHT] / guesses[:, HEIGHT]
    table.centre_offsets[is_sensed] = sightings.sizes[seen[is_sensed], 2]
    motion.start(table, batch.setting)
    return table, ~((errors != 0) & (residuals.cut < KNOWN_CUT)).any(axis=1)


def _errors(residuals: Residuals, covariances: Floats) -> Floats:
    chances = residuals.cut, residuals.stray
    return outliers.snoop(residuals.values, residuals.covariances(covariances), *chances)[1]


def _with(
    residuals: Residuals, expected: Expectations, table: ObjectTable, applies: Mask
) -> Residuals:
    """Add what is expected of things on the floor, where (P, 3) of it applies."""
    (count, first), scales = residuals.values.shape, applies / np.sqrt(table.areas)[:, None]
    noise = np.zeros((count, first + 3, first + 3))
    noise[:, :first, :first] = residuals.noise
    variances = np.where(applies, expected.variances * scales**2, 1)
    noise[:, first:, first:] = np.eye(3) * variances[:, None]
    # One box can show that a foot is hidden only by its width, which is known of people only. It
    # cannot show that of a top at all: the object is rather lower than usual.
    cut = np.concatenate([residuals.cut, np.zeros((count, 3))], axis=1)
    is_person = table.kinds == PERSON
    is_nameless = np.array([not name or name.isdigit() for name in table.classes], bool)
    has_width = applies[:, 2] & (expected.stray[:, 2] > 0) & (is_person | is_nameless)
    is_open = applies[:, 0] & (cut[:, FOOT] < KNOWN_CUT)
    cut[is_open, FOOT] = (np.maximum(cut[:, FOOT], _HIDDEN_FOOT * is_person) * has_width)[is_open]
    cut[cut[:, TOP] < KNOWN_CUT, TOP] = 0
    return residuals._replace(
        values=np.concatenate([residuals.values, expected.residuals * scales], axis=1),
        matrices=np.concatenate(
            [residuals.matrices, expected.matrices * scales[..., None]], axis=1
        ),
        noise=noise,
        cut=cut,
        stray=np.concatenate([residuals.stray * ~applies[:, :1], expected.stray], axis=1),
    )
