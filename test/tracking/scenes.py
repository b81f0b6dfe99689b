"""Small scenes, as lists of frames."""

import numpy as np

from ocsort_ros import Tracker, TrackerConfig
from ocsort_ros.tracking.config import PRESETS

ALL_PRESETS = tuple(PRESETS)


def box(x, y=100.0, width=40.0, height=100.0):
    return [x - width / 2, y - height / 2, x + width / 2, y + height / 2]


class Show:
    """A tracker, and a clock that ticks with each frame that it is shown."""

    def __init__(self, preset="robot", fps=30, **overrides):
        self.tracker = Tracker(TrackerConfig.preset(preset, **overrides))
        self.now, self.period = 100.0, 1 / fps

    def __call__(self, *boxes, score=0.9, **more):
        self.now += self.period
        scores = np.broadcast_to(score, len(boxes))
        return self.tracker.update(np.reshape(boxes, (-1, 4)), scores, stamp=self.now, **more)

    def ids(self, *boxes, **more):
        """Show a frame, and return each box's id, or 0."""
        tracks, ids = self(*boxes, **more), np.zeros(len(boxes), int)
        ids[tracks.detection_indices] = tracks.ids
        return ids.tolist()

    def hold(self, *boxes, frames=6, **more):
        """Show the same frame several times, and return the last ids."""
        return [self.ids(*boxes, **more) for _ in range(frames)][-1]


def wanderers(seed, objects=12, frames=80, side=500):
    """Return the boxes and scores of objects that cross, vanish and are measured with noise."""
    rng = np.random.default_rng(seed)
    centres, speeds = rng.uniform(0, side, (objects, 2)), rng.normal(0, 3, (objects, 2))
    sizes, found = rng.uniform(30, 100, (objects, 2)), []
    for _ in range(frames):
        centres += speeds
        speeds += rng.normal(0, 0.3, speeds.shape)
        boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])
        seen = rng.random(objects) > 0.15
        scores = rng.uniform(0.3, 1, objects) ** 0.5
        found.append(((boxes + rng.normal(0, 1, boxes.shape))[seen], scores[seen]))
    return found


def history(frames, preset="robot", **overrides):
    """Return each frame's tracks as pairs of an id and a detection's index."""
    show = Show(preset, **overrides)
    found = [show(*boxes, score=scores) for boxes, scores in frames]
    return [sorted(zip(t.ids.tolist(), t.detection_indices.tolist(), strict=True)) for t in found]
