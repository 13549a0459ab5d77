"""The likelihood of the Rayleigh, Weibull and lognormal, whose logarithms differ in location and scale.

With y the standardised logarithm of a value, z = slope * y - shift follows one fixed law, and the
log-likelihood is concave in (slope, shift). A reading of zero counts as below half a gauge step.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from spc.distributions.base import Floats
from spc.distributions.normal import Lognormal
from spc.distributions.resolution import gauge_step
from spc.distributions.weibull import Rayleigh, Weibull

Terms = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class LogSample:
    """Checked, varying values from zero up, under one of the three models."""

    model: str
    y: Floats
    counts: Floats
    zeros: float
    zero_edge: float
    centre: float
    spread: float

    @classmethod
    def of(cls, model: str, distinct: Floats, counts: Floats) -> "LogSample":
        """From the sorted, distinct readings and how often each occurs."""
        zeros = float(counts[0]) if distinct[0] == 0 else 0.0
        logs = np.log(distinct[1:] if zeros else distinct)
        if zeros:
            logs = np.append(math.log((gauge_step(distinct) or distinct[1]) / 2), logs)
        centre = float(np.average(logs, weights=counts))
        spread = math.sqrt(np.average((logs - centre) ** 2, weights=counts))
        y, first = (logs - centre) / spread, int(zeros > 0)
        return cls(model, y[first:], counts[first:].astype(float), zeros, float(y[0]), centre, spread)

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def loglik(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood at (slope, shift), less a constant, with its gradient and Hessian."""
        slope, shift = point
        density, tail = (_normal, _normal_tail) if self.model == "lognormal" else (_gumbel, _gumbel_tail)
        n = self.counts.sum()
        value = n * np.log(slope)
        gradient, hessian = np.array([n / slope, 0.0]), np.diag([-n / slope**2, 0.0])
        parts = [(density, self.y, self.counts)]
        if self.zeros:
            parts.append((tail, np.array([self.zero_edge]), np.array([self.zeros])))
        for terms, y, counts in parts:
            log, first, second = (counts * term for term in terms(slope * y - shift))
            value += log.sum()
            gradient += [first @ y, -first.sum()]
            cross = -(second @ y)
            hessian += [[second @ (y * y), cross], [cross, second.sum()]]
        return float(value), gradient, hessian

    def maximum(self) -> Floats:
        """The best (slope, shift)."""
        if self.model == "lognormal":
            return self.climb(np.array([1.0, 0.0]), np.eye(2))
        slope = 2 * self.spread if self.model == "rayleigh" else min(1.28, 20 / max(self.y[-1], 1.0))
        top = slope * self.y[-1]
        shift = top + math.log(self.counts @ np.exp(slope * self.y - top) / self.counts.sum())
        return self.climb(np.array([slope, shift]), np.eye(2)[1:] if self.model == "rayleigh" else np.eye(2))

    def climb(self, point: Floats, directions: Floats) -> Floats:
        """The maximum that can be reached from a point along the given rows, by Newton's method."""
        value, gradient, hessian = self.loglik(point)
        for _ in range(100):
            pull = directions @ gradient
            step = np.linalg.lstsq(-directions @ hessian @ directions.T, pull)[0] @ directions
            if step @ gradient < 1e-12 * self.counts.sum():
                return np.asarray(point + step)
            for _ in range(60):
                tried = self.loglik(point + step)
                if tried[0] >= value:
                    break
                step = step / 2
            else:
                break
            point, (value, gradient, hessian) = point + step, tried
        return point

    def distribution(self, point: Floats) -> Rayleigh | Weibull | Lognormal:
        """The distribution at (slope, shift)."""
        scale = self.spread / point[0]
        location = self.centre + scale * point[1]
        if self.model == "lognormal":
            return Lognormal(location, scale)
        if self.model == "rayleigh":
            return Rayleigh(math.exp(location) / math.sqrt(2))
        return Weibull(1 / scale, math.exp(location))


# Each gives the logarithm of a density or lower tail, and its first two derivatives.
def _normal(z: Floats) -> Terms:
    return -0.5 * z * z, -z, np.full_like(z, -1.0)


def _normal_tail(z: Floats) -> Terms:
    log = log_ndtr(z)
    ratio = np.exp(-0.5 * z * z - log) / math.sqrt(2 * math.pi)
    return log, ratio, -ratio * (z + ratio)


def _gumbel(z: Floats) -> Terms:
    hazard = np.exp(z)
    return z - hazard, 1 - hazard, -hazard


def _gumbel_tail(z: Floats) -> Terms:
    hazard = np.exp(np.clip(z, -30.0, 6.0))
    ratio = hazard / np.expm1(hazard)
    return np.log(-np.expm1(-hazard)) + np.minimum(z + 30, 0.0), ratio, ratio * (1 - hazard - ratio)
