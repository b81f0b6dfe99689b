"""Makes objects of single observations."""

from __future__ import annotations

from typing import Final

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.geometry.vectors import dot, moved
from ocsort_ros.world.objects import innovation
from ocsort_ros.world.objects.innovation import Innovation, Residual
from ocsort_ros.world.objects.scan import KNOWN_CUT, Observation
from ocsort_ros.world.objects.tracked_object import HEIGHT, STATES, WIDTH, Estimate, TrackedObject
from ocsort_ros.world.range.measurement import BY_SIZE, FOOT, LEFT, RIGHT, TOP
from ocsort_ros.world.range.size_priors import PERSON, SLENDER_ASPECT

_LOST_EDGE: Final = 9.0  # a variance, in sizes
_FIRST_VIEW: Final = (
    1e-3  # marks a roundness as measured, and weighs nothing against the first view
)


class Birth:
    """The solving of one observation for the object that it shows.

    Attributes:
        guess: From the measurement's own range.
        stature: The residual of its kind's usual height, if that has a part.
        innovation: Of the guess, with what is expected of things on the floor.
    """

    def __init__(self, seen: Observation, row: int, has_usual_size: bool = True) -> None:
        self.seen = seen
        measured, is_guessed = seen.seen, seen.seen.source == BY_SIZE
        x, y, z = moved(seen.scan.place, seen.sight, 1.0)
        # Of someone who is too near for the floor to tell, there is only the width to go by.
        height = seen.width / SLENDER_ASPECT if is_guessed else seen.height
        self.guess = Estimate([x, y, z, height, seen.width, 0.0, 0.0, 0.0])
        self.innovation = innovation.compare(seen, self.guess, measured.centre_offset, row)
        self.stature: Residual | None = None
        edges = self.innovation.residuals
        for end in (TOP, FOOT):
            if is_guessed and measured.is_at_border(end):
                edges[end].variance += _LOST_EDGE

        # With a sensor's range, the usual size only stands in for what is cut off.
        base, stature, *aspect = innovation.expectations(seen, self.guess)
        has_width = False
        if has_usual_size and (not seen.is_sensed or self._is_cut(TOP, FOOT)):
            self.stature = stature
            edges.append(stature)
        if has_usual_size and (not seen.is_sensed or self._is_cut(LEFT, RIGHT)):
            is_nameless = not measured.label or measured.label.isdigit()
            has_width = bool(aspect) and (measured.prior is PERSON or is_nameless)
            edges += aspect
        for each in [stature, *aspect] if is_guessed else []:
            each.stray = 0.0
        if not seen.is_sensed:
            self._stand(has_width and not is_guessed)
            edges.append(base)

    def prior_variances(self) -> list[float]:
        """Return those of a state of which next to nothing is known."""
        square, guess = dot(self.seen.sight, self.seen.sight), self.guess
        return [square, square, square, guess.height**2, guess.width**2, 0.0, 0.0, 0.0]

    def is_clean(self) -> bool:
        """Tell whether all fits that is not known to be cut."""
        return not any(each.error and each.cut < KNOWN_CUT for each in self.innovation.residuals)

    def solved(self, move: list[float], now: float) -> TrackedObject:
        """Return the object, given by how much the residuals move the guess."""
        seen, guess = self.seen, self.guess
        x, y, z = moved(guess.position, (move[0], move[1], move[2]), 1.0)
        height = max(guess.height + move[HEIGHT], guess.height / 4)
        width = max(guess.width + move[WIDTH], guess.width / 4)
        estimate = Estimate([x, y, z, height, width, 0.0, 0.0, 0.0])
        born = TrackedObject(estimate, seen.seen, seen.scan.place, now - seen.scan.lag)
        if seen.is_sensed:
            born.sensed_at = now
            born.roundness = seen.seen.roundness if seen.seen.roundness > 0 else 0.0
            born.roundness_views = _FIRST_VIEW
        else:
            born.centre_offset *= height / guess.height
        return born

    def _is_cut(self, first: int, second: int) -> bool:
        planes = self.seen.planes
        return (
            self.seen.seen.prior is PERSON
            and max(planes[first].cut, planes[second].cut) > KNOWN_CUT
        )

    def _stand(self, has_width: bool) -> None:
        """Say which edges may be outliers, of a box that must give its own range.

        One box can show that a foot is hidden only by its width, which is known of people only. It
        cannot show that of a top at all: the object is rather lower than usual.
        """
        edges, constants = self.innovation.residuals, self.seen.scan.camera.constants.floor
        for edge in (LEFT, TOP, RIGHT, FOOT):
            edges[edge].stray = 0.0
        if edges[TOP].cut < KNOWN_CUT:
            edges[TOP].cut = 0.0
        if edges[FOOT].cut < KNOWN_CUT and not has_width:
            edges[FOOT].cut = 0.0
        elif self.seen.seen.prior is PERSON:
            edges[FOOT].cut = max(edges[FOOT].cut, constants.hidden_foot)


def objects_of(
    observations: list[Observation], now: float
) -> tuple[list[TrackedObject], Floats, list[bool]]:
    """Return an object for each observation alone, their covariances, and which fit cleanly."""
    births = [Birth(seen, row) for row, seen in enumerate(observations)]
    before = np.eye(STATES) * np.array([each.prior_variances() for each in births])[:, None]
    innovation.snoop([each.innovation for each in births], before)

    # What is not as tall as its kind is not of its kind's shape either.
    unusual = [at for at, each in enumerate(births) if each.stature and each.stature.error]
    for at in unusual:
        births[at] = Birth(observations[at], at, has_usual_size=False)
    if unusual:
        innovation.snoop([births[at].innovation for at in unusual], before)

    innovations: list[Innovation] = [each.innovation for each in births]
    for each in innovations:
        each.drop(each.errors())
    moves, after = innovation.posterior(before, innovation.information_of(innovations, len(births)))
    objects = [each.solved(move, now) for each, move in zip(births, moves.tolist(), strict=True)]
    return objects, after, [each.is_clean() for each in births]
