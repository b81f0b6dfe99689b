"""The reasons for which a recording cannot give poses. Each message says what to record."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.errors import InputError
from ocsort_ros.world.calibration.adjustment import TURN, UNKNOWNS, Linearisation
from ocsort_ros.world.calibration.levelling import pitch_changes
from ocsort_ros.world.calibration.registration import Overlap, Placement, overlap, register
from ocsort_ros.world.calibration.view import Extrinsics, Standpoints, View, standpoints

_MIN_BOXES = 50
_MIN_SPREAD = 0.07  # box heights from a line, which a fifth of the feet or heads must exceed
_MIN_FIT = 0.6  # the share of boxes whose size must suit their place
_MIN_SUPPORT = 30  # matches beyond chance
_MIN_AGREEMENT = 0.15  # the share of the possible support that a shared view has on top of that
_CLEAR_SUPPORT, _CLEAR_LEAD = 150, 5.0  # matches, and times those of any other way
_DECLINE, _COLLAPSE = 0.5, 0.15  # of the usual agreement
_MAX_RIVAL = 0.6  # of the best support
_MIN_PARTS, _MAX_PARTS = 4, 10  # into which a recording is cut, to see if a camera stood still
_MAX_TURN = np.radians(1.5)  # between two parts
_MAX_SIGMAS = 3.0
_MAX_ANGLE = np.radians(5.0)  # of the uncertainty that more people would remove

_WALK = "record a minute or more of people who walk all over the floor, seen from head to foot"
_STAND_STILL = "fix it firmly and record again, or cut the recording where it moved"


class CalibrationError(InputError):
    """The recording does not determine the poses."""


def check_people(view: View) -> None:
    """Make sure that a camera sees enough people, in more places than along one line.

    Raises:
        CalibrationError: It does not.
    """
    if len(view) < _MIN_BOXES:
        raise CalibrationError(
            f"{view.name} sees too few people: it has {len(view)} whole boxes of someone who "
            f"walks, and needs {_MIN_BOXES}; {_WALK}"
        )
    feet, heads = (rays[:, :2] / rays[:, 2:] for rays in (view.feet, view.heads))
    sizes = np.linalg.norm(feet - heads, axis=1)
    if max(_spread(feet, sizes), _spread(heads, sizes)) < _MIN_SPREAD:
        raise CalibrationError(
            f"everyone whom {view.name} sees walks along one line, which leaves its tilt open; "
            f"{_WALK}"
        )


def check_fit(view: View, pose: Extrinsics) -> None:
    """Make sure that a camera's best pose explains most of its boxes.

    Raises:
        CalibrationError: It does not.
    """
    if pose.centre[2] <= 0 or len(standpoints(view, pose).rows) < _MIN_FIT * len(view):
        raise CalibrationError(
            f"the boxes of {view.name} do not fit people who stand on one level floor; the picture "
            "must be upright, and the camera must not have moved"
        )


def is_shared(overlaps: Sequence[Overlap]) -> bool:
    """Tell whether people meet too often, and in too many places, for a coincidence."""
    if not overlaps:
        return False
    best, *rivals = overlaps
    if best.breadth < _MIN_SUPPORT:
        return False
    # A poor detector in a crowd agrees little. The other ways then show what coincidence reaches.
    clear = max([_CLEAR_SUPPORT, *(_CLEAR_LEAD * rival.support for rival in rivals)])
    share = _MIN_AGREEMENT / 2 if best.breadth >= clear else _MIN_AGREEMENT
    return best.support >= _MIN_SUPPORT + share * best.possible


def link_fault(overlaps: Sequence[Overlap], ours: str, theirs: str) -> CalibrationError | None:
    """Return why the best of the ways in which two views are shared cannot be trusted, if so."""
    if _is_partial(overlaps[0]):
        return CalibrationError(
            f"the people of {theirs} meet those of {ours} in only a part of the recording, so a "
            f"camera moved, or they share no view; {_STAND_STILL}"
        )
    if _is_ambiguous(overlaps):
        return CalibrationError(
            f"the views of {ours} and of {theirs} fit in more than one way; record one person "
            "who wanders irregularly over all of the floor that they share"
        )
    return None


def apart_error(groups: Sequence[str]) -> CalibrationError:
    """Return the error for groups of cameras that no person joins."""
    return CalibrationError(
        f"no shared view was found between {' and '.join(f'[{each}]' for each in groups)}; record "
        "people where the views overlap, with all stamps from one clock, or calibrate each group "
        "by itself with --cameras"
    )


def check_tilt_is_steady(view: View) -> None:
    """Make sure, by people's sizes alone, that a camera did not tilt.

    Raises:
        CalibrationError: It did.
    """
    changes, sigmas = pitch_changes(view, min(_MAX_PARTS, len(view) // _MIN_BOXES))
    # All boxes of one person share their height, so it is people who count, and not boxes.
    if (changes > np.maximum(_MAX_TURN, _MAX_SIGMAS * sigmas / np.sqrt(view.people))).any():
        raise _moved_error(view.name)


def check_place_is_steady(name: str, own: Standpoints, others: Standpoints) -> None:
    """Make sure that no part of the recording fits far better with a camera somewhere else.

    Raises:
        CalibrationError: One does.
    """
    whole = overlap(others, own, Placement(1, 0))
    count = np.clip(whole.support // _MIN_SUPPORT, _MIN_PARTS, _MAX_PARTS)
    for start, end in whole.stretches(count):
        part = whole.during(start, end)
        usual = whole.agreement * part.possible
        if usual < _MIN_SUPPORT / 2 or part.support > _DECLINE * usual:
            continue
        # A dense crowd lowers the agreement too, so only a better fit shows that the camera moved.
        ways = register(others.during(start, end), own.during(start, end))
        needed = max(_DECLINE * usual, 2 * part.support)
        if ways and ways[0].support > needed and not _is_ambiguous(ways):
            raise _moved_error(name)


def check_no_turn(names: Sequence[str], system: Linearisation) -> None:
    """Make sure that no part of the recording would rather have a camera turned.

    Raises:
        CalibrationError: One would.
    """
    parts = system.split(_MIN_PARTS)
    changes = []
    for camera in range(len(names)):
        columns = np.arange(UNKNOWNS)[TURN] + UNKNOWNS * camera
        turns, noises = [], []
        for part in parts:
            jacobian = part.jacobian[:, columns].toarray()
            covariance = np.linalg.inv(jacobian.T @ jacobian + np.eye(3))
            turns.append(covariance @ jacobian.T @ part.errors)
            noises.append(np.trace(covariance))
        angles = np.linalg.norm(np.array(turns)[:, None] - turns, axis=2)
        is_significant = angles > _MAX_SIGMAS * np.sqrt(np.add.outer(noises, noises))
        changes.append(((angles * is_significant).max(), names[camera]))
    angle, name = max(changes)
    if angle > _MAX_TURN:
        raise _moved_error(name)


def check_precision(name: str, angle: float) -> None:
    """Make sure that a camera's rotation is known well enough to be of use.

    Raises:
        CalibrationError: It is not.
    """
    if not angle < _MAX_ANGLE:
        raise CalibrationError(
            f"{name} sees too few people in different places: its rotation is uncertain by "
            f"{np.degrees(angle):.0f} degrees; {_WALK}"
        )


def _spread(points: Floats, units: Floats) -> float:
    """Return how far from the best line four fifths of the points lie, each in its own unit."""
    angles = np.linspace(0, np.pi, 180, endpoint=False)
    offsets = points @ [np.cos(angles), np.sin(angles)]
    distances = np.abs(offsets - np.median(offsets, axis=0)) / units[:, None]
    return float(np.quantile(distances, 0.8, axis=0).min())


def _is_ambiguous(overlaps: Sequence[Overlap]) -> bool:
    best, *rivals = overlaps
    return any(rival.support > _MAX_RIVAL * best.support for rival in rivals)


def _is_partial(whole: Overlap) -> bool:
    """Tell whether there is a long time in which people meet only by chance."""
    parts = (whole.during(start, end) for start, end in whole.stretches(_MIN_PARTS))
    return any(part.support < _COLLAPSE * whole.agreement * part.possible for part in parts)


def _moved_error(name: str) -> CalibrationError:
    return CalibrationError(f"{name} moved during the recording; {_STAND_STILL}")
