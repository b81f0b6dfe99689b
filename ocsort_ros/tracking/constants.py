"""The constants that were fitted to data. The search in `benchmarks.tune` passes in others."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MotionConstants:
    """The width_height model's figures, in box sizes and seconds."""

    centre_drift: float = 0.033  # the variance that each gains per second
    size_drift: float = 0.026
    speed_drift: float = 0.4
    vertical_share: float = 0.4  # of the horizontal drift: things move along the floor
    doubt_power: float = 3.55  # how steeply a detection's variance grows as its confidence falls
    least_shift: float = 0.011  # following less of the camera's would only shake the tracks


@dataclass(frozen=True)
class AffinityConstants:
    """The cost terms' figures, in units of IoU."""

    slack: float = 0.16  # the affinity of a flawless pair that hardly overlaps
    tentative_penalty: float = 0.2
    unseen_penalty: float = 0.22  # per second
    low_score_penalty: float = 0.07
    confidence_bonus: float = 0.65  # times score_weight, per unit of confidence above the expected
    headroom: float = 0.6  # the most by which a proven track expects more than its usual confidence


@dataclass(frozen=True)
class LifecycleConstants:
    """When tracks start and end."""

    threshold_share: float = 0.635  # of the typical score of a lasting track
    least_margin: float = 0.12  # of that score, by which the threshold lies under it
    weak_birth: float = 0.55  # the share of a learned threshold above which a box starts a track
    weak_cover: float = 0.35  # of a weak box; covered more by a better one, it is a part of that
    stationary_speed: float = 0.11  # box sizes per second
    coasting_seconds: float = 1.5


@dataclass(frozen=True)
class Constants:
    """All of them."""

    motion: MotionConstants = field(default_factory=MotionConstants)
    affinity: AffinityConstants = field(default_factory=AffinityConstants)
    lifecycle: LifecycleConstants = field(default_factory=LifecycleConstants)
