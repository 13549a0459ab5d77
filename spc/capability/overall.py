"""Bounds on an index of the overall variation, for values that depend on their neighbours."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from spc.distributions.base import Floats
from spc.domain.blocks import blocks
from spc.series.dependence import fit_dependence, sum_variance

# A short stretch of a slow process understates how slow it is. Simulation asks for this much more on the lower side.
_CAUTION = 1.3
_MOST_SIGMA_RATIO = 4.0


class Bounded(NamedTuple):
    """An index with its one-sided bounds."""

    estimate: float
    lower: float
    upper: float

    def widened(self, below: float, above: float) -> "Bounded":
        """With each bound so many times as far from the index."""
        index = self.estimate
        return Bounded(index, index - below * (index - self.lower), index + above * (self.upper - index))


def allowing_for_dependence(independent: Bounded, noise: Floats, confidence: float) -> Bounded:
    """Widen the bounds of independent values by as much as the dependence in `noise` widens a normal sample's.

    Each plausible dependence implies its own sigma and its own error of the mean. The likelihood that it does not
    use up goes to those errors, and the extreme over all of them counts.
    """
    n, index = noise.size, float(np.clip(independent.estimate, -100, 100))
    z = max(-float(ndtri(1 - confidence)), 0.5)
    fit = fit_dependence(noise)
    share = min(float(noise.var()), 1.0)
    centre = index / np.sqrt(1 - share + share * fit.variance / fit.variance[0])
    of_mean = sum_variance(fit.share, fit.persistence, n) / n**2
    # In skewed values, as near a fold, the spread wanders with the mean.
    mean = noise.mean()
    tied = min((sum(float(np.sum((noise[part] - mean) ** 3)) for part in blocks(n)) / n) ** 2, 1.0)
    of_spread = (tied * of_mean + (1 - tied) / n) / 2
    error = np.sqrt(centre**2 * of_spread + (share * of_mean + (1 - share) / n) / 9)
    usual = z * math.sqrt(index**2 / (2 * n) + 1 / (9 * n))

    def widening(side: int, root: float) -> float:
        spare = root**2 - fit.deviance
        reach = side * (centre - index) + np.sqrt(np.maximum(spare, 0)) * error
        return max(float(reach[spare >= 0].max()) / usual, 1.0)

    bounded = independent.widened(widening(-1, _CAUTION * z), widening(1, z))
    if bounded.estimate <= 1:
        return bounded
    # Widening in a straight line can take even a huge index to zero, which no error of sigma does.
    floor = min((bounded.estimate - 1) / _MOST_SIGMA_RATIO, independent.lower)
    return bounded._replace(lower=max(bounded.lower, floor))
