"""Those whom a target may be: a camera's tracks, or the objects of a fusion."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.basics.limits import TINY
from ocsort_ros.tracking.appearance.metric import Metric
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.world.objects.report import Objects

# Without a range, a box is taken to be of someone so tall, who is so far away. In metres.
_NOMINAL_HEIGHT, _NOMINAL_RANGE = 1.7, 4.0
_CLICK_METRES = 1.0  # beside an object, within which a click is on it


@dataclass(eq=False)
class Candidate:
    """One that is in sight.

    Attributes:
        serial: Of what bears the id. It stays when the id changes.
        track_ids: Its id among each camera's tracks in pixels, or 0.
        position: In metres, if it has a range.
        velocity: In m/s, likewise.
        box: As x1, y1, x2, y2, if it is a track.
        speed: Of that box across the picture, in px/s.
        detection: The row of that box's detection.
    """

    serial: int
    id: int
    label: str
    track_ids: list[int]
    position: Floats | None = None
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    box: Floats | None = None
    speed: float = 0.0
    detection: int = -1

    def distance(self, other: Candidate, seconds: float = 0.0) -> float:
        """Return the metres from the path that it would take in some time to another's place."""
        if self.position is not None and other.position is not None:
            offset, path = other.position - self.position, self.velocity * seconds
        elif self.box is not None and other.box is not None:
            ours, theirs = self.box[3] - self.box[1], other.box[3] - other.box[1]
            scale = _NOMINAL_HEIGHT / max(ours, theirs)
            across = (other.box[0] + other.box[2] - self.box[0] - self.box[2]) / 2
            offset = np.array([scale * across, _NOMINAL_RANGE * math.log(ours / theirs)])
            path = np.array([scale * self.speed * seconds, 0.0])
        else:
            return math.inf
        share = np.clip(offset @ path / (path @ path + TINY), 0, 1)
        return float(np.linalg.norm(offset - share * path))


class Looks(NamedTuple):
    """How the detections of a frame look.

    Attributes:
        metric: Which compares their embeddings.
        sample: Returns the embeddings of some detections, and the share of each that is covered.
    """

    metric: Metric
    sample: Callable[[Indices], tuple[Floats, list[float]]]


class Lineup(NamedTuple):
    """The candidates of one moment.

    Attributes:
        objects: Those in metres, hidden ones too, if they are followed.
        looks: If there is a picture.
        warp: The 3x3 motion of the pixels since the last moment, if it is known.
    """

    candidates: list[Candidate]
    objects: Objects | None = None
    looks: Looks | None = None
    warp: Floats | None = None

    def nearest(self, label: str) -> Candidate | None:
        """Return the nearest of a class, or of any. Without ranges, that is the tallest box."""
        view = self.objects.viewpoint if self.objects else None

        def remoteness(each: Candidate) -> tuple[int, float]:
            if view is not None and each.position is not None:
                return 0, float(np.linalg.norm(each.position - view.pose[:, 3]))
            return 1, 0.0 if each.box is None else each.box[1] - each.box[3]

        eligible = [each for each in self.candidates if label in ("", each.label)]
        return min(eligible, key=remoteness, default=None)

    def at_pixel(self, x: float, y: float) -> Candidate | None:
        """Return the one in whose box a pixel lies most centrally."""
        offsets = {}
        for each in self.candidates:
            if each.box is not None:
                middle, size = (each.box[:2] + each.box[2:]) / 2, each.box[2:] - each.box[:2]
                shares = abs((x, y) - middle) / size
                if shares.max() <= 0.5:
                    offsets[each] = math.hypot(*shares)
        return min(offsets, key=offsets.__getitem__, default=None)

    def at_place(self, place: Floats) -> Candidate | None:
        """Return the one who stands nearest to a point in the objects' frame, if near enough."""
        objects, distances = self.objects, {}
        assert objects is not None and objects.viewpoint is not None
        up = objects.viewpoint.up
        for each in self.candidates:
            if (row := objects.row(each.id)) is not None:
                offset = objects.positions[row] - place
                distance = float(np.linalg.norm(offset - up * (offset @ up)))
                if distance < max(_CLICK_METRES, objects.sizes[row, :2].max()):
                    distances[each] = distance
        return min(distances, key=distances.__getitem__, default=None)


def of_tracks(tracks: Tracks, objects: Objects | None) -> list[Candidate]:
    """Return a camera's tracks, with the places of those that are objects too."""
    candidates = []
    for at, number in enumerate(tracks.ids.tolist()):
        label = "" if tracks.classes[at] is None else str(tracks.classes[at])
        each = Candidate(tracks.serials.item(at), number, label, [number])
        each.box, each.speed = tracks.boxes[at], tracks.velocities.item(at, 0)
        each.detection = tracks.detection_indices.item(at)
        if objects is not None and (row := objects.row(number)) is not None:
            each.position, each.velocity = objects.positions[row], objects.velocities[row]
        candidates.append(each)
    return candidates


def of_objects(objects: Objects) -> list[Candidate]:
    """Return those of a fusion's objects that some camera sees."""
    columns = objects.classes, objects.track_ids, objects.positions, objects.velocities
    rows = zip(objects.ids.tolist(), objects.seconds_unseen, *columns, strict=True)
    return [
        Candidate(number, number, *rest)
        for number, unseen, *rest in rows
        if unseen <= HIDDEN_SECONDS
    ]
