"""A constant-velocity Kalman filter in metres.

A camera knows a bearing far better than a range. So a track has two covariances, one along its
line of sight and one across it, and no matrix is inverted.
"""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.world.vectors import Vector, dot, moved

_INITIAL_SPEED = 10.0  # m/s, as a standard deviation


@dataclass(slots=True)
class Covariance:
    """The variances of a position and its velocity in one direction, and their cross term."""

    position: float
    velocity: float = _INITIAL_SPEED**2
    cross: float = 0.0

    def predict(self, seconds: float, process_noise: float) -> None:
        """Let time pass. `process_noise` is what the velocity's variance gains per second."""
        drift, spread = process_noise * seconds, self.velocity * seconds
        self.position += (2 * self.cross + spread + drift * seconds / 3) * seconds
        self.cross += spread + drift * seconds / 2
        self.velocity += drift

    def correct(self, variance: float) -> tuple[float, float]:
        """Take a measurement's variance in. Return the gains of the position and the velocity."""
        total = self.position + variance
        gain, rate_gain = self.position / total, self.cross / total
        self.velocity -= rate_gain * self.cross
        self.position -= gain * self.position
        self.cross -= gain * self.cross
        return gain, rate_gain


@dataclass(slots=True)
class KalmanFilter:
    """One track's motion. It starts at rest."""

    position: Vector
    along: Covariance
    across: Covariance
    velocity: Vector = (0.0, 0.0, 0.0)

    def predict(self, seconds: float, process_noise: float) -> None:
        """Move on in time."""
        self.position = moved(self.position, seconds, self.velocity)
        self.along.predict(seconds, process_noise)
        self.across.predict(seconds, process_noise)

    def correct(
        self, point: Vector, sight: Vector, along: float, across: float, gate: float
    ) -> bool:
        """Take a measured point in, and tell whether it passed the gate for that.

        Args:
            point: Where the track was seen.
            sight: From the camera to there.
            along: The point's variance along that line.
            across: And across it.
            gate: The greatest Mahalanobis distance at which it is taken.
        """
        innovation = moved(point, -1.0, self.position)
        share = dot(innovation, sight) / dot(sight, sight)  # the part along the line, in lengths
        aside = moved(innovation, -share, sight)
        radial = share * dot(innovation, sight) / (self.along.position + along)
        if not radial + dot(aside, aside) / (self.across.position + across) < gate**2:
            return False
        gain, rate_gain = self.along.correct(along)
        side_gain, side_rate_gain = self.across.correct(across)
        self.position = moved(moved(self.position, gain * share, sight), side_gain, aside)
        self.velocity = moved(moved(self.velocity, rate_gain * share, sight), side_rate_gain, aside)
        return True
