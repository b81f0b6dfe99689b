"""HOTA of the robot preset beside the peers, and what each of its parts contributes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.datasets import BENCHMARKS, DETECTORS, STORED_WARPS, Clip, hota, load, score
from benchmarks.peers import peer
from benchmarks.tables import in_parallel, show

PEERS = ("trackforge", "OCSORT", "ByteTrack", "BoTSORT", "CBIoU")
SCORE_FACTORS = (0.5, 100)
OURS = {"`ocsort`": {"preset": "ocsort"}, "`robot`": {}, "`robot`, stored warps": STORED_WARPS}
WITHOUT = {
    "the learned threshold": {"score_threshold": 0.6},
    "long memory": {"max_lost_seconds": 1.5},
    "stamps": {"use_stamps": False},
    "width and height filter": {"box_model": "area_aspect"},
    "gated association": {"association": "exhaustive", "min_overlap": 0.3},
    "low scores": {"low_score_matching": "none"},
    "height": {"height_weight": 0.0},
    "score": {"score_weight": 0.0},
    "confirming once": {"confirmation": "streak", "confirmation_matches": 3},
    "reporting at first sight": {"confirmation_matches": 1},
    "birth check": {"max_birth_overlap": 1.0},
    "box smoothing": {"box_smoothing": 0.0},
    "classes": {"use_classes": False},
    "ORU": {"reupdate": False},
    "OCR": {"recovery": False},
    "leaving out OCM": {"direction_weight": 0.05},
}


def versus_peers(name: str) -> list[object]:
    theirs = [score(load(name), peer(each).track)["HOTA"] for each in PEERS]
    return [name, *theirs, *(hota(name, values) for values in OURS.values())]


def losses(name: str) -> list[float]:
    warps = STORED_WARPS if name in BENCHMARKS else {}
    whole = hota(name, warps)
    changes = [{f"tracker.{key}": v for key, v in each.items()} for each in WITHOUT.values()]
    return [hota(name, warps | change) - whole for change in changes]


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


def behind_a_detector(name: str) -> list[object]:
    peers = {each: score(load(name), peer(each).track)["HOTA"] for each in PEERS}
    best = max(peers, key=peers.__getitem__)
    ours = (hota(rescaled(load(name), factor), {}) for factor in (1, *SCORE_FACTORS))
    return [name, hota(name, {"preset": "ocsort"}), f"{peers[best]:.2f}, {best}", *ours]


def main() -> None:
    detectors, benchmarks = [(name,) for name in DETECTORS], [(name,) for name in BENCHMARKS]
    header = ["Data", "`ocsort`", "Best peer", "`robot`", *(f"Scores x {n}" for n in SCORE_FACTORS)]
    show("HOTA behind everyday detectors", header, in_parallel(behind_a_detector, detectors))
    show("HOTA on the benchmarks", ["Data", *PEERS, *OURS], in_parallel(versus_peers, benchmarks))

    clips = load("mot17-val-half")
    stamps = {"True": True, "Evenly spaced": False}
    rows = ([key, hota(halved(clips, true_stamps=true), {})] for key, true in stamps.items())
    show("mot17-val-half with half of its frames dropped", ["Stamps", "HOTA"], rows)

    groups = (np.mean(in_parallel(losses, names), axis=0) for names in (detectors, benchmarks))
    rows = (
        [part, *(f"{n:+.2f}" for n in row)] for part, *row in zip(WITHOUT, *groups, strict=True)
    )
    show("Mean change in HOTA", ["Without", "Detectors", "Benchmarks, stored warps"], rows)


if __name__ == "__main__":
    main()
