"""What the parts of a tracker share in one frame: its detections, and the pairs being judged."""

from __future__ import annotations

from typing import Final

from ocsort_ros.tracking.appearance.embeddings import FrameEmbeddings
from ocsort_ros.tracking.box import Box
from ocsort_ros.tracking.detections import Detection, FrameInput
from ocsort_ros.tracking.state import State
from ocsort_ros.tracking.track import Track

ODDS_PER_IOU: Final = 15.0  # how log odds compare with affinities


class Pair:
    """A track and a detection that may be of one object.

    Attributes:
        track: The one.
        detection: The other.
        expected: The box at which the track is looked for.
        affinity: What the match is worth, in units of IoU.
        is_allowed: Whether it passes the gates.
        misfit: As on a `Track`, which takes this and the next two from its match.
        is_partial_across: Likewise.
        is_partial_down: Likewise.
    """

    def __init__(self, track: Track, detection: Detection, expected: Box, affinity: float) -> None:
        self.track = track
        self.detection = detection
        self.expected = expected
        self.affinity = affinity
        self.is_allowed = True
        self.misfit = 0.0
        self.is_partial_across = False
        self.is_partial_down = False

    def is_contested(self) -> bool:
        """Tell whether its track or its detection is in another of the pairs last ranked."""
        return self.track.ranking.count > 1 or self.detection.ranking.count > 1


def rank(pairs: list[Pair]) -> None:
    """Fill in the `ranking` of every track and detection that is in these pairs."""
    for pair in pairs:
        pair.track.ranking.clear()
        pair.detection.ranking.clear()
    for pair in pairs:
        pair.track.ranking.add(pair.affinity)
        pair.detection.ranking.add(pair.affinity)


class Matching:
    """One frame's association. Making it leaves every track without a match.

    Attributes:
        detections: Those that take part.
        has_labels: Whether the frame's input had any class.
        has_positions: Whether it had any position.
        embeddings: Those of the detections, if there are any.
    """

    def __init__(
        self, state: State, frame: FrameInput, detections: list[Detection], source: object
    ) -> None:
        self.detections = detections
        self.has_labels = frame.has_labels
        self.has_positions = frame.has_positions
        self.embeddings = None if source is None else FrameEmbeddings(source, len(detections))
        for column, detection in enumerate(detections):
            detection.column = column
        for row, track in enumerate(state.tracks):
            track.row = row
            track.was_just_seen = track.seen_detector_frame == state.cadence.frame - 1
            track.clear_match()

    def unmatched(self) -> list[Detection]:
        """Return the detections above the threshold that have no track so far."""
        return [each for each in self.detections if each.margin > 0 and not each.is_taken]

    def accept(self, pairs: list[Pair]) -> None:
        """Make matches of some pairs."""
        for pair in pairs:
            track = pair.track
            track.detection = pair.detection
            track.affinity = pair.affinity
            track.misfit = pair.misfit
            track.is_partial_across = pair.is_partial_across
            track.is_partial_down = pair.is_partial_down
            pair.detection.is_taken = True

    def undo(self, track: Track) -> None:
        """Undo a track's match, if it has one."""
        if track.detection is not None:
            track.detection.is_taken = False
        track.clear_match()


class Step:
    """Something that is done once a frame: a stage of the matching cascade, or an update."""

    def run(self, state: State, matching: Matching) -> None:
        """Do it. A stage matches some of the tracks and detections that are left."""
        raise NotImplementedError


class CostTerm:
    """Something that bears on a match. One that can rule a pair out is also called a gate."""

    def rate(self, state: State, matching: Matching, pairs: list[Pair]) -> None:
        """Change the affinities of some pairs, or whether they are allowed."""
        raise NotImplementedError
