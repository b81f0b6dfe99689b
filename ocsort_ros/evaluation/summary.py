"""What can be said about a run without ground truth."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ocsort_ros.evaluation.breaks import signs_of_breaks
from ocsort_ros.evaluation.provenance import departures
from ocsort_ros.evaluation.run import Run
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import ASSUMED, MEASURED
from ocsort_ros.stream.outputs import Step
from ocsort_ros.tracking.config import LEARNED

_GAP = 1.75  # usual intervals; under 2, so that one lost frame counts in spite of jitter
_SHORT_SECONDS = 0.5
_SCORE_BINS = 20
_MIN_TRACKS = 10  # below which a share of them means little
_PAPER_MIN_HZ = 10
_BRISK_HZ = 14  # from which more frames hardly help
_INSIDE_SHARE = 0.2  # of the tracks, that may begin and end mid-picture for good reasons
_IDS_PER_PLACE = 4  # times the most objects in view at once
_LISTED_RETURNS = 12

Summary = dict[str, Any]  # plain numbers and text, as `eval --json` prints them


class Observer:
    """Watches the steps of one of a run's cameras, then sums them up."""

    def __init__(self, run: Run, camera: str = "") -> None:
        self._source, self._stream = run.sources[camera], run.streams[camera]
        self._sightings = 0
        self._stamps: dict[int, float] = {}
        self._scores: list[np.ndarray] = [np.empty(0)]
        self._returns: list[tuple[float, int, int]] = []  # the longest: seconds, frame and id

    def add(self, step: Step) -> None:
        """Take the run's latest step."""
        self._stamps[step.number] = step.result.frame.stamp
        tracks = step.result.tracks
        self._sightings += len(tracks)
        self._scores.append(step.result.frame.scores)
        for row in tracks.seconds_away.nonzero()[0].tolist():
            event = tracks.seconds_away.item(row), step.number, tracks.ids.item(row)
            self._returns = heapq.nlargest(_LISTED_RETURNS, [*self._returns, event])

    def seconds_at(self, frames: np.ndarray) -> np.ndarray:
        """Return the times of some frames. Where the stamps jump back, no time passes."""
        source = self._source
        if source.fps_origin != MEASURED or not self._stamps:
            return frames / source.fps
        stamps = np.array(list(self._stamps.values()))
        elapsed = np.diff(stamps, prepend=stamps[0]).clip(0).cumsum()
        return np.interp(frames, list(self._stamps), elapsed)

    def summary(self, tracks: Rows) -> Summary:
        """Return the figures, and under "findings" what looks wrong with them."""
        counts = self._stream.health.totals()
        source, settings = self._source, self._stream.pipeline.settings
        stamps = np.array(list(self._stamps.values()))
        if source.fps_origin == MEASURED:
            timing = _timing(stamps)
        else:  # a pause that was skipped is no gap
            timing = _timing(np.arange(source.length) / source.fps) | {"rate_hz": source.fps}
        scores = _scores(
            np.concatenate(self._scores), self._stream.pipeline.tracker.score_threshold
        )
        summary = {
            "settings": departures(settings),
            "input": timing | {"rate_origin": source.fps_origin},
            "scores": scores | {"threshold_learned": settings.tracker.score_threshold == LEARNED},
            "images": {"received": counts["images"], "paired": counts["pictures"]},
            "camera_motion": {"warps": counts["warps"], "failures": counts["warp_failures"]},
            "tracks": _lengths(tracks, self.seconds_at, timing["rate_hz"] or source.fps)
            | signs_of_breaks(tracks)
            | {key: counts[key] for key in ("births", "recoveries", "returns", "corrections")},
            "longest_returns": [
                {"id": key, "frame": frame, "seconds_away": seconds}
                for seconds, frame, key in self._returns
            ],
        }
        if counts["frames_to_place"]:
            summary["metres"] = {"sightings": self._sightings, "placed": counts["placed_tracks"]}
        findings = {each.key: each.text for each in self._stream.health.findings()}
        findings |= dict(_findings(summary, settings.preset))
        return summary | {"findings": findings}


def describe(summary: Summary) -> dict[str, str]:
    """Return a summary's figures as a line of text for each subject."""
    timing, scores, images, motion, tracks = (
        summary[key] for key in ("input", "scores", "images", "camera_motion", "tracks")
    )
    lines = {
        "Input": _describe_input(timing),
        "Scores": "{detections} detections, {above_threshold} above the threshold of "
        "{words}; quartiles {quartiles[0]:.2f}, {quartiles[1]:.2f}, "
        "{quartiles[2]:.2f}".format(words=threshold_in_words(summary), **scores),
        "Images": f"{images['received']} read, paired with {images['paired']} frames",
        "Camera motion": "applied in {warps} frames, failed in {failures}".format(**motion),
        "Tracks": "{count} confirmed of {births} born, {recoveries} recoveries; median length "
        "{median_seconds:.1f} s, longest {longest_seconds:.1f} s, {short} under "
        "{limit:g} s".format(limit=_SHORT_SECONDS, **tracks),
    }
    if tracks["returns"] or tracks["corrections"]:
        lines["Recognition"] = "returns: {returns}; swaps undone: {corrections}".format(**tracks)
    if "metres" in summary:
        lines["Metres"] = "{placed} of {sightings} tracked boxes placed".format(**summary["metres"])
    if not images["received"]:
        lines["Images"] = "none used"
    if not any(motion.values()):
        lines["Camera motion"] = "not used"
    return lines


def threshold_in_words(summary: Summary) -> str:
    """Return the score threshold that was in force at the end, and where it came from."""
    scores = summary["scores"]
    return f"{scores['threshold']:.3g} ({'learned' if scores['threshold_learned'] else 'fixed'})"


def _describe_input(timing: dict[str, Any]) -> str:
    if timing["rate_origin"] == ASSUMED:
        text = "{frames} frames at an assumed {rate_hz:g} Hz; give the true rate with --fps"
    elif timing["rate_origin"] != MEASURED:
        text = "{frames} frames in {seconds:.1f} s, at {rate_hz:.1f} Hz by {rate_origin}"
    elif not timing["rate_hz"]:
        text = "{frames} frames, whose stamps show no rate"
    else:
        text = (
            "{frames} frames in {seconds:.1f} s, usually at {rate_hz:.1f} Hz; {gaps} gaps, "
            "longest interval {longest_interval_seconds:.2f} s"
        )
    return text.format(**timing)


def _timing(stamps: np.ndarray) -> dict[str, Any]:
    steps = np.diff(stamps)
    steps = steps[steps > 0]  # the health checks speak of the others
    usual = float(np.median(steps)) if len(steps) else np.inf
    gaps = steps[steps > _GAP * usual]
    return {
        "frames": len(stamps),
        "seconds": float(steps.sum()),
        "rate_hz": 1 / usual,
        "gaps": len(gaps),
        "gap_seconds": float((gaps - usual).sum()),
        "longest_interval_seconds": float(steps.max(initial=0)),
    }


def _scores(scores: np.ndarray, threshold: float) -> dict[str, Any]:
    scores = scores[np.abs(scores) < 1e300]  # finite, and so is their range
    span = (scores.min(initial=min(0, threshold)), scores.max(initial=max(1, threshold)))
    histogram, edges = np.histogram(scores, _SCORE_BINS, span)
    return {
        "detections": len(scores),
        "threshold": threshold,
        "above_threshold": int((scores > threshold).sum()),
        "quartiles": np.percentile(scores if len(scores) else [0], (25, 50, 75)).tolist(),
        "histogram": histogram.tolist(),
        "histogram_edges": edges.tolist(),
    }


def _lengths(
    tracks: Rows, seconds_at: Callable[[np.ndarray], np.ndarray], rate_hz: float
) -> dict[str, Any]:
    ends = np.array([track.frames[[0, -1]] for track in tracks.by_id()]).reshape(-1, 2)
    seconds = seconds_at(ends[:, 1]) - seconds_at(ends[:, 0]) + 1 / rate_hz
    return {
        "count": len(seconds),
        "short": int((seconds < _SHORT_SECONDS).sum()),
        "median_seconds": float(np.median(seconds)) if len(seconds) else 0.0,
        "longest_seconds": float(seconds.max(initial=0)),
    }


def ways_to_keep_ids(summary: Summary) -> str:
    """Return what this run lacks that would help objects to keep their ids."""
    settings, ways = summary["settings"], []
    if settings["preset"] != "robot":
        ways.append("use the robot preset")
    if not summary["images"]["paired"]:
        ways.append("give the tracker the camera's images")
    elif not any(name.startswith("appearance.") for name in settings):
        ways.append("name a ReID model in appearance.model")
    if summary["input"]["rate_hz"] < _BRISK_HZ:
        ways.append("run the detector more often")
    return ", or ".join([*ways, "use a detector that loses objects less often"])


def _findings(summary: Summary, preset: str) -> Iterator[tuple[str, str]]:
    """Yield the faults that show only over a whole recording."""
    timing, scores, tracks = summary["input"], summary["scores"], summary["tracks"]
    if timing["gap_seconds"] > 0.05 * timing["seconds"]:
        yield (
            "gaps",
            f"{timing['gaps']} gaps between detection messages take up "
            f"{timing['gap_seconds'] / timing['seconds']:.0%} of the time: check that the "
            "detector keeps up, and that it also publishes when it sees nothing",
        )
    if preset != "robot" and 0 < timing["rate_hz"] < _PAPER_MIN_HZ - 0.5:
        yield (
            "slow_input",
            f"detections come at {timing['rate_hz']:.1f} Hz, but the {preset} preset counts in "
            "frames and was made for 30 Hz: use the robot preset",
        )
    if not scores["detections"]:
        yield "no_detections", "no detection reached the tracker: check the detector and its input"
    elif not scores["threshold_learned"] and (
        0 < scores["above_threshold"] < scores["detections"] / 4
    ):
        yield (
            "few_confident",
            f"only {scores['above_threshold'] / scores['detections']:.0%} of the detections are "
            f"above tracker.score_threshold ({scores['threshold']:g}): lower it if objects "
            "go untracked",
        )
    if tracks["count"] >= _MIN_TRACKS and tracks["short"] > tracks["count"] / 2:
        yield (
            "short_tracks",
            f"{tracks['short']} of {tracks['count']} tracks last under {_SHORT_SECONDS:g} s: if "
            "they are false detections, raise tracker.score_threshold; if objects keep changing "
            f"ids, {ways_to_keep_ids(summary)}",
        )
    elif tracks["births"] >= _MIN_TRACKS and tracks["count"] < tracks["births"] / 5:
        yield (
            "unconfirmed",
            f"only {tracks['count']} of {tracks['births']} new tracks were confirmed: either the "
            "detections flicker, or objects move further than their own size between frames; "
            f"for that, {ways_to_keep_ids(summary)}",
        )
    elif _are_breaking_up(tracks):
        yield (
            "broken_tracks",
            "{begun_inside} of {count} tracks begin in the middle of the picture and "
            "{ended_inside} end there, with at most {most_at_once} in view at once: unless so many "
            "objects really came and went, they lose their ids; ".format(**tracks)
            + ways_to_keep_ids(summary),
        )


def _are_breaking_up(tracks: dict[str, Any]) -> bool:
    is_many = tracks["count"] >= max(_MIN_TRACKS, _IDS_PER_PLACE * tracks["most_at_once"])
    inside = min(tracks["begun_inside"], tracks["ended_inside"])
    return is_many and inside >= _INSIDE_SHARE * tracks["count"]
