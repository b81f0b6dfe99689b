"""The rows of the speed table that need ROS."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import cycle, islice

import numpy as np

from benchmarks.datasets import sequence
from benchmarks.rig import Rig, resident_megabytes, restamped, rigged
from ocsort_ros.messages import detections, images
from ocsort_ros.pipeline import Frame

_PERIOD = 1 / 30
_DETECTOR_DELAY = 0.03
_WARM_UP = 30  # frames
_PICTURES = 100  # played to and fro, as 1080p frames take 6 MB each


def with_images(seconds: float) -> Iterator[list[object]]:
    """Compare the latency with raw 1080p images, and with an overlay too, to that without."""
    frames = list(sequence("mot17-val-half/MOT17-11").frames())[:_PICTURES]
    clip = [(frame, images.encode_raw(0, "", frame.picture)) for frame in frames]
    clip = list(islice(cycle(clip + clip[-2:0:-1]), round(seconds / _PERIOD)))
    with rigged() as rig:
        plain = _play(rig, clip)
    for overlay in (False, True):
        with rigged(camera=True) as rig, ExitStack() as stack:
            if overlay:
                stack.enter_context(rig.viewer())
            before = rig.cpu_seconds()
            p99, cpu = _play(rig, clip), 1e3 * (rig.cpu_seconds() - before) / len(clip)
            label = "with an overlay subscriber" if overlay else "with raw 1080p and camera motion"
            yield [f"p99 latency {label}, against no images", p99, plain, plain / p99]
            unpaired = len(clip) - int(rig.diagnostics()["images paired"])
            lost = f"{len(rig.sent)} and {unpaired} of {len(clip)}"
            yield ["There, tracks messages and images lost", lost, "", ""]
            cost = f"{cpu:.1f} ms, {resident_megabytes(rig.pid):.0f} MB"
            yield ["There, node CPU per frame and resident memory", cost, "", ""]


def _play(rig: Rig, clip: list[tuple[Frame, bytes]]) -> float:
    """Play at 30 Hz. Return the 99th percentile of the latency, in ms."""
    start = time.monotonic()
    for number, (frame, picture) in enumerate(clip):
        stamp_ns = 10**9 + round(number * _PERIOD * 1e9)
        rig.spin_until(start + number * _PERIOD)
        if rig.camera:
            rig.camera.publish(restamped(picture, stamp_ns))
        data = detections.encode(stamp_ns, "", frame.boxes, frame.scores)
        rig.spin_until(start + number * _PERIOD + _DETECTOR_DELAY)
        rig.send(data)
        rig.spin_until(time.monotonic() + _PERIOD, or_answered=True)
    rig.spin_until(time.monotonic() + 1, or_answered=True)
    return 1e3 * float(np.percentile(rig.latencies[_WARM_UP:], 99))
