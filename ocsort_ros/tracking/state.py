"""All that a tracker remembers. Its parts hold only settings, so they can be swapped as it runs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.appearance.gallery import Gallery
from ocsort_ros.tracking.cadence import Cadence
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
        cadence: The frames on which the detector has run.
        table: The tracks.
        scores: What the detector's scores are worth.
        noise: How far its boxes stray.
        gallery: Who has been seen.
        refreshed_at: When all tracks were last viewed.
        viewed_at: When those in doubt were.
        births: How many strong detections of a frame are new, on average.
        real_share: The share of those that go on to last.
        verdicts: How many tracks that share is worth.
        view: (4, 1) corners around all the boxes so far. No image tells the picture's own.
        adapting: Whether this frame is an adaptation step, in which the estimates learn.
        adapted_at: The time of the last such step.
        steps: How many there have been.
        window_times: The moment of each slot in OCM's ring.
        window_head: Its newest slot.
    """

    counts: Counter[str]
    clock: Clock
    last_id: int = 0
    cadence: Cadence = field(default_factory=Cadence)
    table: TrackTable = field(default_factory=TrackTable)
    scores: ScoreEstimate = field(default_factory=ScoreEstimate)
    noise: NoiseEstimate = field(default_factory=NoiseEstimate)
    gallery: Gallery = field(default_factory=Gallery)
    refreshed_at: float = -np.inf
    viewed_at: float = -np.inf
    births: float = 0.1
    real_share: float = 0.65
    verdicts: int = 4
    view: Floats = field(default_factory=lambda: np.repeat([[np.inf], [-np.inf]], 2, axis=0))
    adapting: bool = False
    adapted_at: float = 0.0
    steps: int = 0
    window_times: Floats = field(default_factory=lambda: np.full((WINDOW_SLOTS, 1, 1), -np.inf))
    window_head: int = 0
