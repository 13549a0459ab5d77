"""The likelihood of distributions such as the Weibull, whose logarithms differ only in location and scale.

With y the standardised logarithm of a value, z = slope * y - shift follows one fixed distribution, and the
log-likelihood is concave in (slope, shift). A rounded reading counts as the interval it stands for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from spc.distributions.base import Distribution, Elementwise, Floats
from spc.distributions.readings import Readings

# Stands for the logarithm of zero, so that the derivatives stay finite.
_FAR_BELOW = -1e6


@dataclass(frozen=True)
class StandardDistribution:
    """The distribution of z. `first` and `second` are the derivatives of `logpdf`.

    `start` guesses (slope, shift) from y, its counts and the slope, if that is fixed.
    """

    logpdf: Callable[[Elementwise], Elementwise]
    first: Callable[[Elementwise], Elementwise]
    second: Callable[[Elementwise], Elementwise]
    logcdf: Callable[[Elementwise], Elementwise]
    logsf: Callable[[Elementwise], Elementwise]
    ppf: Callable[[float], float]
    start: Callable[[Floats, Floats, float | None], Floats]

    def log_share(self, low: Floats, high: Floats) -> Floats:
        """The logarithm of P(low < z < high), from the nearer tail."""
        above = np.asarray(low > 0, dtype=bool)
        whole = np.asarray(np.where(above, self.logsf(low), self.logcdf(high)), dtype=float)
        excess = np.asarray(np.where(above, self.logsf(high), self.logcdf(low)), dtype=float)
        return np.asarray(whole + np.log(-np.expm1(excess - whole)))


def _gumbel_start(y: Floats, counts: Floats, fixed_slope: float | None) -> Floats:
    slope = fixed_slope or min(1.28, 20 / max(y[-1], 1.0))
    top = slope * y[-1]
    return np.array([slope, top + math.log(counts @ np.exp(slope * y - top) / counts.sum())])


NORMAL = StandardDistribution(
    logpdf=lambda z: -0.5 * (z * z + math.log(2 * math.pi)),
    first=np.negative,
    second=lambda z: np.full_like(z, -1.0),
    logcdf=log_ndtr,
    logsf=lambda z: log_ndtr(-z),
    ppf=ndtri,
    start=lambda _y, _counts, fixed_slope: np.array([fixed_slope or 1.0, 0.0]),
)
GUMBEL = StandardDistribution(
    logpdf=lambda z: z - np.exp(z),
    first=lambda z: 1 - np.exp(z),
    second=lambda z: -np.exp(z),
    logcdf=lambda z: np.where(z < -30, z, np.log(-np.expm1(-np.exp(z)))),
    logsf=lambda z: -np.exp(z),
    ppf=lambda p: math.log(-math.log1p(-p)),
    start=_gumbel_start,
)


@dataclass(frozen=True)
class LogFamily:
    """`at` makes a distribution from its logarithm's location and scale. `shape` fixes 1 / scale."""

    standard: StandardDistribution
    at: Callable[[float, float], Distribution]
    shape: float | None = None


@dataclass(frozen=True)
class LogSample:
    """Readings from zero up under one family: exact ones at `y`, the rest in intervals."""

    family: LogFamily
    y: Floats
    counts: Floats
    low: Floats
    high: Floats
    interval_counts: Floats
    centre: float
    spread: float

    @classmethod
    @np.errstate(divide="ignore")
    def of(cls, family: LogFamily, readings: Readings) -> "LogSample":
        low, high = np.log(readings.intervals())
        logs, counts, rounded = np.log(readings.values), readings.counts, low.size
        if readings.values[0] == 0:
            logs[0] = high[0]
        centre = float(np.average(logs, weights=counts))
        spread = math.sqrt(np.average((logs - centre) ** 2, weights=counts))
        y, low, high = (
            np.maximum((log - centre) / spread, _FAR_BELOW) for log in (logs[rounded:], low, high)
        )
        return cls(family, y, counts[rounded:], low, high, counts[:rounded], centre, spread)

    @property
    def standard(self) -> StandardDistribution:
        return self.family.standard

    @property
    def free(self) -> slice:
        """Which of (slope, shift) are estimated."""
        return slice(int(self.family.shape is not None), 2)

    @np.errstate(all="ignore")
    def loglik(self, slope: Elementwise, shift: Elementwise) -> Elementwise:
        """The log-likelihood less a constant, at one point or many; NaN where the slope is negative."""
        a, b = np.asarray(slope)[..., None], np.asarray(shift)[..., None]
        exact = self.standard.logpdf(a * self.y - b) @ self.counts + self.counts.sum() * np.log(slope)
        if not self.low.size:
            return exact
        return exact + self.standard.log_share(a * self.low - b, a * self.high - b) @ self.interval_counts

    @np.errstate(all="ignore")
    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information of the free parameters."""
        standard, (slope, shift), n = self.standard, point, self.counts.sum()
        z = slope * self.y - shift
        gradient = _along(self.y, self.counts * standard.first(z)) + np.array([n / slope, 0.0])
        hessian = _across(self.y, self.counts * standard.second(z)) - np.diag([n / slope**2, 0.0])
        if self.low.size:
            share = standard.log_share(slope * self.low - shift, slope * self.high - shift)
            scores = np.zeros((2, self.low.size))
            for sign, edge in ((-1, self.low), (1, self.high)):
                z = slope * edge - shift
                ratio = sign * np.exp(standard.logpdf(z) - share)
                scores += [ratio * edge, -ratio]
                hessian += _across(
                    edge, self.interval_counts * np.where(ratio == 0, 0, ratio * standard.first(z))
                )
            gradient += scores @ self.interval_counts
            hessian -= (scores * self.interval_counts) @ scores.T
        return gradient[self.free], -hessian[self.free, self.free]

    def maximum(self) -> Floats:
        """The best (slope, shift), by Newton's method with halved steps."""
        point = self._start()
        value, n = self.loglik(*point), self.counts.sum() + self.interval_counts.sum()
        for _ in range(100):
            gradient, information = self.derivatives(point)
            if not np.isfinite(information).all():
                break
            step = np.zeros(2)
            step[self.free] = np.linalg.lstsq(information, gradient)[0]
            if abs(step[self.free] @ gradient) < 1e-10 * n:
                return point + step
            for _ in range(60):
                if (tried := self.loglik(*(point + step))) > value:
                    break
                step /= 2
            else:
                break
            point, value = point + step, tried
        return point

    def _start(self) -> Floats:
        y, counts = np.append(self.high, self.y), np.append(self.interval_counts, self.counts)
        shape = self.family.shape
        return self.standard.start(y, counts, None if shape is None else shape * self.spread)

    def location_and_scale(self, slope: Elementwise, shift: Elementwise) -> tuple[Elementwise, Elementwise]:
        """Those of the logarithm of a value."""
        return self.centre + self.spread * shift / slope, self.spread / slope

    def distribution(self, point: Floats) -> Distribution:
        """The distribution at (slope, shift)."""
        return self.family.at(*self.location_and_scale(*point))


def _along(y: Floats, weights: Floats) -> Floats:
    """The weighted sum of z's gradients, (y, -1)."""
    return np.array([weights @ y, -weights.sum()])


def _across(y: Floats, weights: Floats) -> Floats:
    """The weighted sum of their outer products."""
    return np.array([_along(y, weights * y), -_along(y, weights)])
