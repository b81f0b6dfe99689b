"""Seeded scenes in which ordinary objects meet extreme boxes, scores, stamps, warps and vectors.

Run as a module, it prints a digest of each scene's results.
"""

import hashlib
import sys

import numpy as np

from ocsort_ros import InputError, Tracker, TrackerConfig
from test.tracking.scenes import ALL_PRESETS, wanderers

SEEDS = range(1200, 1440)  # among these is a scene whose smoothing would turn a box inside out
_LARGEST = sys.float_info.max
# mypyc uses -113 to signal an error from a function that returns a float.
_NUMBERS = [0.0, -0.0, 5e-324, 1e-300, 1e-9, -113.0, 1e8, 1e15, 1e300, _LARGEST, np.inf, np.nan]
_FACTORS = [1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9]


def configuration(rng):
    """Return a preset in which a few parameters have another choice, or the end of their range."""
    values = {}
    for spec in TrackerConfig.specs():
        if rng.random() < 0.1:
            choices = spec.choices or [False, True] if spec.low is None else [spec.low, spec.high]
            if spec.choices or spec.type is bool or spec.low is not None:
                values[spec.name] = spec.type(choices[rng.integers(len(choices))])
    return TrackerConfig.preset(["robot", "robot", *ALL_PRESETS][rng.integers(6)], **values)


def frames(rng):
    """Yield the arguments of `update`. Each kind of input is extreme in some scenes only."""
    rates = dict(zip("bscwep", rng.choice([0, 0.03, 0.3], 6), strict=True))
    stretch = np.tile(rng.choice([1.0] * 12 + _FACTORS, 2), 2)
    has_warps, has_vectors, has_positions, has_classes = rng.random(4) < 0.5
    stamp, period = rng.choice([0.0, 1.8e9]), rng.choice([1 / 30, 1 / 30, 0.2, 1e-6, 50.0])

    def spoilt(kind, values):
        values = np.array(values, float)
        odd = rng.choice(_NUMBERS, values.shape) * rng.choice([-1, 1], values.shape)
        scaled = values * rng.choice(_FACTORS, values.shape)
        odd = np.where(rng.random(values.shape) < 0.5, odd, scaled)
        return np.where(rng.random(values.shape) < rates[kind] / 2, odd, values)

    for boxes, scores in wanderers(rng, objects=6, frames=40, side=300):
        stamp += period
        frame = {"boxes": spoilt("b", boxes * stretch), "scores": spoilt("s", scores)}
        frame["stamp"] = float(spoilt("c", stamp))
        if has_warps:
            frame["warp"] = spoilt(
                "w", np.eye(3) + rng.normal(0, [0.01, 0.01, 3]) * [[1], [1], [0]]
            )
        if has_vectors:
            frame["embeddings"] = spoilt("e", boxes[:, 2:] - boxes[:, :2] - 60)
        if has_positions:
            frame["positions"] = spoilt("p", boxes[:, :3] / 100)
        if has_classes:
            frame["classes"] = rng.choice(["car", "car", "truck", ""], len(boxes))
        yield frame


def results(seed):
    """Yield the reported and the live tracks of each frame of a scene that is not refused."""
    rng = np.random.default_rng(seed)
    tracker = Tracker(configuration(rng))
    for frame in frames(rng):
        try:
            yield tracker.update(**frame), tracker.live_tracks(remembered=True)
        except InputError:
            assert not np.isfinite(frame["warp"]).all()


def digest(seed):
    """Return a hash of every bit of a scene's results."""
    columns = "ids", "boxes", "velocities", "detection_indices", "classes", "states", "ages"
    lists = [getattr(live, name).tolist() for _, live in results(seed) for name in columns]
    return hashlib.sha256(repr(lists).encode()).hexdigest()


if __name__ == "__main__":
    print(*map(digest, SEEDS))
