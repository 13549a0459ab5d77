"""The likelihood of the Rayleigh, Weibull and lognormal, whose logarithms differ in location and scale.

With y the standardised logarithm of a value, z = slope * y - shift follows one fixed law, and the
log-likelihood is concave in (slope, shift). A rounded reading counts as the interval it stands for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from spc.distributions.base import Elementwise, Floats
from spc.distributions.normal import Lognormal
from spc.distributions.readings import Readings
from spc.distributions.weibull import Rayleigh, Weibull

# Stands for the logarithm of zero, so that the derivatives stay finite.
_FAR_BELOW = -1e6


@dataclass(frozen=True)
class _Law:
    """The law of z. `first` and `second` are the derivatives of `logpdf`."""

    logpdf: Callable[[Elementwise], Elementwise]
    first: Callable[[Elementwise], Elementwise]
    second: Callable[[Elementwise], Elementwise]
    logcdf: Callable[[Elementwise], Elementwise]
    logsf: Callable[[Elementwise], Elementwise]
    ppf: Callable[[float], float]

    def log_share(self, low: Floats, high: Floats) -> Floats:
        """The logarithm of P(low < z < high), from the nearer tail."""
        above = np.asarray(low > 0, dtype=bool)
        whole = np.asarray(np.where(above, self.logsf(low), self.logcdf(high)), dtype=float)
        excess = np.asarray(np.where(above, self.logsf(high), self.logcdf(low)), dtype=float)
        return np.asarray(whole + np.log(-np.expm1(excess - whole)))


_NORMAL = _Law(
    logpdf=lambda z: -0.5 * (z * z + math.log(2 * math.pi)),
    first=np.negative,
    second=lambda z: np.full_like(z, -1.0),
    logcdf=log_ndtr,
    logsf=lambda z: log_ndtr(-z),
    ppf=ndtri,
)
_GUMBEL = _Law(
    logpdf=lambda z: z - np.exp(z),
    first=lambda z: 1 - np.exp(z),
    second=lambda z: -np.exp(z),
    logcdf=lambda z: np.where(z < -30, z, np.log(-np.expm1(-np.exp(z)))),
    logsf=lambda z: -np.exp(z),
    ppf=lambda p: math.log(-math.log1p(-p)),
)


@dataclass(frozen=True)
class LogSample:
    """Readings from zero up under one of the three models: exact ones at `y`, the rest in intervals."""

    model: str
    y: Floats
    counts: Floats
    low: Floats
    high: Floats
    interval_counts: Floats
    centre: float
    spread: float

    @classmethod
    @np.errstate(divide="ignore")
    def of(cls, model: str, readings: Readings) -> "LogSample":
        low, high = np.log(readings.intervals())
        logs, counts, rounded = np.log(readings.values), readings.counts, low.size
        if readings.values[0] == 0:
            logs[0] = high[0]
        centre = float(np.average(logs, weights=counts))
        spread = math.sqrt(np.average((logs - centre) ** 2, weights=counts))
        y, low, high = (
            np.maximum((log - centre) / spread, _FAR_BELOW) for log in (logs[rounded:], low, high)
        )
        return cls(model, y, counts[rounded:], low, high, counts[:rounded], centre, spread)

    @property
    def law(self) -> _Law:
        return _NORMAL if self.model == "lognormal" else _GUMBEL

    @property
    def free(self) -> slice:
        """Which of (slope, shift) are estimated."""
        return slice(int(self.model == "rayleigh"), 2)

    @np.errstate(all="ignore")
    def loglik(self, slope: Elementwise, shift: Elementwise) -> Elementwise:
        """The log-likelihood less a constant, at one point or many; NaN where the slope is negative."""
        a, b = np.expand_dims(slope, -1), np.expand_dims(shift, -1)
        exact = self.law.logpdf(a * self.y - b) @ self.counts + self.counts.sum() * np.log(slope)
        return exact + self.law.log_share(a * self.low - b, a * self.high - b) @ self.interval_counts

    @np.errstate(all="ignore")
    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information of the free parameters."""
        law, (slope, shift), n = self.law, point, self.counts.sum()
        z = slope * self.y - shift
        gradient = _along(self.y, self.counts * law.first(z)) + np.array([n / slope, 0.0])
        hessian = _across(self.y, self.counts * law.second(z)) - np.diag([n / slope**2, 0.0])
        if self.low.size:
            share = law.log_share(slope * self.low - shift, slope * self.high - shift)
            scores = np.zeros((2, self.low.size))
            for sign, edge in ((-1, self.low), (1, self.high)):
                z = slope * edge - shift
                ratio = sign * np.exp(law.logpdf(z) - share)
                scores += [ratio * edge, -ratio]
                hessian += _across(edge, self.interval_counts * np.where(ratio == 0, 0, ratio * law.first(z)))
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
        if self.model == "lognormal":
            return np.array([1.0, 0.0])
        y, counts = np.append(self.high, self.y), np.append(self.interval_counts, self.counts)
        slope = 2 * self.spread if self.model == "rayleigh" else min(1.28, 20 / max(y[-1], 1.0))
        top = slope * y[-1]
        return np.array([slope, top + math.log(counts @ np.exp(slope * y - top) / counts.sum())])

    def location_and_scale(self, slope: Elementwise, shift: Elementwise) -> tuple[Elementwise, Elementwise]:
        """Those of the logarithm of a value."""
        return self.centre + self.spread * shift / slope, self.spread / slope

    def distribution(self, point: Floats) -> Rayleigh | Weibull | Lognormal:
        """The distribution at (slope, shift)."""
        location, scale = self.location_and_scale(*point)
        if self.model == "lognormal":
            return Lognormal(location, scale)
        if self.model == "rayleigh":
            return Rayleigh(math.exp(location) / math.sqrt(2))
        return Weibull(1 / scale, math.exp(location))


def _along(y: Floats, weights: Floats) -> Floats:
    """The weighted sum of z's gradients, (y, -1)."""
    return np.array([weights @ y, -weights.sum()])


def _across(y: Floats, weights: Floats) -> Floats:
    """The weighted sum of their outer products."""
    return np.array([_along(y, weights * y), -_along(y, weights)])
