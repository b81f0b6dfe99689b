"""What is known of an object's size from its class, or failing that from its box."""

from __future__ import annotations

from typing import Final

from ocsort_ros.world.geometry.vectors import ramp

SLENDER_ASPECT: Final = 0.32  # a person's width over their height
_WIDE_ASPECT: Final = 0.8  # from which a box of no known class is more likely a car's


class SizePrior:
    """The size of one kind of object.

    Attributes:
        height: Of a typical one, in metres.
        deviation: The standard deviation of a height's logarithm.
        tallest: The most that its box can measure in height, even when seen from above.
        is_vehicle: Whether it is far longer than it is wide.
        is_named: Whether a class has told its kind.
        weight: The probability that the object is of this kind, upright and wholly in its box.
    """

    def __init__(
        self,
        height: float,
        deviation: float,
        tallest: float,
        is_vehicle: bool = False,
        is_named: bool = True,
    ) -> None:
        self.height = height
        self.deviation = deviation
        self.tallest = tallest
        self.is_vehicle = is_vehicle
        self.is_named = is_named
        self.weight = 0.98 if is_named else 0.9

    def for_aspect(self, aspect: float) -> SizePrior:
        """Return the likeliest kind for a box's width over its height, if no class has told."""
        return _WIDE if self is UNNAMED and aspect > _WIDE_ASPECT else self

    def centre_offset(self, height: float, aspect: float, roundness: float = 1.0) -> float:
        """Return the metres from an object's nearest point to its centre.

        Anything but a vehicle is at most as deep as it is wide, or high if that is less.
        `roundness` is its share of that.
        """
        is_vehicle = float(self.is_vehicle) if self.is_named else ramp(height, 1.0, 1.3)
        # In heights. A wider box shows a vehicle from behind or at an angle, then from the side.
        lengthwise = 1.3 * ramp(aspect, 0.75, 1.0) - 0.6 * ramp(aspect, 2.2, 2.8)
        return height * max(is_vehicle * lengthwise, roundness * min(aspect, 1.0) / 2)


PERSON: Final = SizePrior(1.72, 0.06, 2.6)
# Most tracked things are people if they are narrow, and cars if not. The floor can overrule that.
UNNAMED: Final = SizePrior(1.72, 0.1, 5.0, is_named=False)
_WIDE: Final = SizePrior(1.52, 0.07, 20.0, is_named=False)
ANYTHING: Final = SizePrior(1.2, 0.8, 20.0)
_BY_NAMES: Final = {
    "person pedestrian human": PERSON,
    "cyclist": SizePrior(1.72, 0.06, 2.6),
    "car": SizePrior(1.52, 0.07, 6.0, is_vehicle=True),
    "van": SizePrior(2.1, 0.15, 8.0, is_vehicle=True),
    "truck bus": SizePrior(3.0, 0.25, 20.0, is_vehicle=True),
    "bicycle motorcycle motorbike": SizePrior(1.1, 0.12, 3.0),
    "chair": SizePrior(0.9, 0.12, 2.0),
    "dog": SizePrior(0.55, 0.35, 2.0),
}
_BY_NAME: Final = {name: prior for names, prior in _BY_NAMES.items() for name in names.split()}


def prior_of(name: str) -> SizePrior:
    """Return the prior of a class."""
    return _BY_NAME.get(name.lower(), UNNAMED)
