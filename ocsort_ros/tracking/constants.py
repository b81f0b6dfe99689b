"""The constants that were fitted to data. The search in `benchmarks.tune` passes in others."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MotionConstants:
    """The width_height model's variances, in box sizes and seconds."""

    first_speed: float = 27.0  # of a new track's velocity
    first_growth: float = 0.016  # and of its size's rate
    centre_drift: float = 0.0025  # what each gains per second
    size_drift: float = 0.002
    speed_drift: float = 0.21
    growth_drift: float = 4.3e-05
    vertical_share: float = 0.27  # of the horizontal drift: things move along the floor
    lag_power: float = 1.5  # how steeply all drift grows where the filter trails
    shrink_seconds: float = 1.1  # in which a box that seems a part becomes the whole object
    growth_seconds: float = 0.36  # and likewise one that seems too large


@dataclass(frozen=True)
class LikelihoodConstants:
    """The log odds of a match. A tail is the exponent of a Student's t density."""

    # The variances of a track's next detection, in box sizes.
    inflation: float = 3.4  # times the filter's
    manoeuvre: float = 0.51  # per squared distance travelled
    most_variance: float = 1.2
    stationary_variance: float = 0.007
    variance_weight: float = 0.68  # of the densities' normalisation; under 1, as they are tempered

    tail: float = 3.4  # of a box's centre and size, and of how far a missing track has gone
    edge_tail: float = 4.9  # of the edge that a part shares with its object
    part_cost: float = 8.8  # per share of the object that goes out of sight, or comes back
    part_margin: float = 3.5  # by which a part must be the likelier reading to be taken for one
    turn_weight: float = 3.1  # of the logarithm of how often a change of shape has been a turn
    jump_cost: float = 4.2  # of a sudden move
    missing_jump_cost: float = 4.3  # and of one by a track that has just been missed
    jump_tail: float = 0.86  # of its length
    speed_slack: float = 0.25  # of the distance that a missing track has covered
    vertical_cost: float = 3.0  # times height_weight, for boxes that share no row
    confidence_bonus: float = 1.1  # times score_weight, in IoU, for a high confidence
    confidence_cost: float = 0.65  # and likewise against an unusual one

    bias: float = 2.8
    prior_weight: float = 1.45  # of the logarithms of the birth rate and the track's miss rate
    least_miss_rate: float = 0.035
    missing_bias: float = 5.3  # in place of the bias and the miss rate, for a missing track
    absence_cost: float = 2.2  # per squared second for which it is missing
    score_weight: float = 1.9  # of the track score, up to 1
    scene_cut_cost: float = 12.0  # if nothing else in the frame finds its match
    apart_cost: float = 1.0  # for less than min_overlap


@dataclass(frozen=True)
class ScoreConstants:
    """The learned threshold. Jitter is the median change of a track's score between frames."""

    usual_jitter: float = 0.044  # of the typical score; more means that weak scores count for more
    least_margin: float = 0.17  # of confidence, by which the threshold lies under the typical score
    margin_per_jitter: float = 2.2


@dataclass(frozen=True)
class LifecycleConstants:
    """When tracks are confirmed, and what is kept of them."""

    sure_odds: float = 13.0  # a match with these adds in full to the track score
    rate_power: float = 0.31  # and that is the detector's period to this power
    weak_cost: float = 4.0  # the score needed for each unit of confidence under the threshold
    flicker_cost: float = 0.23  # and for each flicker per real new track
    head_start: float = 0.095  # the score that a strong detection has at first sight
    weak_cover: float = 0.26  # of a weak box; covered more by a better one, it is a part of that
    miss_gain: float = 0.18  # the share of a track's miss rate that comes from the latest frame
    confidence_gain: float = 0.65  # and of its confidence
    stationary_speed: float = 0.098  # box sizes per second
    steady_shape: float = 0.11  # the change in the logarithm of its aspect between adaptation steps
    exit_share: float = 0.62  # of its size, under which a box that is then lost went behind an edge


@dataclass(frozen=True)
class CameraConstants:
    """Camera motion from the boxes."""

    caution: float = 2.7  # tracks that are taken to vote for no shift
    least_shift: float = 0.0047  # box sizes; following less would only shake the tracks
    settling_seconds: float = 1.0  # in which a lasting shift passes into the velocities
    in_place: float = 4.8  # squared deviations, within which a stationary track has not moved


@dataclass(frozen=True)
class AppearanceConstants:
    """The learned metric, and the features. Distances are logarithms of squares."""

    first_gap: float = 0.8  # from the distances within one object to those of two, at first
    most_gap: float = 5.3
    most_drift: float = 0.75  # beyond one object's usual distance, a likeness proves nothing
    safe_gap: float = 3.1  # unless it is this far under the usual distance of two
    first_variance: float = 1.7  # of the distances between two
    most_slope: float = 6.5  # of the log likelihood ratio, per unit of distance
    least_distance: float = 0.2  # added to a square
    shrinkage: float = 0.24  # samples per dimension, until which the covariances are half trusted
    least_spread: float = 0.02  # the variance of an object's samples, over all dimensions
    least_ratio: float = 0.3  # of all variance to one object's, under which a direction is noise
    rarity_weight: float = 0.55  # 0 for Euclidean distances, and 1 for cosine distances

    most_ratio: float = 3.5  # the log likelihood ratio that one sample may give, either way,
    ratio_per_gap: float = 1.8  # or this times the gap, if that is more
    recognition_weight: float = 1.7
    match_weight: float = 2.6  # in matching, times appearance_weight
    gallery_prior: float = 0.5  # samples, with which a gallery feature is half trusted
    reach: float = 2.0  # appearance is asked about a pair with log odds less than this under 0,
    close_call: float = 10.0  # if it has a rival within this; or half of it between two samples
    plain_seconds: float = 0.77  # or if its track was missing for longer
    sure_misfit: float = 4.3  # a sample with a log ratio so far under 0 is another object's
    ambiguous_seconds: float = 0.83
    recent_share: float = 0.49  # of a track's feature that outlasts a sample
    most_cover: float = 2.0  # of a box; a sample's quality falls to nothing there


@dataclass(frozen=True)
class RecognitionConstants:
    """When a track is given an old id. Biases and costs are log odds."""

    sure_odds: float = 2.6  # that it takes
    lookalikes: float = 0.08  # pairs of objects that look the same, assumed beside those seen
    least_share: float = 0.35  # of returners, and of strangers, so that either can be unlearned
    wait_seconds: float = 0.21  # for which an undecided track may be held back
    young_seconds: float = 4.4  # until which a new id may still give way to an old one
    return_seconds: float = 60.0  # a return is half as likely after so long as at once
    featureless_cost: float = 1.5  # where there is no appearance to compare
    shown_bias: float = 2.0  # for keeping a new id that has been shown for a second
    current_id_prior: float = 8.4  # and for keeping an older one
    misfit: float = 3.1  # by which a track's feature must speak against its id, to be reviewed


@dataclass(frozen=True)
class SpatioTemporalConstants:
    """How far a returner's box lies from its last one: deviations, and their gains per second."""

    first_place: float = 0.45  # box sizes
    place_drift: float = 0.16
    first_size: float = 0.073  # of the logarithm of the height
    size_drift: float = 0.053
    anywhere: float = 0.5  # the share of returners of whom that tells nothing
    gate_size: float = 0.53  # box sizes, within which objects come or go by the same way
    off_gate: float = 0.3  # objects that come or go elsewhere, for each that keeps to those ways


@dataclass(frozen=True)
class PositionConstants:
    """How far a position lies from its track's path, in metres."""

    least_deviation: float = 0.08
    error_weight: float = 1.9  # times the track's mean error
    swerve: float = 0.25  # per metre that it should have gone
    wander: float = 0.026  # per second squared
    match_bonus: float = 1.0  # the log odds that a perfect fit gives,
    most_cost: float = 8.0  # and the most that a misfit takes from them


@dataclass(frozen=True)
class Constants:
    """All of them."""

    motion: MotionConstants = field(default_factory=MotionConstants)
    likelihood: LikelihoodConstants = field(default_factory=LikelihoodConstants)
    scores: ScoreConstants = field(default_factory=ScoreConstants)
    lifecycle: LifecycleConstants = field(default_factory=LifecycleConstants)
    camera: CameraConstants = field(default_factory=CameraConstants)
    appearance: AppearanceConstants = field(default_factory=AppearanceConstants)
    recognition: RecognitionConstants = field(default_factory=RecognitionConstants)
    spatiotemporal: SpatioTemporalConstants = field(default_factory=SpatioTemporalConstants)
    positions: PositionConstants = field(default_factory=PositionConstants)
