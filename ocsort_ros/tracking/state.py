"""All that a tracker remembers. Its parts hold only settings, so they can be swapped as it runs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.motion.noise import NoiseEstimate
from ocsort_ros.tracking.scores.learned import ScoreEstimate
from ocsort_ros.tracking.table import WINDOW_SLOTS, TrackTable


@dataclass(eq=False, slots=True)
class State:
    """The tracks, the time, and the online estimates that all tracks share.

    Attributes:
        counts: The tracker's running totals, which outlast a reset.
        clock: The time.
        last_id: The latest id given, which outlasts a reset too.
        table: The tracks.
        scores: What the detector's scores are worth.
        noise: How far its boxes stray.
        flicker_rate: The share of strong new boxes that are never seen again, once known.
        view: (4, 1) corners around all the boxes so far. No image tells the picture's own.
        adapting: Whether this frame is an adaptation step, in which the estimates learn.
        adapted_at: The time of the last such step.
        warped_frame: The last frame that came with a warp.
        window_times: The moment of each slot in OCM's ring.
        window_head: Its newest slot.
    """

    counts: Counter[str]
    clock: Clock
    last_id: int = 0
    table: TrackTable = field(default_factory=TrackTable)
    scores: ScoreEstimate = field(default_factory=ScoreEstimate)
    noise: NoiseEstimate = field(default_factory=NoiseEstimate)
    flicker_rate: float | None = None
    view: Floats = field(default_factory=lambda: np.repeat([[np.inf], [-np.inf]], 2, axis=0))
    adapting: bool = False
    adapted_at: float = 0.0
    warped_frame: int = -1
    window_times: Floats = field(default_factory=lambda: np.full((WINDOW_SLOTS, 1, 1), -np.inf))
    window_head: int = 0
