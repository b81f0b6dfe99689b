"""One frame in, tracks out: the path that the node and every offline command share."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.errors import InputError
from ocsort_ros.events.candidates import Looks
from ocsort_ros.settings import Settings
from ocsort_ros.tracking.appearance.metric import reduced
from ocsort_ros.tracking.box import covered_shares, from_corners
from ocsort_ros.tracking.motion.compensation import as_homography
from ocsort_ros.tracking.tracker import Embeddings, Tracker
from ocsort_ros.tracking.tracks import Tracks
from ocsort_ros.vision.appearance import make_embedder
from ocsort_ros.vision.camera_motion import CameraMotion
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture, ImageError, Picture
from ocsort_ros.world.geometry.rig import Rig


@dataclass(frozen=True, eq=False)
class Frame:
    """The detections of one moment, and whatever else is known about it.

    Attributes:
        stamp: In seconds.
        boxes: (N, 4) as x1, y1, x2, y2.
        scores: One per box.
        classes: One per box, with "" for no class.
        picture: The camera's image.
        warp: Stored camera motion, for `camera_motion.method` `file`.
        embeddings: Stored appearance vectors, for `appearance.method` `file`.
        positions: (N, 3) in metres, with NaN where unknown.
        is_restart: Whether time has jumped back before it.
        ignored: The rows of the boxes that a zone shuts out.
    """

    stamp: float
    boxes: Floats
    scores: Floats
    classes: Sequence[str] | None = None
    picture: Picture | None = None
    warp: Floats | None = None
    embeddings: Floats | None = None
    positions: Floats | None = None
    is_restart: bool = False
    ignored: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """What became of a frame.

    Attributes:
        frame: The input.
        tracks: The confirmed tracks seen in it.
        warp: The 3x3 camera motion that was applied, if any.
        image_error: Why the picture could not be used, if it could not.
        turn_error: Why camera motion could not be had from TF, if it could not.
    """

    frame: Frame
    tracks: Tracks
    warp: Floats | None
    image_error: str | None = None
    turn_error: str | None = None


class Pipeline:
    """Camera motion, appearance and tracking, as the settings ask for them.

    Attributes:
        rig: The camera's calibration and transforms, for whoever has them to fill in.

    Raises:
        InputError: The appearance model is missing or unsuitable.
    """

    def __init__(self, settings: Settings, last_id: int = 0) -> None:
        self.settings = settings
        self.tracker = Tracker(settings.tracker, last_id=last_id)
        self.counts: Counter[str] = Counter()
        self.rig = Rig()
        self._camera = _make_camera_motion(settings)
        self._embedder = make_embedder(settings.appearance)
        self._image_error: str | None = None
        self._turn_error: str | None = None
        self._decoded: tuple[Picture, Picture] | None = None  # the latest JPEG, and its pixels
        self._unpictured = 0  # frames since the latest picture
        self._unapplied: Floats | None = None  # the camera's motion over frames that were refused

    @property
    def needs_pictures(self) -> bool:
        """Whether pictures, or just their size, can change the tracks."""
        return bool(self._camera or self._embedder or self.settings.detector.has_own_size)

    @property
    def needs_rig(self) -> bool:
        """Whether the calibration and the transforms can change the tracks."""
        return self.settings.camera_motion.method == "tf"

    @property
    def notice(self) -> str | None:
        """Something about the settings that the user should hear once."""
        if self.settings.preset == "deep_ocsort" and self.settings.appearance.method == "histogram":
            return (
                "deep_ocsort is using colour histograms for appearance; "
                "set appearance.model to an ONNX ReID model to use that instead"
            )
        return None

    def step(self, frame: Frame) -> Result:
        """Track one frame. A bad picture is counted and tracking goes on without it.

        Raises:
            InputError: The frame is beyond the tracker's limits. The next one can follow.
        """
        self._image_error = self._turn_error = None
        warp = self._warp(frame)
        if self._unapplied is not None:
            warp = self._unapplied if warp is None else warp @ self._unapplied
        self._unapplied = warp
        detections, embeddings = (frame.boxes, frame.scores, frame.classes), self._embeddings(frame)
        tracks = self.tracker.update(
            *detections, frame.stamp, warp, embeddings, frame.positions, frame.ignored
        )
        self._unapplied = None
        self.counts["frames"] += 1
        self.counts["pictures"] += frame.picture is not None
        self.counts["warps"] += warp is not None
        return Result(frame, tracks, warp, self._image_error, self._turn_error)

    def looks(self, frame: Frame) -> Looks | None:
        """Return how a tracked frame's detections look, if that is known. No track is changed."""
        source, metric = self._embeddings(frame), self.tracker.metric
        if source is None or metric is None:
            return None

        def sample(indices: Indices) -> tuple[Floats, list[float]]:
            vectors = source(indices) if callable(source) else np.asarray(source)[indices]
            strong = frame.boxes[frame.scores > self.tracker.score_threshold].tolist()
            ours, theirs = (
                [from_corners(*box) for box in each]
                for each in (frame.boxes[indices].tolist(), strong)
            )
            return reduced(np.nan_to_num(vectors).astype(float)), covered_shares(ours, theirs)

        return Looks(metric, sample)

    def prepare(self, picture: Picture) -> None:
        """Estimate camera motion for a picture whose detections are still to come."""
        if self._camera:
            with contextlib.suppress(ImageError):  # `step` meets it again, and reports it
                self._camera.prepare(picture)

    def reset(self) -> None:
        """Forget all tracks and the last picture. Ids keep counting up."""
        self.tracker.reset()
        self._unapplied = None
        if self._camera:
            self._camera.reset()

    def reconfigure(self, settings: Settings) -> None:
        """Carry on with the same tracks under settings that differ only in live parameters.

        Raises:
            InputError: They cannot be applied. The running settings stay.
        """
        self.tracker.reconfigure(settings.tracker)
        if settings.camera_motion != self.settings.camera_motion:
            self._camera = _make_camera_motion(settings)
            self.rig.forget_orientation()
        self.settings = settings

    def _warp(self, frame: Frame) -> Floats | None:
        if self.settings.camera_motion.method == "file":
            return None if frame.warp is None else as_homography(frame.warp)
        if self._camera is None:
            return self._turn(frame) if self.needs_rig else None
        self._unpictured = self._unpictured + 1 if frame.picture is None else 0
        # Over a longer gap in the pictures, the tracks have followed the camera by themselves.
        if self._unpictured > 1 or frame.is_restart:
            self._camera.reset()
        if frame.picture is None:
            return None
        failures = self._camera.failures
        try:
            return self._camera.estimate(self._as_transported(frame.picture), frame.boxes)
        except ImageError as error:
            self._image_error = str(error)
            return None
        finally:
            self.counts["warp_failures"] += self._camera.failures - failures

    def _turn(self, frame: Frame) -> Floats | None:
        if frame.is_restart:
            self.rig.forget_orientation()
        try:
            return self.rig.warp(self.settings.world, round(frame.stamp * 1e9))
        except InputError as error:
            self._turn_error = str(error)
            return None

    def _as_transported(self, picture: Picture) -> Picture:
        """Give a recording's JPEG the very pixels that a node on raw images would get from it."""
        if self.settings.image_transport != "raw" or not isinstance(picture, EncodedPicture):
            return picture
        if self._decoded is None or self._decoded[0] is not picture:
            self._decoded = picture, ArrayPicture(picture.bgr())
        return self._decoded[1]

    def _embeddings(self, frame: Frame) -> Embeddings | None:
        if self.settings.appearance.method == "file":
            return frame.embeddings
        embedder, picture = self._embedder, frame.picture
        if embedder is None or picture is None:
            return None

        def embed(indices: Indices) -> Floats:
            self.counts["crops"] += len(indices)
            try:
                return embedder(self._as_transported(picture), frame.boxes[indices])
            except InputError as error:
                self._image_error = str(error)
                return np.empty((len(indices), 0))

        return embed


def _make_camera_motion(settings: Settings) -> CameraMotion | None:
    from_pictures = settings.camera_motion.method not in ("none", "file", "tf")
    return CameraMotion(settings.camera_motion) if from_pictures else None
