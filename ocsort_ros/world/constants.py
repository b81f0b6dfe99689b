"""The constants of the model in metres. `benchmarks.object_parts` passes in others.

An object's size, as a unit, is the root of its height times its width. Odds are log odds.
"""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FloorConstants:
    """How well the floor, and the usual shape of what stands on it, give a range."""

    tilt: float = 0.005  # rad: the error of the camera's mounting
    bend: float = 0.0006  # rad per metre, by which the ground leaves the robot's plane
    step: float = 0.04  # of the camera's height: kerbs, and the error of that height
    posture: float = 0.03  # of a box's height, by which it differs from view to view
    most_bias: float = 0.35  # of a range; with more, the floor gives none
    slenderness: float = 0.06  # the deviation of a person's width, in heights
    lasting_seconds: float = 0.2  # these errors last, so it takes this long to count them anew
    hidden_foot: float = 0.2  # the chance that someone is first seen behind furniture
    strain_seconds: float = 0.5  # of boxes that fit in part, after which an object starts afresh


@dataclass(frozen=True)
class DepthConstants:
    """Finding an object's surface in a depth image."""

    least_thickness: float = 0.03  # of the depth: how far a surface may be from its middle
    most_thickness: float = 0.15
    expected_odds: float = 3.0  # in favour of the depth that the track has had
    least_contrast: float = 0.6  # inside a box over outside. With less, it shows background
    least_cover: float = 0.6  # of an edge, along which something nearer must lie to hide it
    # On an upright, round body, the centre is this many times further behind the middle half of
    # the surface than the outer quarters are: 3.15 exactly, and more for coarse pixels.
    centre_per_bulge: float = 3.8
    bias: float = 0.01  # of a sensor's range
    blind_metres: float = 0.5  # about the least range of depth cameras
    blind_bias: float = 0.4  # of the range of what is nearer


@dataclass(frozen=True)
class DynamicsConstants:
    """The three modes of motion. A drift is the variance that a velocity gains, in m²/s³."""

    steady_drift: float = 0.01
    manoeuvre_drift: float = 1.0
    agile_steady_drift: float = 0.08  # more, in a place where objects manoeuvre often
    agile_manoeuvre_drift: float = 0.4
    vehicle_drift: float = 1.0  # of a manoeuvre, for each m² of a vehicle's length
    ego_drift: float = 0.1  # for each m² of range, where the frame is the camera's own
    vertical_share: float = 0.01  # of all this, for something that only the floor has ranged
    sway: float = 0.0002  # m²/s, of the place of what stands still
    hidden_sway: float = 0.02
    walking_speed: float = 1.0  # m/s, as the deviation of a new person's velocity
    other_speed: float = 6.0  # of anything else that manoeuvres
    vehicle_speed: float = 4.0  # more, for each metre of a vehicle's length
    ego_speed: float = 0.5  # and for each metre of range, in the camera's own frame
    start_rate: float = 0.2  # per second, at which manoeuvres begin
    end_rate: float = 1.0  # and end
    stopping_speed: float = 0.5  # m/s: what is much faster is not about to stand still
    # By how much a height and a width change in a second, as shares of themselves:
    height_change: float = 0.2  # for each share by which the detector's boxes jitter
    width_change: float = 1.8
    turning: float = 0.1  # and a width that is cut off, for each metre of a vehicle's length
    # One camera cannot tell range and size apart. Letting them drift together makes the best
    # recent view of the floor count.
    scale_drift: float = 0.04


@dataclass(frozen=True)
class NoiseConstants:
    """The errors of a measurement, as deviations in sizes unless a comment says otherwise."""

    sides: float = 0.035  # of a box, until the detector's are learned
    ends: float = 0.025
    place: float = 0.02  # of the box as a whole
    sensor: float = 0.03  # of a range from depth or the detector
    learning_memory: float = 200.0  # measurements
    pixels: float = 0.001  # more on every edge, for each size of range
    angular: float = 0.15  # and this share more on the place and the sensor's range
    weak_box: float = 4.0  # times its variance is added to a box with the lowest score
    unsure_edge: float = 3.0  # likewise, to an edge that is as likely truncated as not
    lag: float = 0.1  # m²/s³, of a measurement that is older than the state
    sliver: float = 2.5  # of the width that a vehicle's box has lost, per metre of its length
    stray: float = 0.004  # the chance that an edge is far off for no known reason
    # The chance that an edge is not the object's own:
    hidden_side: float = 0.03  # with no sign of that
    hidden_top: float = 0.01
    hidden_foot: float = 0.05
    near_border: float = 0.4  # close to the image's border
    truncated: float = 0.4  # as the tracker in pixels has found
    covered: float = 0.9  # as the depth shows
    # The errors that last, and so are added to what is reported:
    lasting_jitter: float = 0.55  # of the noise of a box's sides
    bearing: float = 0.002  # rad
    far_bearing: float = 0.0006  # rad for each metre of range
    wide: float = 0.1
    length: float = 0.08  # of the centre offset
    body: float = 0.14  # of a width, by which a body's middle lies off its boxes' from all sides
    best_view_fading: float = 0.2  # of an earlier and better view's variance, at each use


@dataclass(frozen=True)
class MatchConstants:
    """The odds that a measurement is of an object, besides its likelihood."""

    over_clutter: float = 4.5
    other_class: float = -4.0
    unchecked_link: float = 8.0  # if the object has its track, and no other camera judges tracks
    most_link: float = 4.0
    clear_lead: float = 3.0  # over every other choice, from which a match needs no second look
    most_passes: int = 24  # after which all choices are made at once
    top_speed: float = 2.5  # m/s: a person's range that changes faster is another surface's
    vague_metres: float = 0.5  # of a hidden object's place, from which one box cannot identify it
    promising: float = 0.45  # the chance of being real from which a box needs no track to start one


@dataclass(frozen=True)
class ExistenceConstants:
    """The odds that an object is real, and still there."""

    at_birth: float = -2.0
    established: float = 3.0  # from which it gets an id
    given_up: float = -5.0  # below which nothing is matched to it
    most: float = 12.0
    hit: float = -1.2  # what a measurement adds, besides its own odds of being real
    tracked_hit: float = 0.5  # the least that one adds which has a track
    unchecked: float = 1.2  # more for a new object, where no other camera could bear it out
    agreement: float = 0.6  # for each further camera that sees it
    crowded: float = -7.0  # for the weaker of two objects in one place
    life_seconds: float = 50.0  # in which an object may leave unnoticed
    detection: float = 0.9  # the chance that a detector finds what is in plain view
    visibility: float = 0.8  # the usual chance that nothing unknown hides an object
    partly_hidden: float = 0.5  # and that of one which was last seen truncated
    cover_seconds: float = 1.5  # for which something unknown goes on hiding it, or not
    occupied: float = 0.3  # how much a miss counts where the depth shows something in its place
    box_cover: float = 0.7  # the share of its box that a nearer object hides
    coverage_memory: float = 100.0  # hits and misses, in a part of a camera's floor


@dataclass(frozen=True)
class IdentityConstants:
    """Which object gets which id."""

    dispute_seconds: float = 0.5  # for which an object keeps its track from another range
    merge_gate: float = 6.0  # a squared Mahalanobis distance, within which two objects are one
    memory_seconds: float = 15.0  # for which a lost object can pass its id on
    newcomer: float = -8.0  # the log density of the state of one that was never seen before
    same_track: float = 2.0  # odds for each camera whose tracker takes two for the same
    deciding_seconds: float = 0.6  # for which an id may wait, if two lost objects fit alike


@dataclass(frozen=True)
class AttitudeConstants:
    """The errors of a camera's angles in TF, in radians."""

    mounting: float = 0.01  # at first
    drift: float = 0.0005  # at each step of learning
    fading: float = 0.015  # of a correction at each step, so that it stays as small as it can
    rocking: float = 0.03  # the deviation of the pitch, while a robot nods
    rocking_chance: float = 0.02  # that it begins to, in a frame


@dataclass(frozen=True)
class WorldConstants:
    """All of them."""

    floor: FloorConstants = field(default_factory=FloorConstants)
    dynamics: DynamicsConstants = field(default_factory=DynamicsConstants)
    noise: NoiseConstants = field(default_factory=NoiseConstants)
    match: MatchConstants = field(default_factory=MatchConstants)
    existence: ExistenceConstants = field(default_factory=ExistenceConstants)
    identity: IdentityConstants = field(default_factory=IdentityConstants)
    attitude: AttitudeConstants = field(default_factory=AttitudeConstants)
