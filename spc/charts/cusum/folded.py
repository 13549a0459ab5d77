"""Johnson's CUSUM charts for the folded normal distribution."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from spc.charts.cusum.chart import Cusum
from spc.distributions import FoldedNormal, Lognormal, Normal
from spc.distributions.base import Distribution, Floats

WILD_SIGMAS = 1e100  # values are capped this far out, so that their squares stay finite
_FOLD_REACH = 8.0  # in sigmas; further from zero, the fold holds under 1e-15 of the values


@dataclass(frozen=True)
class VMask:
    """Johnson's mask (his Fig. 1), for a plot of the cumulative sum of `scores(x) + slope`.

    O is the last point plotted, Q lies `height` below it and P lies `lead_distance` values ahead of it.
    The chart signals when an earlier point falls on or below the line PQ.

    Attributes:
        height: OQ, which equals the chart's threshold h.
        slope: The rise of the line PQ for each value.

    >>> VMask(height=6.0, slope=0.5).lead_distance
    12.0
    """

    height: float
    slope: float

    @property
    def lead_distance(self) -> float:
        """OP. It is negative when P lies to the left of O, and infinite when the line is horizontal."""
        return self.height / self.slope if self.slope else math.inf


class FoldedCusum(Cusum[FoldedNormal]):
    """A CUSUM for a change in the mean or the sigma of a folded normal, at zero or off it.

    A value's sign is ignored. Johnson, N. L. (1962), "Cumulative sum control charts for the folded normal
    distribution", Institute of Statistics Mimeo Series 346, University of North Carolina.

    Args:
        in_control: The process as it should be.
        shifted: The changed process that the chart is designed to detect.
        h: The threshold. `design` finds it from a rate of false alarms.

    >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
    >>> round(chart.arl(chart.in_control), -1), round(chart.arl(chart.shifted))
    (11050.0, 39)
    >>> run = chart.run([0.3, 0.8, 3.5, 3.9, 3.6, 0.2])
    >>> run.signals.tolist(), run.onsets.tolist()
    ([4], [2])
    """

    def v_mask(self) -> VMask:
        """The mask that signals where this chart does.

        >>> FoldedCusum(FoldedNormal(0, 1), FoldedNormal(1, 1), h=6.0).v_mask()
        VMask(height=6.0, slope=0.5)
        """
        return VMask(height=self.h, slope=-float(self.scores(0.0)))

    def _scores(self, x: Floats) -> Floats:
        # The normal log-likelihood ratio about μ₀, plus each fold's share: Johnson's ln cosh terms would
        # cancel when θ is large.
        before, after = self.in_control, self.shifted
        x = np.minimum(np.abs(x), before.mu + WILD_SIGMAS * before.sigma)
        fold = np.log(_fold_factor(after, x) / _fold_factor(before, x))
        scores: Floats = normal_scores(before, after, x) + fold
        return scores

    def _from_normal(self, distribution: Distribution, z: Floats) -> Floats:
        if isinstance(distribution, FoldedNormal):
            return np.abs(distribution.mu + distribution.sigma * z)
        return super()._from_normal(distribution, z)

    def _standardised(self) -> Self:
        before, after = self.in_control, self.shifted
        shift = rounded((after.mu - before.mu) / before.sigma)
        ratio = rounded(after.sigma / before.sigma)
        theta = min(rounded(before.theta), _FOLD_REACH * max(1.0, ratio) + abs(shift))
        return type(self)(
            h=self.h, in_control=FoldedNormal(theta, 1.0), shifted=FoldedNormal(abs(theta + shift), ratio)
        )


def normal_scores(
    before: FoldedNormal | Normal | Lognormal, after: FoldedNormal | Normal | Lognormal, x: Floats
) -> Floats:
    """The log-likelihood ratio of the normal distributions with these mu and sigma."""
    reach = WILD_SIGMAS * before.sigma
    z = np.minimum(np.maximum(x - before.mu, -reach), reach) / before.sigma
    shrink = before.sigma / after.sigma
    shift = (after.mu - before.mu) / after.sigma
    scores: Floats = (0.5 * (1 - shrink**2) * z + shrink * shift) * z + (math.log(shrink) - 0.5 * shift**2)
    return scores


def _fold_factor(distribution: FoldedNormal, x: Floats) -> Floats | float:
    """The folded density over the normal one."""
    if distribution.mu == 0:
        return 2.0
    # Below e^-40 the term is lost in the sum anyway, and an exponential that underflows is slow.
    factor: Floats = 1 + np.exp(np.maximum(x / distribution.sigma * (-2 * distribution.theta), -40.0))
    return factor


def rounded(value: float) -> float:
    """Drop the digits that a change of unit disturbs."""
    return float(f"{value:.8g}")
