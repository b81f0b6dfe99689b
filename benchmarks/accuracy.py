"""HOTA of the robot preset beside the peers, and what each of its parts contributes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.datasets import CONFIRMED_ON, STORED_WARPS, TUNED_ON, Clip, hota, load, score
from benchmarks.peers import peer
from benchmarks.tables import in_parallel, show

SETS = (*TUNED_ON, *CONFIRMED_ON)
PEERS = ("trackforge", "OCSORT", "ByteTrack", "BoTSORT", "CBIoU")
OURS = {"`ocsort`": {"preset": "ocsort"}, "`robot`": {}, "`robot`, stored warps": STORED_WARPS}
WITHOUT = {
    "stamps": {"use_stamps": False},
    "width and height filter": {"box_model": "area_aspect"},
    "gated association": {"association": "exhaustive", "min_overlap": 0.3},
    "low scores": {"low_score_matching": "none"},
    "height": {"height_weight": 0.0},
    "score": {"score_weight": 0.0},
    "confirming once": {"confirmation": "streak", "confirmation_matches": 3},
    "birth check": {"max_birth_overlap": 1.0},
    "box smoothing": {"box_smoothing": 0.0},
    "classes": {"use_classes": False},
    "ORU": {"reupdate": False},
    "OCM": {"direction_weight": 0.0},
    "OCR": {"recovery": False},
}


def versus_peers(name: str) -> list[object]:
    theirs = [score(load(name), peer(each).track)["HOTA"] for each in PEERS]
    return [name, *theirs, *(hota(name, values) for values in OURS.values())]


def losses(name: str) -> list[float]:
    whole = hota(name, STORED_WARPS)
    changes = [{f"tracker.{key}": v for key, v in each.items()} for each in WITHOUT.values()]
    return [hota(name, STORED_WARPS | change) - whole for change in changes]


def halved(clips: list[Clip], *, true_stamps: bool) -> list[Clip]:
    """Drop half of the frames at random, and perhaps pretend that the rest are evenly spaced."""
    rng = np.random.default_rng(0)
    clips = [clip.only(np.flatnonzero(rng.random(len(clip.frames)) < 0.5)) for clip in clips]
    return clips if true_stamps else [_evenly_spaced(clip) for clip in clips]


def _evenly_spaced(clip: Clip) -> Clip:
    frames = [replace(frame, stamp=n / clip.fps) for n, frame in enumerate(clip.frames, start=1)]
    return replace(clip, frames=frames)


def rescaled(clips: list[Clip], factor: float) -> list[Clip]:
    """Multiply every score."""
    return [
        replace(clip, frames=[replace(f, scores=factor * f.scores) for f in clip.frames])
        for clip in clips
    ]


def main() -> None:
    names = [(name,) for name in SETS]
    show("HOTA", ["Data", *PEERS, *OURS], in_parallel(versus_peers, names))

    clips = load("mot17-val-half")
    trials: dict[str, tuple[list[Clip], dict[str, Any]]] = {
        "Half of the frames dropped, true stamps": (halved(clips, true_stamps=True), {}),
        "The same, evenly spaced stamps": (halved(clips, true_stamps=False), {}),
        "Scores and threshold times 0.6": (rescaled(clips, 0.6), {"tracker.score_threshold": 0.36}),
    }
    show("mot17-val-half", ["Input", "HOTA"], ([key, hota(*each)] for key, each in trials.items()))

    changes = np.transpose(in_parallel(losses, names))
    rows = (
        [part, f"{row.mean():+.2f}", f"{row.min():+.2f} on {SETS[row.argmin()]}"]
        for part, row in zip(WITHOUT, changes, strict=True)
    )
    show("Change in HOTA, with stored warps", ["Without", "Mean of the nine", "Worst"], rows)


if __name__ == "__main__":
    main()
