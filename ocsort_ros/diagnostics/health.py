"""Looks at what goes through the tracker, and says in plain words what seems wrong with it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator

import numpy as np

from ocsort_ros.basics.arrays import Floats, Indices
from ocsort_ros.basics.limits import MAX_TRACKS
from ocsort_ros.diagnostics.boxes import BoxSpread, Untracked, UntrackedWatch, explain
from ocsort_ros.diagnostics.finding import Finding
from ocsort_ros.messages.message import Kind
from ocsort_ros.pipeline import Pipeline, Result

LARGE_IMAGES_REMEDY = (
    "start the camera's publisher with the profile config/fastdds_large_images.xml, or use "
    "image_transport:=compressed (see 'Large images' in docs/node.md)"
)
Size = tuple[int, int]  # width and height
_MIN_EVIDENCE = 5  # frames or detections, below which a share of them means little
_BATCH_FRAMES = 32  # frames are examined together, as NumPy's cost is per call
_NOTABLE_OFFSET_SECONDS = 0.001
_MAX_CAMERAS = 8  # frame ids remembered on each input


class Health:
    """Counts and checks of one pipeline's input, in constant memory.

    Attributes:
        counts: Running totals of what the pipeline does not count itself.
        offset_seconds: The latest detections' stamp minus that of the nearest image.
        advisor: Gives a remark on an input that is lacking, from the topics that there are, or "".
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.counts: Counter[str] = Counter()
        self.offset_seconds: float | None = None
        self.advisor: Callable[[Kind], str] = lambda kind: ""
        self._pipeline = pipeline
        self._batch: list[tuple[Floats, Floats, Indices, Floats]] = []
        self._causes: dict[str, str] = {}
        self._lacks: dict[str, tuple[Finding, str]] = {}
        self._forgotten: Counter[str] = Counter()
        self._top_score = -math.inf
        self._watch = UntrackedWatch()
        self._untracked: Untracked | None = None  # the latest
        self._spread: BoxSpread | None = None  # of the latest image's size
        self._frame_ids: dict[str, deque[str]] = defaultdict(lambda: deque(maxlen=_MAX_CAMERAS))

    def observe(self, result: Result, offset_seconds: float | None = None) -> None:
        """Take note of a tracked frame, and of how far its stamp was from the nearest image's."""
        frame, tracks = result.frame, result.tracks
        self._batch.append((frame.boxes, frame.scores, tracks.ids, tracks.boxes))
        if len(self._batch) >= _BATCH_FRAMES:
            self._examine_batch()
        if untracked := self._watch.observe(frame, tracks):
            self.counts["untracked"] += 1
            self._untracked = untracked
        if offset_seconds is not None:
            self.offset_seconds = offset_seconds
            self.counts["offset_frames"] += abs(offset_seconds) > _NOTABLE_OFFSET_SECONDS
        if result.image_error is not None:
            self.refuse("bad_images", result.image_error)
        if result.turn_error is not None:
            words = f"have no camera motion from TF: {result.turn_error}"
            self.lack(Finding("no_turn", words, lacks=Kind.TRANSFORMS), among="frames")

    def observe_image(self, size: Size) -> None:
        """Take note of an image that arrived, whether or not it will be used."""
        self.counts["images"] += 1
        self.observe_size(size)

    def observe_size(self, size: Size) -> None:
        """Take note of the size of the image that the boxes should fit."""
        if self._spread is None or self._spread.image_size != size:
            self._examine_batch()
            self._spread = BoxSpread(size)

    def observe_frame_id(self, source: str, frame_id: str) -> None:
        """Take note of the frame id in a message of "detections" or of "images"."""
        recent = self._frame_ids[source]
        if recent and frame_id == recent[-1]:
            return
        if frame_id in recent:
            self.counts[f"mixed_{source}"] += 1
            self._causes[f"mixed_{source}"] = f"{recent[-1][:40]!r} and {frame_id[:40]!r}"
        recent.append(frame_id)

    def refuse(self, key: str, cause: object) -> None:
        """Count one of the "bad_messages", "bad_images" and so on, and keep its cause."""
        self.counts[key] += 1
        self._causes[key] = str(cause)

    def lack(self, finding: Finding, among: str = "") -> None:
        """Count a frame that went without something.

        Args:
            finding: Whose text goes on from "12 frames".
            among: The count, if any, of which such frames must be a fifth to be worth a finding.
        """
        self.counts[finding.key] += 1
        self._lacks[finding.key] = finding, among

    def excuse(self) -> None:
        """Let `findings` pass over what the frames so far have lacked."""
        for key in self._lacks:
            self._forgotten[key] = self.counts[key]

    def totals(self) -> Counter[str]:
        """Return every count since the start: these, the pipeline's and the tracker's."""
        self._examine_batch()
        return self.counts + self._pipeline.counts + self._pipeline.tracker.counts

    def forget(self) -> None:
        """Let `findings` judge only what comes from now on."""
        self._forgotten = self.totals()
        self._top_score = -math.inf

    def findings(self) -> list[Finding]:
        """Return what seems wrong since the start, or since `forget`."""
        counts = self.totals() - self._forgotten
        checks = (self._refusals, self._scores, self._boxes, self._headers, self._images)
        found = [Finding(*each) for check in checks for each in check(counts)]
        for key, (finding, among) in self._lacks.items():
            if counts[key] >= max(_MIN_EVIDENCE, counts[among] / 5):
                finding = finding._replace(text=f"{counts[key]} frames {finding.text}")
                found.append(finding.advised(self.advisor(finding.lacks) if finding.lacks else ""))
        return found

    def _examine_batch(self) -> None:
        if not self._batch:
            return
        boxes, scores, ids, tracked = map(np.concatenate, zip(*self._batch, strict=True))
        self._batch.clear()
        finite = np.isfinite(scores) & np.isfinite(boxes).all(axis=1)
        boxes, scores = boxes[finite], scores[finite]
        self._top_score = scores.max(initial=self._top_score)
        self.counts["detections"] += len(scores)
        tests = {
            "confident_detections": scores > self._pipeline.tracker.score_threshold,
            "scores_above_one": scores > 1.5,
            "unit_boxes": (abs(boxes) <= 1.5).all(axis=1),
        }
        if self._spread:
            self._spread.add(ids, tracked)
            outside = (boxes[:, :2] >= self._spread.image_size) | (boxes[:, 2:] <= 0)
            tests["outside_boxes"] = outside.any(axis=1)
        self.counts.update({name: int(passed.sum()) for name, passed in tests.items()})

    def _refusals(self, counts: Counter[str]) -> Iterator[tuple[str, str]]:
        texts = {
            "bad_messages": "{} detection messages were skipped: {}",
            "bad_images": "{} images could not be used, and tracking went on without them: {}",
            "bad_depths": "{} depth images could not be used: {}",
            "bad_transforms": "{} TF messages were skipped: {}",
            "rejected_detections": "{} detections were dropped for a NaN or infinite value or a "
            "size of zero or less: check how the detector fills bbox and score",
            "refused_births": f"{{}} tracks were not started, as {MAX_TRACKS} are alive: set a "
            "higher tracker.score_threshold, or keep lost tracks for less long",
        }
        for key, text in texts.items():
            if counts[key]:
                yield key, text.format(counts[key], self._causes.get(key))

    def _scores(self, counts: Counter[str]) -> Iterator[tuple[str, str]]:
        total, threshold = counts["detections"], self._pipeline.tracker.score_threshold
        is_learned = self._pipeline.settings.tracker.score_threshold < 0  # and suits any scale
        if (
            self._untracked
            and counts["untracked"]
            and (is_learned or counts["confident_detections"])
        ):
            yield "untracked", explain(self._untracked, None if is_learned else threshold)
        if total < _MIN_EVIDENCE or is_learned:
            return
        if not counts["confident_detections"]:
            yield (
                "low_scores",
                f"every score is at or below tracker.score_threshold ({threshold:g}), so no track "
                f"starts; the highest was {self._top_score:.2f}: lower the threshold",
            )
        if counts["scores_above_one"] > total / 2 and threshold <= 1:
            yield (
                "percent_scores",
                f"scores reach {self._top_score:.3g}, so they seem to run from 0 to 100: "
                "divide them by 100 in the detector",
            )

    def _boxes(self, counts: Counter[str]) -> Iterator[tuple[str, str]]:
        total, is_fitted = counts["detections"], self._pipeline.settings.detector.has_own_size
        if counts["unfitted_frames"] >= _MIN_EVIDENCE and not self._spread:
            yield (
                "no_image_size",
                "detector.width or detector.height is set, but there is no image to take the size "
                "from, so the tracks stay in the detector's pixels: give the tracker the images",
            )
        elif total >= _MIN_EVIDENCE and counts["unit_boxes"] == total and not is_fitted:
            yield (
                "unit_boxes",
                "boxes seem to run from 0 to 1: set detector.width and detector.height to 1, as "
                "camera motion, appearance and the overlay work in the image's pixels",
            )
        elif total >= _MIN_EVIDENCE and self._spread:
            image = "the {}x{} image".format(*self._spread.image_size)
            if counts["outside_boxes"] > total / 10:
                yield (
                    "outside_boxes",
                    f"{counts['outside_boxes'] / total:.0%} of the boxes lie outside {image}: "
                    "describe the picture that they refer to with detector.width, "
                    "detector.height and detector.fit",
                )
            elif not is_fitted and (side := self._spread.suspected_side()):
                yield (
                    "network_boxes",
                    f"the boxes fit a picture of {side}x{side} better than {image}: "
                    "set detector.width, detector.height and detector.fit to the network's input, "
                    "or to the image's size if the boxes are right",
                )

    def _headers(self, counts: Counter[str]) -> Iterator[tuple[str, str]]:
        for source in ("detections", "images"):
            if counts[key := f"mixed_{source}"] >= _MIN_EVIDENCE:
                yield (
                    key,
                    f"the {source} alternate between the frame ids {self._causes[key]}: give each "
                    "camera topics and a tracker of its own",
                )
        if counts["missing_stamps"]:
            yield (
                "missing_stamps",
                f"{counts['missing_stamps']} messages had a zero or repeated stamp, so a nominal "
                "time step was used: copy the image's header into the Detection2DArray",
            )
        if counts["bunched_stamps"] >= max(_MIN_EVIDENCE, counts["frames"] / 5):
            yield (
                "bunched_stamps",
                f"{counts['bunched_stamps']} of {counts['frames']} messages are stamped in bursts, "
                "as if on arrival, so even time steps were assumed: stamp each image with the time "
                "at which it was taken, and copy its header into the Detection2DArray",
            )
        disordered = counts["late_stamps"] + counts["restarts"]
        if disordered >= max(_MIN_EVIDENCE, counts["frames"] / 20):
            yield (
                "late_stamps",
                f"the stamp went back {disordered} times in {counts['frames']} messages: publish "
                "in order, and give each detector or camera a tracker of its own",
            )

    def _images(self, counts: Counter[str]) -> Iterator[tuple[str, str]]:
        frames, images, paired = counts["frames"], counts["images"], counts["pictures"]
        if frames < _MIN_EVIDENCE or not images:
            return
        offset = self.offset_seconds or 0.0
        apart = (
            f"detections are stamped {abs(offset) * 1e3:.0f} ms "
            f"{'after' if offset > 0 else 'before'} the nearest image"
        )
        if images + _MIN_EVIDENCE < 0.9 * frames:
            yield (
                "lost_images",
                f"only {images} images came with {frames} detection messages; if large images "
                f"are being lost, {LARGE_IMAGES_REMEDY}",
            )
        elif paired + _MIN_EVIDENCE < 0.9 * frames or not paired:
            if offset > 0:
                remedy = "raise input.image_wait_seconds if images come late"
            else:
                remedy = "raise input.image_queue_megabytes if the detector is slow"
                remedy = remedy if counts["evicted_images"] else "check for lost images"
            yield (
                "unpaired",
                f"only {paired} of {frames} detection messages found their image; {apart}: copy "
                f"the image's stamp into the detections, or {remedy}",
            )
        elif counts["offset_frames"] > frames / 2:
            yield (
                "stamp_offset",
                f"{apart}, so they may be paired with the wrong one: copy the image's stamp into "
                "the detections instead of the present time",
            )
        if counts["warp_failures"] >= max(_MIN_EVIDENCE, paired / 5):
            yield (
                "camera_motion",
                f"camera motion was not found in {counts['warp_failures']} of {paired} images, "
                "which may be blank, dark, blurred, filled by objects or too far apart: improve "
                "the exposure or the detector's rate, or set camera_motion.method to none for a "
                "fixed camera",
            )
