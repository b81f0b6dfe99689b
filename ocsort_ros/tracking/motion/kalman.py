"""Constant-velocity Kalman filters, one for each box coordinate, so that no matrix is inverted."""

from __future__ import annotations


class Noise:
    """The variances of one coordinate.

    Attributes:
        initial_value: Of a new track's value.
        initial_rate: Of its rate.
        value_drift: What the value's variance gains per second.
        rate_drift: What the rate's variance gains per second.
        measurement: Of a typical detection.
    """

    def __init__(
        self,
        initial_value: float,
        initial_rate: float,
        value_drift: float,
        rate_drift: float,
        measurement: float,
    ) -> None:
        self.initial_value = initial_value
        self.initial_rate = initial_rate
        self.value_drift = value_drift
        self.rate_drift = rate_drift
        self.measurement = measurement


class KalmanFilter:
    """One value and its rate of change, which starts at zero."""

    def __init__(self, value: float, variance: float, rate_variance: float) -> None:
        self.value = value
        self.rate = 0.0
        self.variance = variance
        self.covariance = 0.0
        self.rate_variance = rate_variance

    def predict(self, seconds: float, noise: Noise, agility: float) -> None:
        """Let time pass. `agility` is a factor on the process noise."""
        growth = 2 * self.covariance + agility * noise.value_drift + seconds * self.rate_variance
        self.value += self.rate * seconds
        self.variance += growth * seconds
        self.covariance += self.rate_variance * seconds
        self.rate_variance += agility * noise.rate_drift * seconds

    def predict_size(self, seconds: float, noise: Noise, agility: float) -> None:
        """Let time pass for a size, which stops shrinking before it would vanish."""
        if self.value <= -self.rate * seconds:
            self.rate = 0.0
        self.predict(seconds, noise, agility)

    def correct(self, measurement: float, variance: float) -> None:
        """Take in a measurement of some variance."""
        precision = 1 / (abs(self.variance) + variance)  # rounding can take a variance below zero
        gain = self.variance * precision
        rate_gain = self.covariance * precision
        innovation = measurement - self.value
        self.value += gain * innovation
        self.rate += rate_gain * innovation
        self.rate_variance -= rate_gain * self.covariance
        self.covariance *= 1 - gain
        self.variance *= 1 - gain

    def scale(self, factor: float) -> None:
        """Multiply the value and its rate."""
        self.value *= factor
        self.rate *= factor

    def scale_variances(self, factor: float) -> None:
        """Multiply the whole covariance matrix."""
        self.variance *= factor
        self.covariance *= factor
        self.rate_variance *= factor

    def magnitude(self) -> float:
        """Return the sum of the sizes of its numbers, which shows an overflow in any of them."""
        spread = abs(self.variance) + abs(self.covariance) + abs(self.rate_variance)
        return abs(self.value) + abs(self.rate) + spread

    def assign(self, other: KalmanFilter) -> None:
        """Become a copy of another."""
        self.value = other.value
        self.rate = other.rate
        self.variance = other.variance
        self.covariance = other.covariance
        self.rate_variance = other.rate_variance

    def copy(self) -> KalmanFilter:
        """Return a copy."""
        other = KalmanFilter(0.0, 0.0, 0.0)
        other.assign(self)
        return other


class BoxFilter:
    """The filters of a box's centre, and of two more coordinates that its `BoxModel` chooses."""

    def __init__(
        self, x: KalmanFilter, y: KalmanFilter, first: KalmanFilter, second: KalmanFilter
    ) -> None:
        self.x = x
        self.y = y
        self.first = first
        self.second = second

    def magnitude(self) -> float:
        """Return the sum of the sizes of its numbers, which shows an overflow in any of them."""
        centre = self.x.magnitude() + self.y.magnitude()
        return centre + self.first.magnitude() + self.second.magnitude()

    def assign(self, other: BoxFilter) -> None:
        """Become a copy of another."""
        self.x.assign(other.x)
        self.y.assign(other.y)
        self.first.assign(other.first)
        self.second.assign(other.second)

    def copy(self) -> BoxFilter:
        """Return a copy."""
        return BoxFilter(self.x.copy(), self.y.copy(), self.first.copy(), self.second.copy())
