"""The tracker of objects in metres, for one camera and for several.

A few times a second it also counts hits and misses, and learns about the cameras. More often would
cost much and tell little, as a detector's errors last for some frames.
"""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ocsort_ros.basics.limits import MAX_OBJECTS
from ocsort_ros.world.config import ObjectsConfig
from ocsort_ros.world.constants import WorldConstants
from ocsort_ros.world.geometry.vectors import minus, scaled
from ocsort_ros.world.objects import cameras, initiation, innovation, learning, shape, uncertainty
from ocsort_ros.world.objects.association import Association
from ocsort_ros.world.objects.cameras import ENDS, SIDES, CameraModel
from ocsort_ros.world.objects.existence import Existence
from ocsort_ros.world.objects.identity import Identities
from ocsort_ros.world.objects.imm import FilterBank
from ocsort_ros.world.objects.innovation import Innovation
from ocsort_ros.world.objects.localisation import Localisation
from ocsort_ros.world.objects.scan import Observation, Scan
from ocsort_ros.world.objects.tracked_object import STATES, STILL, CameraLink, TrackedObject
from ocsort_ros.world.range.measurement import BY_FLOOR, NO_RANGE, CameraFrame

SENSED_SECONDS: Final = 0.5  # for which a measured range stays good, and the floor is not asked
_COUNTING_SECONDS: Final = 0.19
_LEARNING_SECONDS: Final = 0.24  # at first, and up to five times as long once much is known
_SETTLED_LESSONS: Final = 100
_PROBATION_SECONDS: Final = 0.3  # so young an object with a track and no id is counted each moment
_HIDDEN_SECONDS: Final = 0.3  # unseen for so long at the last moment, an object is hidden
_BACKED_SECONDS: Final = 0.2  # within which another camera's measurement bears one out
_SLOW_SECONDS: Final = 0.12  # with less between frames, the tracks in pixels start soon enough
_TENTATIVE_SECONDS: Final = 1.0  # for which an object without an id may go unseen
_SETTLING_SECONDS: Final = 1.0  # the age from which an object's manoeuvres are its own
_TOLERANCE: Final = 3.0  # deviations, beyond which a usual size is taken less and less for true

Match = tuple[TrackedObject, Observation]


class ObjectTracker:
    """Follows objects through the frames of some cameras.

    Attributes:
        config: How long objects stay.
        bank: The objects, and their filters.
        cameras: What has been learned of each.
        identities: Their ids.
        localisation: The jumps of the robots that carry the cameras.
        scans: The latest moment's frames, with each observation's owner.
        now: The time of the states, in seconds.
        step: Since the moment before.
    """

    def __init__(
        self,
        count: int,
        config: ObjectsConfig,
        last_id: int = 0,
        constants: WorldConstants | None = None,
    ) -> None:
        self.config = config
        self.constants = constants or WorldConstants()
        self.bank = FilterBank(self.constants.dynamics)
        self.cameras = [CameraModel(at, count == 1, self.constants) for at in range(count)]
        self.identities = Identities(self.bank, self.constants, last_id)
        self.localisation = Localisation(self.bank)
        self.scans: list[Scan] = []
        self.now = 0.0
        self.step = 0.0
        self._existence = Existence(self.bank, self.constants.existence)
        self._counted_at = 0.0
        self._learned_at = 0.0
        self._lessons = 0

    def update(self, now: float, frames: dict[int, CameraFrame]) -> None:
        """Move on to a time, which is that of the newest of at most one frame for each camera."""
        with np.errstate(all="ignore"):
            self._predict(max(now, self.now))
            self.scans = self._scan(self.localisation.follow(frames))
            if self.scans:
                association = Association(self.bank, self.scans, self.now, self.constants)
                association.match([each for each in self.bank.objects if each.is_open])
                self._initiate(association)
                matches = self._matches()
                self._correct(association, matches)
                self._manage([match for match in matches if not match[0].is_deleted])
            for each in self.bank.objects:
                each.is_deleted = each.is_deleted or self._is_over(each)
            self.bank.drop_deleted()

    def is_shown(self, each: TrackedObject) -> bool:
        """Tell whether an object is confirmed, and taken to be there."""
        return each.id > 0 and each.existence > 0 and self._is_current(each) and not each.is_deleted

    def forget_tracks(self, camera: int) -> None:
        """Say that a camera's tracker has restarted, so that its ids mean something else now."""
        for each in self.bank.objects:
            each.links[camera].track_id = 0

    def _is_current(self, each: TrackedObject) -> bool:
        """Tell whether it was seen lately enough to be predicted, or to be taken to stand there."""
        is_still = each.mode_weights[STILL] > 0.5
        patience: float = self.config.still_seconds if is_still else self.config.predict_seconds
        return self.now - each.seen_at <= patience

    def _is_over(self, each: TrackedObject) -> bool:
        unseen = self.now - each.seen_at
        if each.id:
            return unseen > self.constants.identity.memory_seconds and not self._is_current(each)
        return each.existence < self.constants.existence.given_up or unseen > _TENTATIVE_SECONDS

    def _predict(self, now: float) -> None:
        for each in self.bank.objects:
            each.is_hidden = self.now - each.seen_at > _HIDDEN_SECONDS
        self.step, self.now = now - self.now, now
        self.identities.merges = []
        if self.step > 0 and self.bank.objects:
            self.bank.predict(self.step, self._usual_noise(ENDS), self._usual_noise(SIDES))
            self.bank.drop_deleted()

    def _usual_noise(self, part: int) -> float:
        return math.sqrt(
            sorted([each.noise[part] for each in self.cameras])[len(self.cameras) // 2]
        )

    def _scan(self, frames: dict[int, CameraFrame]) -> list[Scan]:
        """Bring the frames into the frame of the objects, and say which objects they may show."""
        newest_ns = max([0] + [frame.stamp_ns for frame in frames.values()])
        scans = [
            Scan(self.cameras[camera], frame, (newest_ns - frame.stamp_ns) / 1e9, self.bank.objects)
            for camera, frame in frames.items()
        ]
        for each in self.bank.objects:
            # What a slow camera saw in its last frame is current, however long ago that was.
            is_fresh = any(
                -math.inf < scan.camera.frame_at <= each.links[scan.camera.index].seen_at
                for scan in scans
            )
            each.is_open = is_fresh or self._is_current(each)
            each.is_open = each.is_open and each.existence > self.constants.existence.given_up
        for scan in scans:
            scan.camera.frame_at = self.now - scan.lag
            self.bank.up, self.bank.is_fixed = scan.up, scan.frame.viewpoint.is_fixed
        return scans

    def _initiate(self, association: Association) -> None:
        """Make objects of the observations that are left, and offer those to the other cameras."""
        while (room := MAX_OBJECTS - len(self.bank.objects)) > 0:
            # Two boxes of one frame are two objects, so a whole frame can start at once.
            seeds = max([self._seeds(scan) for scan in self.scans], key=_promise)[:room]
            if not seeds:
                return
            born, covariances, _ = initiation.objects_of(seeds, self.now)
            self._add(born, covariances)
            for each, seen in zip(born, seeds, strict=True):
                association.note_birth(each, seen)
            if len(self.scans) > 1:
                association.match([each for each in born if each.estimate.is_sound])

    def _seeds(self, scan: Scan) -> list[Observation]:
        is_early = self.step >= _SLOW_SECONDS and not scan.camera.is_alone
        least = self.constants.match.promising if is_early else 1.0
        return [
            each
            for each in scan.observations
            if each.owner is None and each.seen.source != NO_RANGE
            if each.seen.track_id or each.real_chance > least
        ]

    def _add(self, born: list[TrackedObject], covariances: np.ndarray) -> None:
        constants = self.constants.existence
        for each in born:
            each.existence = constants.at_birth
            each.links = [CameraLink(constants.visibility) for _ in self.cameras]
        sharpened = [(each, each.estimate) for each in self.bank.objects]
        self.bank.start(born, covariances)
        for each, estimate in sharpened:
            each.estimate = estimate

    def _matches(self) -> list[Match]:
        """Return each observation that has an object, the likeliest to be real last."""
        matches = [
            (each.owner, each)
            for scan in self.scans
            for each in scan.observations
            if each.owner is not None and each.owner.estimate.is_sound
        ]
        return sorted(matches, key=_real_chance)

    def _correct(self, association: Association, matches: list[Match]) -> None:
        """Update the filters and the records of the matched objects."""
        later: dict[TrackedObject, list[Observation]] = {}
        for owner, seen in matches:
            if not seen.is_first:
                later.setdefault(owner, []).append(seen)
            if seen.is_sensed:
                owner.sensed_at = self.now
        standing = [
            self._expectation(owner, seen[0])
            for owner, seen in later.items()
            if seen[0].scan.has_floor and self.now - owner.sensed_at > SENSED_SECONDS
        ]
        information = association.information(standing)
        if information is not None:
            self.bank.correct(information[..., :STATES], information[..., STATES])
        for owner, seen in matches:
            if not seen.is_first:
                shape.grow(owner, seen, len(later[owner]))
            self._record(owner, seen)
        for owner in later:
            shape.update_centre_offset(owner, self.step)
        if matches:
            self.bank.combine()
            self.bank.drop_deleted()

    def _expectation(self, owner: TrackedObject, seen: Observation) -> Innovation:
        """Return what the floor and an object's kind tell anew, since it was last seen."""
        residuals = innovation.expectations(seen, owner.estimate)
        share = min((self.now - owner.seen_at) / self.constants.floor.lasting_seconds, 1.0) + 1e-9
        misfit = 0.0  # of another height, it is of another shape too
        for each in residuals:
            if each.stray:
                misfit = min(
                    max(misfit, each.value * each.value / (each.variance * _TOLERANCE**2)), 1e3
                )
            each.variance *= (1 + misfit**4) / share
        return Innovation(owner.row, residuals, 0.0, 0.0)

    def _record(self, owner: TrackedObject, seen: Observation) -> None:
        scan, link = seen.scan, owner.links[seen.scan.camera.index]
        link.seen_at = self.now - scan.lag
        owner.seen_at = max(owner.seen_at, link.seen_at)
        owner.hits += 1
        owner.latest = seen.seen
        owner.viewed_from = scan.place
        if seen.seen.source >= BY_FLOOR:
            owner.ranged_at = self.now
        shape.note_roundness(owner, seen)
        self._existence.note_hit(owner, seen)
        self.identities.link(owner, seen)

    def _manage(self, matches: list[Match]) -> None:
        """Count hits and misses, learn, and give ids, if it is time to or an object is new."""
        now, scans = self.now, self.scans
        is_due = any(
            scan.camera.frame_at - scan.camera.counted_at >= _COUNTING_SECONDS for scan in scans
        )
        is_due = is_due or any(seen.is_first for _, seen in matches)
        for each in self.bank.objects:
            is_due = is_due or (
                not each.id and now - each.born_at < _PROBATION_SECONDS and each.has_track()
            )
        if is_due:
            for scan in scans if len(self.cameras) > 1 else []:
                scan.camera.follow(scan.frame.viewpoint)
            chances = self._existence.count(scans, now - self._counted_at)
            self._counted_at = now
            for scan in scans:
                scan.camera.counted_at = scan.camera.frame_at
            shape.reconsider(self.bank, matches, now)
            uncertainty.update_lasting_errors(matches, now)
            self._learn(matches, chances)
            if len(self.cameras) > 1:
                self.identities.merge_splits(now)
        for owner, seen in matches:
            if seen.scan.camera.is_alone and seen.seen.track_id:  # nothing could bear it out
                owner.existence = max(owner.existence, self.constants.existence.established)
        self.identities.confirm(scans, now, self.step)
        for owner, seen in matches:
            if seen.is_first and seen.is_sensed and not owner.id:
                self._guess_leap(owner)

    def _guess_leap(self, new: TrackedObject) -> None:
        """Add the hypothesis that a new object is the one whose track it has, and so fast."""
        holder = self.identities.disputed(new, self.scans)
        if holder is None or len(self.bank.objects) >= MAX_OBJECTS:
            return
        leap = minus(new.estimate.position, holder.estimate.position)
        velocity = scaled(leap, 1 / (new.seen_at - holder.seen_at + 1e-9))
        guess = new.twin(minus(velocity, scaled(holder.estimate.velocity, -1.0)))
        covariance = self.bank.covariances[new.row : new.row + 1].copy()
        covariance[:, 5:] = covariance[..., 5:] = 0
        self.bank.start([guess], covariance)

    def _learn(self, matches: list[Match], chances: list[float]) -> None:
        now, since = self.now, self.now - _BACKED_SECONDS
        if len(self.cameras) > 1:
            for owner, seen in matches:
                is_backed = owner.cameras_since(since) > 1
                weight = 1.0 if is_backed else min(2 * chances[owner.row], 1.0)
                seen.scan.camera.learn_backing(seen.seen, is_backed, weight)
            cameras.judge(self.cameras)
        sure = [
            (owner, seen) for owner, seen in matches if owner.existence > 0 and not seen.is_first
        ]
        interval = _LEARNING_SECONDS * (1 + 4 * min(self._lessons / _SETTLED_LESSONS, 1.0))
        if not sure or all(now - scan.camera.learned_at < interval for scan in self.scans):
            return
        learning.learn(
            self.bank, self.scans, sure, [owner.cameras_since(since) > 1 for owner, _ in sure]
        )
        settled = [owner for owner, _ in sure if now - owner.born_at > _SETTLING_SECONDS]
        self.bank.learn_agility(settled, now - self._learned_at)
        self._learned_at = now
        self._lessons += 1
        for scan in self.scans:
            scan.camera.learned_at = now


def _promise(seeds: list[Observation]) -> float:
    return sum([each.real_chance for each in seeds])


def _real_chance(match: Match) -> float:
    return match[1].real_chance
