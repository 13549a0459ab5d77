"""The likelihood-ratio CUSUM, for any pair of distributions."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from spc.charts.cusum.recursion import MAX_THRESHOLD, CusumRun, CusumState, accumulate
from spc.charts.cusum.run_length import ScoreDistribution
from spc.distributions.base import Distribution, Floats

D = TypeVar("D", bound=Distribution)

_MAX_ARL0 = 1e12
_FRESH = CusumState()


@dataclass(frozen=True)
class Cusum(Generic[D]):
    """Page's (1954) CUSUM: S = max(0, S + ln f₁(x) − ln f₀(x)), with a signal and a restart at S ≥ h.

    A family of distributions may override the private methods with faster or safer forms.
    """

    in_control: D
    shifted: D
    h: float

    def __post_init__(self) -> None:
        if not 0 < self.h <= MAX_THRESHOLD:
            raise ValueError(f"The threshold h must be above 0 and at most {MAX_THRESHOLD:g}, not {self.h}.")
        if self.in_control == self.shifted:
            raise ValueError("The shifted distribution equals the one in control. Give a change to detect.")

    @classmethod
    def design(
        cls, in_control: D, shifted: D, arl0: float | None = None, alpha0: float | None = None
    ) -> Self:
        """The chart with a false alarm every `arl0` values on average, or with Johnson's h = −ln `alpha0`.

        Args:
            in_control: The process as it should be.
            shifted: The changed process to detect.
            arl0: The average number of values between false alarms.
            alpha0: Johnson's α₀. Give this or `arl0`, not both.

        >>> from spc.charts import FoldedCusum
        >>> from spc.distributions import FoldedNormal
        >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
        >>> round(chart.h, 3)
        6.608
        """
        if alpha0 is not None and arl0 is None:
            check_alpha0(alpha0)
            return cls(in_control, shifted, -math.log(alpha0))
        if arl0 is not None and alpha0 is None:
            check_arl0(arl0, 2 * _MAX_ARL0)  # one side of a two-sided chart runs twice as long
            return cls(in_control, shifted, _threshold(cls(in_control, shifted, 1.0)._standardised(), arl0))
        raise ValueError("Give exactly one of arl0 and alpha0.")

    def scores(self, x: ArrayLike) -> Floats:
        """ln f₁(x) − ln f₀(x) for each value.

        Args:
            x: Finite values, in an array of any shape.
        """
        values = np.asarray(x, dtype=float)
        return self._scores(chart_series(values.ravel())).reshape(values.shape)

    def run(self, x: ArrayLike, state: CusumState = _FRESH) -> CusumRun:
        """Chart `x`, carrying on from `state`. How a series is cut into batches changes no bit of it.

        Args:
            x: Finite values, in time order.
            state: The `state` of the previous run. By default the chart starts at zero.

        >>> from spc.charts import FoldedCusum
        >>> from spc.distributions import FoldedNormal
        >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
        >>> first = chart.run([0.3, 0.8, 3.5])
        >>> chart.run([3.9, 3.6], first.state).signals.tolist()
        [1]
        """
        return accumulate(self._scores, chart_series(x), self.h, state)

    def arl(self, true_distribution: Distribution) -> float:
        """The average run length from S = 0 when values follow `true_distribution`; inf past about 1e18.

        Args:
            true_distribution: `in_control` for the time to a false alarm, or a changed process for the delay.

        >>> from spc.charts import FoldedCusum
        >>> from spc.distributions import FoldedNormal
        >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
        >>> round(chart.arl(FoldedNormal(1, 1)))
        39
        """
        return self._score_distribution(true_distribution).arl(self.h)

    def expected_score(self, true_distribution: Distribution) -> float:
        """The mean score: Johnson's E for the shifted distribution, and his E′ for any other.

        Args:
            true_distribution: The distribution that the values follow.
        """
        return self._score_distribution(true_distribution).mean()

    def approximate_delay(self) -> float:
        """Johnson's h / E values to detect the change. `arl(shifted)` is the accurate figure."""
        return self.h / self.expected_score(self.shifted)

    def _scores(self, x: Floats) -> Floats:
        values = np.atleast_1d(x)  # a scalar's powers may differ from an array's in the last bit
        with np.errstate(invalid="ignore", over="ignore"):
            ratio = np.asarray(self.shifted.logpdf(values) - self.in_control.logpdf(values), dtype=float)
        # A value that neither distribution can produce is no sign of control.
        return np.where(np.isnan(ratio), np.inf, ratio).reshape(x.shape)

    def _from_normal(self, distribution: Distribution, z: Floats) -> Floats:
        """Map standard normal variates to values that follow `distribution`."""
        values = np.empty_like(z)
        values[z < 0] = distribution.ppf(ndtr(z[z < 0]))
        values[z >= 0] = distribution.isf(ndtr(-z[z >= 0]))
        return values

    def _standardised(self) -> Self:
        """A chart with the same run lengths that stands for all of its shape, so that they share a design."""
        return self

    def _score_distribution(self, distribution: Distribution) -> ScoreDistribution:
        return ScoreDistribution(
            lambda z: self._scores(self._from_normal(distribution, z)).clip(-1e100, 1e100)
        )


@lru_cache(maxsize=4096)
def _threshold(chart: Cusum[Any], arl0: float) -> float:
    return chart._score_distribution(chart.in_control).threshold(arl0)


def check_arl0(arl0: float, most: float = _MAX_ARL0) -> None:
    if not 1 < arl0 <= most:
        raise ValueError(f"arl0 must be above 1 and at most {most:g} values, not {arl0}.")


def check_alpha0(alpha0: float) -> None:
    if not 1e-200 <= alpha0 < 1:
        raise ValueError(f"alpha0 must be a probability between 0 and 1, such as 0.00135, not {alpha0}.")


def chart_series(x: ArrayLike) -> Floats:
    """`x` as a one-dimensional array, refused if any value is NaN or infinite."""
    values = np.array(x, dtype=float, copy=None, ndmin=1)
    if values.ndim != 1:
        raise ValueError(f"A chart takes one series of values, not an array of shape {values.shape}.")
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < values.size:
        first = finite.argmin()
        raise ValueError(f"The value at index {first} is {values[first]}. A chart takes finite values only.")
    return values
