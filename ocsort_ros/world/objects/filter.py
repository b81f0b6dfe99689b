"""The steps of one moment: predict, match, start new objects, and correct.

A few times a second there is also an audit: it counts hits and misses, and learns about the
cameras. More often would cost much and tell little, as a detector's errors last for some frames.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.world.config import ObjectsConfig
from ocsort_ros.world.frustums import LEFT, RIGHT
from ocsort_ros.world.hazards import Hazards
from ocsort_ros.world.localisation import Localisation
from ocsort_ros.world.objects import biases, motion, presence, recovery, shapes
from ocsort_ros.world.objects.association import Association
from ocsort_ros.world.objects.batch import Batch
from ocsort_ros.world.objects.cameras import CameraModels
from ocsort_ros.world.objects.measurement import ENDS, SIDES, Measurements
from ocsort_ros.world.objects.standing import Expectations
from ocsort_ros.world.objects.table import (
    MANOEUVRING,
    POSITION,
    STILL,
    ObjectTable,
    position_variances,
)
from ocsort_ros.world.ranging import Source
from ocsort_ros.world.sightings import CUT_BY_IMAGE, RANGE, CameraFrame

MAX_OBJECTS = 4000
GIVEN_UP = -5.0  # the log odds of presence below which nothing is matched to an object
_AUDIT_SECONDS, _LEARNING_SECONDS = 0.19, 0.24
_PROBATION_SECONDS = 0.3  # so young an object with a track and no id is audited at every moment
_HIDDEN_SECONDS = 0.3  # unseen for so long at the last moment, an object is hidden
_VAGUE_METRES = 0.5  # the deviation of a hidden object's place
_SENSED_SECONDS = 0.5  # over a shorter gap in a sensor's ranges, the floor is not asked
_BACKED_SECONDS = 0.2  # within which another camera's sighting bears one out
_SLOW_SECONDS = 0.12  # with less between frames, the trackers in pixels find new objects in time
_PROMISING = 0.45  # the chance of being real from which a box without a track may start an object
_PARTLY_CUT = 0.1  # sizes
_CALM, _AGILE = 0.04, 0.14  # the shares of their time for which objects manoeuvre
_AGILITY_SECONDS, _SETTLING_SECONDS = 3.0, 1.0  # over which that is averaged, and from which age


class Matches(NamedTuple):
    """What became of a batch.

    Attributes:
        frames: Its frames, by camera.
        batch: Their sightings.
        owners: (M,), each one's row in the table, or -1.
        is_first: (M,), whether it started that object.
        is_audit: Whether the presence of the objects has been counted.
    """

    frames: Mapping[int, CameraFrame]
    batch: Batch
    owners: Indices
    is_first: Mask
    is_audit: bool


class ObjectFilter:
    """Follows objects through the frames of some cameras. Its owner names and removes them.

    Call its methods with NumPy's warnings off.

    Args:
        cameras: How many there are.
        config: How long objects stay.
        link_odds: The log odds that it adds to a match if a track in pixels has its id still.
        only_tracks: Whether only a box that has such a track may start an object.

    Attributes:
        table: The objects.
        cameras: What has been learned of each.
        localisation: The jumps of the robots that carry them.
        hazards: What they detect, and no object stands for.
        now: The time of the states, in seconds.
    """

    def __init__(
        self, cameras: int, config: ObjectsConfig, link_odds: float, only_tracks: bool
    ) -> None:
        self.table, self.cameras = ObjectTable.blank(0, cameras), CameraModels(cameras, link_odds)
        self.config, self.now, self._manoeuvres = config, 0.0, _CALM
        self.localisation, self.hazards = Localisation(), Hazards()
        self._only_tracks, self._serial = only_tracks, 0
        self._setting = motion.Setting(np.zeros(3), True)
        self._audited_at = np.full(cameras, -math.inf)  # the time of each one's frame then
        self._learned_at = np.zeros(cameras)
        self._counted_at = self._step = 0.0

    @property
    def is_current(self) -> Mask:
        """Which objects were seen lately enough to be predicted, or to be taken to stand there."""
        table, config = self.table, self.config
        is_still = table.mode_weights[:, STILL] > 0.5
        patience = np.where(is_still, config.still_seconds, config.predict_seconds)
        return self.now - table.seen_at <= patience

    @property
    def agility(self) -> float:
        """From 0 if the objects have lately kept their velocities, to 1 if they often change."""
        return min(max((self._manoeuvres - _CALM) / (_AGILE - _CALM), 0.0), 1.0)

    @property
    def _is_vague(self) -> Mask:
        """Which objects have been hidden for too long to be known again by a single box.

        What comes back starts a new object, whose height and velocity then tell whose id is due.
        """
        variances = position_variances(self.table.covariances)
        return self.table.is_hidden & (variances > _VAGUE_METRES**2)

    def predict(self, now: float) -> None:
        """Move on to a time."""
        table, seconds = self.table, now - self.now
        table.is_hidden, self.now = self.now - table.seen_at > _HIDDEN_SECONDS, now
        self._step = seconds
        self.localisation.correction = None
        if seconds > 0 and len(table):
            jitter = np.sqrt(
                np.sort(self.cameras.noise, axis=0)[len(self.cameras) // 2, [ENDS, SIDES]]
            )
            motion.predict(table, seconds, jitter, self.agility, self._setting)

    def update(self, frames: Mapping[int, CameraFrame], lags: Floats) -> Matches:
        """Take frames that are some seconds older than the states."""
        table, cameras = self.table, self.cameras
        frames = self.localisation.follow(frames, table)
        batch = Batch(frames, lags, self.now, cameras.turns if len(cameras) > 1 else None)
        measured, self._setting = Measurements(batch, cameras.noise), batch.setting
        association = Association(table, measured, cameras.link_odds)
        # What a slow camera saw in its last frame is current, however long ago that was.
        is_fresh = (table.seen_by >= self._audited_at).any(
            axis=1, where=self._audited_at > -math.inf
        )
        is_open = (self.is_current | is_fresh & self._only_tracks) & (table.presence > GIVEN_UP)
        association.match((is_open & (self._only_tracks or ~self._is_vague)).nonzero()[0])

        known, real = len(table), cameras.real_chances(batch)
        is_due = (self.now - lags - self._audited_at[batch.frame_cameras]).max() >= _AUDIT_SECONDS
        may_start = batch.sightings.ids > 0
        if self._step >= _SLOW_SECONDS and not self._only_tracks:
            may_start |= real > _PROMISING
        association.start_new(
            may_start & (batch.sightings.sources > Source.NONE), real, MAX_OBJECTS
        )
        table.serials[known:] = self._serial + 1 + np.arange(len(table) - known)
        self._serial += len(table) - known
        presence.start(table, known)

        matched = (association.owners >= 0).nonzero()[0]
        if len(later := matched[~association.is_first[matched]]):
            self._correct(batch, association, later)
        self._record(batch, association, matched, real)
        shapes.reshape(table, self._step)
        is_young = (table.ids == 0) & (self.now - table.born_at < _PROBATION_SECONDS)
        if is_audit := bool(is_due or len(table) > known or table.links[is_young].any()):
            is_open = np.append(is_open, np.ones(len(table) - known, bool))
            self._audit(measured, association, matched, is_open)
        return Matches(frames, batch, association.owners, association.is_first, is_audit)

    def note_hazards(self, matches: Matches, is_shown: Mask) -> None:
        """Take note of the sightings for which no shown object stands.

        An object whose range was not measured lately may be far off, so it stands for nothing.
        """
        is_placed = is_shown & (self.now - self.table.ranged_at <= _SENSED_SECONDS)
        has_range = matches.batch.sightings.sources > Source.NONE
        owners = matches.owners  # -1 picks the False that is appended
        is_accounted_for = np.append(is_shown, False)[owners] & has_range
        is_accounted_for |= np.append(is_placed, False)[owners]
        for camera, frame in matches.frames.items():
            self.hazards.add(
                camera, frame, is_accounted_for[matches.batch.cameras == camera], self.now
            )

    def _correct(self, batch: Batch, association: Association, later: Indices) -> None:
        table, information, owners = self.table, association.information, association.owners
        has_floor = np.array([bool(each.ground_frame) for each in batch.viewpoints])
        is_unsensed = self.now - table.sensed_at > _SENSED_SECONDS
        is_unsensed[owners[later[batch.is_sensed[later]]]] = False
        standing = later[has_floor[batch.frames[later]] & is_unsensed[owners[later]]]
        if len(standing):
            rows, first = np.unique(owners[standing], return_index=True)
            expected = Expectations.of(batch, standing[first], table.states[rows])
            more = expected.information(self.now - np.maximum(table.seen_at, table.born_at)[rows])
            information.matrices[rows] += more.matrices
            information.vectors[rows] += more.vectors
        motion.correct(table, information)
        recovery.grow(table, batch, association, later)
        motion.combine(table)

    def _record(
        self, batch: Batch, association: Association, matched: Indices, real: Floats
    ) -> None:
        table, seen = self.table, batch.sightings
        matched = matched[real[matched].argsort(kind="stable")]  # the best has the last word
        rows, cameras = association.owners[matched], batch.cameras[matched]
        table.found_at[rows[table.is_hidden[rows]]] = self.now
        table.hits += np.bincount(rows, minlength=len(table))
        table.seen_by[rows, cameras] = self.now - batch.lags[matched]
        table.seen_at = table.seen_by.max(axis=1)
        table.ranged_at[rows[seen.sources[matched] >= Source.FLOOR]] = self.now
        table.classes[rows], table.kinds[rows] = seen.classes[matched], seen.kinds[matched]
        table.scores[rows], table.doubts[rows] = seen.scores[matched], seen.doubts[matched]
        table.viewed_from[rows] = batch.places[matched]
        is_cut = association.errors[matched, :RANGE] > _PARTLY_CUT
        is_hidden = is_cut & (seen.cut_chances[matched] < CUT_BY_IMAGE)
        presence.note_hits(
            table, rows, cameras, real[matched], seen.ids[matched] > 0, np.any(is_hidden, axis=1)
        )
        self._link(rows, cameras, seen.ids[matched])

        if (is_sensed := batch.is_sensed[matched]).any():
            table.sensed_at[rows[is_sensed]], shown = self.now, seen.roundness[matched]
            is_round = np.isfinite(shown) & ~is_cut[:, LEFT] & ~is_cut[:, RIGHT]
            shapes.add_roundness(table, rows[is_round], shown[is_round])

    def _link(self, rows: Indices, cameras: Indices, ids: Indices) -> None:
        """Tie tracks in pixels to their objects. With several cameras, untie them from others."""
        table, is_tracked = self.table, ids > 0
        rows, cameras, ids = rows[is_tracked], cameras[is_tracked], ids[is_tracked]
        if len(self.cameras) > 1:
            holders, at = (table.links[:, cameras] == ids).nonzero()
            is_named = table.ids[holders] > 0
            self.cameras.learn_links(cameras[at[is_named]], (holders == rows[at])[is_named])
            is_taken = table.ids[rows[at]] > 0
            table.links[holders[is_taken], cameras[at[is_taken]]] = 0
        table.links[rows, cameras] = ids

    def _audit(
        self, measured: Measurements, association: Association, matched: Indices, is_open: Mask
    ) -> None:
        table, models, batch, owners = self.table, self.cameras, measured.batch, association.owners
        cameras, seconds = batch.frame_cameras, self.now - self._counted_at
        is_hit = table.seen_by[:, cameras] > self._audited_at[cameras]
        self._audited_at[cameras], self._counted_at = self.now - batch.frame_lags, self.now
        if len(models) > 1:
            models.forget_poses(models.coverage.follow(batch))
        presence.let_pass(table, seconds)
        chances = presence.count(table, batch, owners, models, is_hit, is_open)
        if not len(matched):
            return
        recovery.reconsider(table, measured, association, matched)
        rows = owners[matched]
        biases.update(table, rows, batch, matched, models.noise[batch.cameras[matched], SIDES])

        views = (self.now - table.seen_by < _BACKED_SECONDS).sum(axis=1)
        is_backed = views[rows] > 1
        if len(models) > 1:
            models.learn_backing(
                batch, matched, is_backed, np.minimum(is_backed + 2 * chances[rows], 1)
            )
        is_sure = (table.presence[rows] > 0) & ~association.is_first[matched]
        is_due = self.now - self._learned_at[cameras].min() >= _LEARNING_SECONDS
        if is_due and len(seen := matched[is_sure]):
            seconds, self._learned_at[cameras] = self.now - self._learned_at.max(), self.now
            rows = rows[is_sure]
            residuals = measured.compare(seen, table.states[rows], table.centre_offsets[rows])
            weights = residuals.weights(association.errors[seen])
            models.learn_noise(batch.cameras[seen], residuals, weights, table.covariances[rows])
            if (is_shared := is_backed[is_sure]).any():
                weights *= is_shared[:, None, None]
                models.learn_angles(batch, seen, table.states[rows, POSITION], residuals, weights)
            if len(rows := rows[self.now - table.born_at[rows] > _SETTLING_SECONDS]):
                share = min(seconds / _AGILITY_SECONDS, 1)
                self._manoeuvres += share * (
                    table.mode_weights[rows, MANOEUVRING].mean() - self._manoeuvres
                )
