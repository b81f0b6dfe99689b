"""The tracker's parameters, and the presets that make it one tracker or another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ocsort_ros.parameter_spec import Parameters, check_name, parameter

LEARNED = -1.0  # in place of a value, leaves it to the tracker

_OCSORT: dict[str, Any] = {
    "score_threshold": 0.6,
    "low_score_matching": "none",
    "use_stamps": False,
    "max_lost_seconds": 1.0,
    "confirmation": "streak",
    "confirmation_matches": 3,
    "max_birth_overlap": 1.0,
    "box_model": "area_aspect",
    "box_smoothing": 0.0,
    "min_overlap": 0.3,
    "association": "exhaustive",
    "height_weight": 0.0,
    "score_weight": 0.0,
    "infer_camera_motion": False,
    "memory_seconds": 0.0,
    "use_classes": False,
    "direction_weight": 0.2,
    "direction_window_seconds": 0.1,
    "reupdate_points": 31,
    "recovery_seconds": 1.0,
    "min_similarity": -1.0,
    "selective_embedding": False,
}

# What each preset changes from the defaults.
PRESETS: dict[str, dict[str, Any]] = {
    "robot": {},
    "ocsort": _OCSORT,
    "deep_ocsort": _OCSORT,  # its additions are the warps and embeddings that it is given
    "sort": _OCSORT | {"reupdate": False, "direction_weight": 0.0, "recovery": False},
}


@dataclass(frozen=True, kw_only=True)
class TrackerConfig(Parameters):
    """How to track. The defaults are the `robot` preset.

    Raises:
        ConfigError: A value has the wrong type or is out of range.
    """

    score_threshold: float = parameter(
        LEARNED,
        "Detections above it can start a track. Raise it for fewer false tracks and more missed "
        "objects. The other score limits follow it. -1 learns it from the detector, and lets a "
        "steady object under it earn a track too.",
        low=LEARNED,
        high=100.0,
    )
    low_score_matching: str = parameter(
        "joint",
        "How detections under the threshold may continue a track: in the first round at a "
        "penalty, in a second round, or not at all.",
        choices=("joint", "second_round", "none"),
    )
    use_stamps: bool = parameter(
        True,
        "Take time from the stamps. If false, every frame counts as 1/30 s, as in the papers.",
        live=False,
    )
    max_lost_seconds: float = parameter(
        LEARNED,
        "How long an unseen track is kept. Raise it to bridge longer occlusions, at the risk of "
        "giving an old id to a new object. -1 decides for each track: up to a minute for one that "
        "stood still. Recognition, under memory_seconds, works after that too.",
        low=LEARNED,
        high=3600.0,
    )
    confirmation: str = parameter(
        "once",
        "Whether a track is confirmed once and for good, or, as in the papers, needs a new streak "
        "of matches after every miss.",
        choices=("once", "streak"),
        live=False,
    )
    confirmation_matches: int = parameter(
        int(LEARNED),
        "Matches in a row, after its first detection, that confirm a track. Raise it for fewer "
        "false tracks, reported later. -1 waits for one, or for none once the detector's new boxes "
        "have proved reliable.",
        low=LEARNED,
        high=100,
    )
    max_birth_overlap: float = parameter(
        0.5,
        "A detection that overlaps a matched one by more (IoU) starts no track. Lower it if the "
        "detector reports objects twice.",
        low=0.0,
        high=1.0,
    )
    box_model: str = parameter(
        "width_height",
        "The filter's coordinates beside the centre: width and height with noise relative to the "
        "box, or SORT's area and aspect with noise in pixels.",
        choices=("width_height", "area_aspect"),
        live=False,
    )
    agility: float = parameter(
        1.0,
        "How quickly objects may change their velocity, under the width_height model. Raise it "
        "for erratic objects; lower it for steadier velocities.",
        low=0.01,
        high=100.0,
    )
    infer_camera_motion: bool = parameter(
        True,
        "Take the motion that most boxes agree on, beyond what was measured, for the camera's. "
        "Turn it off if the camera is fixed.",
    )
    box_smoothing: float = parameter(
        0.3,
        "How far a reported box moves from the detection towards the filter's estimate: further "
        "behind a noisy detector, and less where the filter trails. Raise it if boxes jitter; 0 "
        "reports the detection's own box.",
        low=0.0,
        high=1.0,
    )
    overlap: str = parameter(
        "iou",
        "The measure of how well two boxes agree.",
        choices=("iou", "giou", "diou", "ciou", "center_distance"),
    )
    min_overlap: float = parameter(
        0.13,
        "The least IoU of a match by overlap; other measures get their equivalent. Under the "
        "gated association, a pair with less needs better odds, but is not ruled out.",
        low=0.01,
        high=0.99,
    )
    association: str = parameter(
        "gated",
        "gated matches the pairs that are likelier one object than a miss and a newcomer. "
        "exhaustive, as in the papers, assigns all pairs and undoes the bad matches.",
        choices=("gated", "exhaustive"),
    )
    height_weight: float = parameter(
        1.09,
        "How much a match depends on the boxes' heights and vertical overlap.",
        low=0.0,
        high=2.0,
    )
    score_weight: float = parameter(
        0.6, "How much a match depends on a high and steady detection score.", low=0.0, high=10.0
    )
    use_classes: bool = parameter(
        True, "Keep classes apart: a track takes another label only from a box that fits closely."
    )
    class_groups: str = parameter(
        "person, pedestrian, cyclist, rider; car, van, truck, bus",
        "Classes that the detector confuses, with ';' between groups. An id never passes into "
        "or out of a group.",
    )
    reupdate: bool = parameter(
        True, "ORU: after a gap, refit the filter along a virtual path to the new detection."
    )
    reupdate_path: str = parameter(
        "constant_speed",
        "The shape of ORU's virtual path.",
        choices=(
            "constant_speed",
            "constant_acceleration",
            "near_constant_acceleration",
            "linear_regression",
            "gaussian_process",
        ),
        live=False,
    )
    reupdate_points: int = parameter(
        1,
        "The most virtual observations that ORU puts in one gap. Each costs CPU.",
        low=1,
        high=100,
    )
    direction_weight: float = parameter(
        0.0,
        "OCM: how much a match depends on keeping the direction of travel. 0 turns it off.",
        low=0.0,
        high=10.0,
    )
    direction_window_seconds: float = parameter(
        0.1,
        "The time over which OCM measures direction. Raise it for steadier, staler directions.",
        low=0.0,
        high=10.0,
    )
    recovery: bool = parameter(
        True, "OCR: match what is left over against each track's last observed box."
    )
    recovery_seconds: float = parameter(
        0.4,
        "How long OCR looks for a missing track that was moving. Raise it for objects that stop "
        "while hidden.",
        low=0.0,
        high=3600.0,
    )
    recovery_overlap: float = parameter(0.3, "The least IoU of OCR's matches.", low=0.01, high=0.99)
    memory_seconds: float = parameter(
        120.0,
        "How long an object that is away is remembered, to get its id back by its looks or its "
        "place. Lower it if strangers get old ids; 0 turns recognition off.",
        low=0.0,
        high=86_400.0,
    )
    appearance_weight: float = parameter(
        0.75, "How much a match depends on embeddings, where there are any.", low=0.0, high=10.0
    )
    dynamic_appearance: bool = parameter(
        True,
        "Under the exhaustive association, let a detection change a track's embedding less, the "
        "lower its score.",
    )
    adaptive_weighting: bool = parameter(
        True,
        "Under the exhaustive association, weigh appearance more where one candidate stands out.",
    )
    adaptive_weighting_cap: float = parameter(
        0.5, "The most that adaptive weighting adds to appearance_weight.", low=0.0, high=2.0
    )
    min_similarity: float = parameter(
        0.2,
        "The least cosine similarity at which a missing track is found again, where there are "
        "embeddings, whatever was learned of them. -1 turns it off.",
        low=-1.0,
        high=1.0,
    )
    selective_embedding: bool = parameter(
        True, "Embed only the detections that are contested, new, or due a refresh."
    )
    embedding_refresh_seconds: float = parameter(
        0.5,
        "How old a track's embedding may get under selective_embedding. Raise it to save CPU.",
        low=0.0,
        high=3600.0,
    )

    @classmethod
    def preset(cls, name: str, **overrides: Any) -> TrackerConfig:
        """Return a preset's configuration, with some values replaced.

        Raises:
            ConfigError: The preset or a parameter is unknown, or a value is not valid.
        """
        check_name(name, PRESETS, "preset")
        for key in overrides:
            check_name(key, [spec.name for spec in cls.specs()])
        return cls(**(PRESETS[name] | overrides))
