"""The constants that were fitted to data. The search in `benchmarks.tune` passes in others."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MotionConstants:
    """The width_height model's variances, in box sizes and seconds."""

    first_speed: float = 32.3  # of a new track's velocity
    first_growth: float = 0.031  # and of its size's rate
    centre_drift: float = 0.0044  # what each gains per second
    size_drift: float = 0.0019
    speed_drift: float = 0.18
    growth_drift: float = 4.4e-05
    vertical_share: float = 0.13  # of the horizontal drift: things move along the floor
    doubt_power: float = 0.95  # how steeply a detection's variance grows as its confidence falls
    lag_power: float = 1.7  # how steeply all drift grows where the filter trails
    shrink_seconds: float = 1.0  # in which a box that seems a part becomes the whole object
    growth_seconds: float = 0.23  # and likewise one that seems too large


@dataclass(frozen=True)
class LikelihoodConstants:
    """The log odds of a match. A tail is the exponent of a Student's t density."""

    # The variances of a track's next detection, in box sizes.
    inflation: float = 3.6  # times the filter's
    manoeuvre: float = 0.45  # per squared distance travelled
    least_variance: float = 3.3e-05
    most_variance: float = 0.7
    stationary_variance: float = 0.0082
    variance_weight: float = 0.69  # of the densities' normalisation; under 1, as they are tempered

    centre_tail: float = 2.9
    size_tail: float = 2.9
    edge_tail: float = 4.7  # of the edge that a part shares with its object
    part_cost: float = 9.4  # per share of the object that goes out of sight, or comes back
    part_margin: float = 3.3  # by which a part must be the likelier reading to be taken for one
    jump_cost: float = 4.9  # of a sudden move
    jump_tail: float = 0.82  # of its length
    speed_tail: float = 2.6  # of the distance that a missing track has covered
    speed_slack: float = 0.27  # of that distance
    vertical_cost: float = 3.4  # times height_weight, for boxes that share no row
    confidence_bonus: float = 1.2  # for a high score, against the cost of an unusual one

    bias: float = 3.1
    birth_weight: float = 1.6  # of the logarithm of the detector's birth rate
    miss_weight: float = 1.5  # of the logarithm of the track's miss rate
    least_miss_rate: float = 0.028
    missing_bias: float = 4.9  # in place of both, for a track that is already missing
    score_weight: float = 2.1  # of the track score, up to 1
    upheaval_cost: float = 12.4  # if nothing else in the frame finds its match
    apart_cost: float = 1.0  # for less than min_overlap


@dataclass(frozen=True)
class ScoreConstants:
    """The learned threshold. Jitter is the median change of a track's score between frames."""

    usual_jitter: float = 0.045  # of the typical score; more means that weak scores count for more
    least_margin: float = 0.14  # of confidence, by which the threshold lies under the typical score
    margin_per_jitter: float = 2.4


@dataclass(frozen=True)
class LifecycleConstants:
    """When tracks are confirmed, and what is kept of them."""

    sure_odds: float = 13.8  # a match with these adds in full to the track score
    rate_power: float = 0.33  # and that is the detector's period to this power
    weak_cost: float = 4.0  # the score needed for each unit of confidence under the threshold
    flicker_cost: float = 0.21  # and for each flicker per real new track
    head_start: float = 0.12  # the score that a strong detection has at first sight
    weak_cover: float = 0.31  # of a weak box; covered more by a better one, it is a part of that
    miss_gain: float = 0.13  # the share of a track's miss rate that comes from the latest frame
    confidence_gain: float = 0.52  # and of its confidence
    stationary_speed: float = 0.11  # box sizes per second
    exit_share: float = 0.7  # of its size, under which a box that is then lost went behind an edge


@dataclass(frozen=True)
class CameraConstants:
    """Camera motion from the boxes."""

    caution: float = 2.3  # tracks that are taken to vote for no shift
    least_shift: float = 0.005  # box sizes; following less would only shake the tracks
    settling_seconds: float = 1.5  # in which a lasting shift passes into the velocities
    in_place: float = 4.6  # squared deviations, within which a stationary track has not moved


@dataclass(frozen=True)
class AppearanceConstants:
    """The learned metric, and the views. Distances are logarithms of squares."""

    first_gap: float = 1.2  # between the distances within one object and between two, until learned
    most_gap: float = 3.4
    least_variance: float = 0.16  # of either
    least_distance: float = 0.15  # added to a square
    shrinkage: float = 0.31  # views per dimension, until which the covariances are half trusted
    least_spread: float = 0.018  # the variance of an object's views, over all dimensions
    least_ratio: float = 0.4  # of all variance to one object's, under which a direction is noise
    rarity_weight: float = 1.5  # of a pair's distance from the mean of all views

    most_ratio: float = 3.0  # the log likelihood ratio that one view may give, either way
    lookalike_odds: float = 6.6  # and that all of them may give for "the same": some dress alike
    look_weight: float = 1.7  # in recognition
    match_weight: float = 2.9  # in matching, times appearance_weight
    template_doubt: float = 0.28  # views, with which a template is half trusted
    reach: float = 0.69  # looks are asked about a pair whose log odds are less than this under 0,
    close_call: float = 8.0  # if it has a rival within this
    doubt_seconds: float = 1.0
    recent_share: float = 0.6  # of a track's looks that outlasts a view
    most_cover: float = 1.4  # of a box; a view's quality falls to nothing there
    shape_cost: float = 1.2  # to its logarithm, per unit of that of an unusual aspect


@dataclass(frozen=True)
class RecognitionConstants:
    """When a track is given an old id. Biases and costs are log odds."""

    sure_odds: float = 1.0  # that it takes
    waiting_odds: float = 1.0  # of a return, above which an undecided track is held back,
    wait_seconds: float = 0.2  # for so long at most
    young_seconds: float = 2.9  # until which a new id may still give way to an old one
    return_bias: float = 0.3
    return_seconds: float = 6.6  # a return is half as likely after so long as at once
    unseen_cost: float = 1.5  # where there are no looks to compare
    shown_bias: float = 2.2  # for keeping a new id that has been shown
    loyalty: float = 9.1  # and for keeping an older one
    misfit: float = 2.9  # by which a track's looks must speak against its id, to be reviewed


@dataclass(frozen=True)
class WhereaboutsConstants:
    """How far a returner's box lies from its last one: deviations, and their gains per second."""

    first_place: float = 0.6  # box sizes
    place_drift: float = 0.13
    first_size: float = 0.084  # of the logarithm of the height
    size_drift: float = 0.075
    anywhere: float = 0.13  # the share of returners of whom that tells nothing


@dataclass(frozen=True)
class PositionConstants:
    """How far a position lies from its track's course, in metres."""

    least_deviation: float = 0.08
    error_weight: float = 1.6  # times the track's mean error
    swerve: float = 0.25  # per metre that it should have gone
    wander: float = 0.043  # per second squared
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
    whereabouts: WhereaboutsConstants = field(default_factory=WhereaboutsConstants)
    positions: PositionConstants = field(default_factory=PositionConstants)
