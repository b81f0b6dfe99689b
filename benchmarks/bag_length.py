"""How the time and the peak memory of `ocsort track` grow with a bag's length."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from benchmarks.datasets import crowd
from benchmarks.tables import show
from ocsort_ros.messages.frames import frame_messages
from ocsort_ros.recordings.bags.writer import SUFFIXES, write_bag

_FRAMES = 5_000
# The process reports its own peak, as the one from wait4 would include its parent's.
_TRACK = """
import sys
from ocsort_ros.cli.main import main
assert main(["track", *sys.argv[1:]]) == 0
print(open("/proc/self/status").read())
"""


def cost(storage: str, frames: int) -> tuple[float, float]:
    """Return the seconds and the peak megabytes for a bag of 20 objects."""
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "bag")
        with write_bag(bag, storage) as write:
            for frame in islice(crowd(20), frames):
                write("/detections", *frame_messages(frame))
        start = time.monotonic()
        status = subprocess.check_output([sys.executable, "-c", _TRACK, bag, "-o", folder])
        return time.monotonic() - start, int(status.split(b"VmHWM:")[1].split()[0]) / 1e3


def main() -> None:
    rows = []
    for storage in SUFFIXES:
        short, long = cost(storage, _FRAMES), cost(storage, 10 * _FRAMES)
        cells = [
            f"{a:.1f} to {b:.1f} ({b / a:.2f} times)" for a, b in zip(short, long, strict=True)
        ]
        rows.append([storage, *cells])
    show(f"From {_FRAMES:,} to {10 * _FRAMES:,} frames", ["Storage", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
