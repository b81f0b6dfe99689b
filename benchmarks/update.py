"""What `Tracker.update` costs in each form, beside its peers in the same run.

Run it through `scripts/compiled.sh`, which builds the compiled form.
"""

from __future__ import annotations

import argparse
import json
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.datasets import crowd, load
from benchmarks.peers import peer
from benchmarks.tables import show
from ocsort_ros.pipeline import Frame

Clips = Sequence[Sequence[Frame]]
Timer = Callable[[Clips], list[float]]  # gives the seconds of each clip

_CHECKOUT = Path(__file__).resolve().parents[1]
_ROUNDS = 5  # of which each contender's best counts
_MOST_FOR_PEERS = 200  # objects, beyond which they take minutes
# It runs in another folder, and uses only what every release has.
_TIME_OURS = """
import pickle, sys, time
from ocsort_ros import Tracker

def seconds(frames):
    update, start = Tracker().update, time.process_time()
    for arguments in frames:
        update(*arguments)
    return time.process_time() - start

clips = pickle.load(sys.stdin.buffer)
seconds(clips[0][:10])
print([seconds(frames) for frames in clips])
"""


def time_ours(folder: Path, clips: Clips) -> list[float]:
    inputs = [[(f.boxes, f.scores, f.classes, f.stamp) for f in frames] for frames in clips]
    command = [sys.executable, "-c", _TIME_OURS]
    return json.loads(subprocess.check_output(command, cwd=folder, input=pickle.dumps(inputs)))


def time_peer(name: str, clips: Clips) -> list[float]:
    """Time a peer, whose input is converted beforehand."""
    seconds = []
    for frames in clips:
        update, inputs = peer(name).make(30).update, [peer(name).feed(f) for f in frames]
        start = time.process_time()
        for each in inputs:
            update(each)
        seconds.append(time.process_time() - start)
    return seconds


def milliseconds(timers: Sequence[Timer], clips: Clips) -> list[str]:
    seconds = [[timer(clips) for timer in timers] for _ in range(_ROUNDS)]
    return [f"{ms:.3g}" for ms in 1e3 * np.min(seconds, axis=0).sum(1) / sum(map(len, clips))]


def rows(folders: Sequence[Path]) -> Iterator[list[object]]:
    ours: list[Timer] = [partial(time_ours, folder) for folder in folders]
    peers: list[Timer] = [partial(time_peer, name) for name in ("OCSORT", "trackforge")]
    for name in ("kitti", "mot17-val-half"):
        yield [name, *milliseconds(ours + peers, [clip.frames for clip in load(name)])]
    for objects in (200, 2000):
        timers = ours + peers if objects <= _MOST_FOR_PEERS else ours
        figures = milliseconds(timers, [list(islice(crowd(objects), 100))])
        yield [f"{objects} objects", *figures, *[""] * (len(ours + peers) - len(figures))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("others", nargs="*", type=Path, help="checkouts of other releases")
    others = parser.parse_args().others
    header = ["Scene", "Compiled", "Interpreted", *map(str, others), "trackers", "trackforge"]
    show("Milliseconds per frame", header, rows([_CHECKOUT / "build/compiled", _CHECKOUT, *others]))


if __name__ == "__main__":
    main()
