"""HOTA of the robot preset beside the peers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.datasets import BENCHMARKS, DETECTORS, STORED_WARPS, Clip, hota, load, score
from benchmarks.peers import peer
from benchmarks.tables import in_parallel, show

PEERS = ("trackforge", "OCSORT", "ByteTrack", "BoTSORT", "CBIoU")
SCORE_FACTORS = (0.5, 100)
OURS = {"`ocsort`": {"preset": "ocsort"}, "`robot`": {}, "`robot`, stored warps": STORED_WARPS}


def versus_peers(name: str) -> list[object]:
    theirs = [score(load(name), peer(each).track)["HOTA"] for each in PEERS]
    return [name, *theirs, *(hota(name, values) for values in OURS.values())]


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


if __name__ == "__main__":
    main()
