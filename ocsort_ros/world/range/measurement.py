"""What one camera saw at one moment: all that the tracker of objects is told."""

from __future__ import annotations

import math
from typing import Final

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.world.geometry.rig import Viewpoint
from ocsort_ros.world.geometry.vectors import Vector
from ocsort_ros.world.range.size_priors import SizePrior, prior_of

# A box's edges.
LEFT: Final = 0
TOP: Final = 1
RIGHT: Final = 2
FOOT: Final = 3

# What gave a range, from the worst to the best.
NO_RANGE: Final = 0
BY_SIZE: Final = 1  # only a guess from the usual size of its class, where the floor tells nothing
BY_FLOOR: Final = 2
BY_DEPTH: Final = 3
BY_DETECTOR: Final = 4

# The signs that an edge is not the object's own, as bits.
NEAR_BORDER: Final = 1
TRUNCATED: Final = 2  # by the word of the tracker in pixels
COVERED: Final = 4  # the depth shows something nearer along it
AT_BORDER: Final = 8

DEPTH_ROWS: Final = 18
DEPTH_COLUMNS: Final = 32


class Measurement:
    """One detection. Its box lies on the plane z = 1 of the camera's optical axes."""

    def __init__(self, label: str, left: float, top: float, right: float, foot: float) -> None:
        self.label = label  # its class, or ""
        self.prior: SizePrior = prior_of(label)

        # The box
        self.has_box = True  # false without a calibration, or for a box that no lens can have seen
        self.left = left
        self.top = top
        self.right = right
        self.foot = foot
        x = (left + right) / 2
        self.ray: Vector = x, (top + foot) / 2, 1.0
        self.width = (right - left) / math.sqrt(1 + x * x)  # square to the line of sight
        self.height = foot - top
        self.signs = [0, 0, 0, 0]  # by edge

        # The range
        self.source = NO_RANGE
        self.point: Vector = self.ray  # the centre, from where the rays start
        self.centre_offset = 0.0  # metres from the front to the centre
        self.bias = 0.0  # the range's lasting error, as a share of it
        self.roundness = math.nan  # as `depth.Surface` has it
        self.stands_out = True  # false if the depth beside the box is the same as inside
        self.is_too_near = False  # for the sensor, so that the range is a guess
        self.extra_variance = 0.0  # m², if a check has found that the range cannot be right

        # What the tracker in pixels made of it
        self.track_id = 0
        self.score = 0.0
        self.rank = 0.5  # the share of the camera's recent scores that are lower
        self.is_credible = False  # it has a track, or a score that can start one

    def front(self) -> float:
        """Return the depth of its nearest point."""
        return self.point[2] - self.centre_offset

    def is_at_border(self, edge: int) -> bool:
        """Tell whether an edge is the image's."""
        return self.signs[edge] & AT_BORDER != 0

    def likeliest_prior(self) -> SizePrior:
        """Return its class's prior, or else the one that its shape suggests."""
        return self.prior.for_aspect(self.width / self.height)


class CameraFrame:
    """One frame of one camera.

    Attributes:
        stamp_ns: Its time.
        number: Counts the tracker's frames, so that a restart shows.
        viewpoint: The camera then.
        measurements: What it saw.
        depths: A coarse depth image over the field of view, with 0 for a hole, if there is any.
    """

    def __init__(
        self,
        stamp_ns: int,
        number: int,
        viewpoint: Viewpoint,
        measurements: list[Measurement],
        depths: Floats | None = None,
    ) -> None:
        self.stamp_ns = stamp_ns
        self.number = number
        self.viewpoint = viewpoint
        self.measurements = measurements
        self.depths = depths
