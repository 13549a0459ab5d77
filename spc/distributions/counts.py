"""The count in one sample: of defective parts (binomial), or of defects (Poisson)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from spc.distributions.base import Elementwise, Floats, set_parameters

_MOST_SUMMED = 1000  # a larger mean count is treated as continuous


@dataclass(frozen=True)
class Counts(ABC):
    """Samples of `size` units at `rate`, whose variance is `dispersion` times that of independent events."""

    rate: float
    size: float = 1.0
    dispersion: float = 1.0
    # Whether the rate is a share of the units, and so at most 1.
    share: ClassVar[bool]

    def __post_init__(self) -> None:
        set_parameters(self, positive=("rate", "size", "dispersion"))

    @staticmethod
    @abstractmethod
    def unit_variance(rate: float) -> float:
        """The variance of the count on one unit."""

    @staticmethod
    @abstractmethod
    def bounds(count: float, inspected: float, confidence: float) -> tuple[float, float]:
        """The exact lower and upper bound of the rate, each one-sided at `confidence`."""

    @abstractmethod
    def raised(self, ratio: float) -> Self:
        """With its natural parameter, the odds or the rate, multiplied by `ratio`."""

    @abstractmethod
    def score_weights(self, shifted: Self) -> tuple[float, float]:
        """The a and b for which the log-likelihood ratio of a sample is a × count − b × size."""

    @property
    @abstractmethod
    def shaped_dispersion(self) -> float:
        """As much of the dispersion as one sample's distribution can hold. A single part can hold none."""

    @abstractmethod
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        """Its name in scipy.stats, and its parameters there."""

    def _call(self, method: str, x: ArrayLike) -> Elementwise:
        from scipy import stats  # slow to import, and only streams of counts need it

        # Freezing a distribution costs several times as much as a call.
        name, parameters = self._scipy()
        return getattr(getattr(stats, name), method)(x, *parameters)

    def mean(self) -> float:
        return self.rate * self.size

    def std(self) -> float:
        return math.sqrt(self.shaped_dispersion * self.size * self.unit_variance(self.rate))

    def pdf(self, x: ArrayLike) -> Elementwise:
        return self._call("pmf", x)

    def logpdf(self, x: ArrayLike) -> Elementwise:
        return self._call("logpmf", x)

    def cdf(self, x: ArrayLike) -> Elementwise:
        return self._call("cdf", x)

    def sf(self, x: ArrayLike) -> Elementwise:
        return self._call("sf", x)

    def ppf(self, p: ArrayLike) -> Elementwise:
        return self._call("ppf", p)

    def isf(self, p: ArrayLike) -> Elementwise:
        return self._call("isf", p)

    def _most_dispersion(self) -> float:
        """Beyond this, a few giant samples would hold nearly all the counts."""
        return max(10.0, 4 * self.size * self.unit_variance(self.rate))


class Defects(Counts):
    """Poisson, or negative binomial when overdispersed."""

    share = False

    @staticmethod
    def unit_variance(rate: float) -> float:
        return rate

    @staticmethod
    def bounds(count: float, inspected: float, confidence: float) -> tuple[float, float]:
        """Garwood (1936)."""
        lower = special.gammaincinv(count, 1 - confidence) if count else 0.0
        return float(lower / inspected), float(special.gammaincinv(count + 1, confidence) / inspected)

    def raised(self, ratio: float) -> Self:
        return replace(self, rate=self.rate * ratio)

    def score_weights(self, shifted: Self) -> tuple[float, float]:
        return math.log(shifted.rate / self.rate), shifted.rate - self.rate

    @property
    def shaped_dispersion(self) -> float:
        return min(self.dispersion, self._most_dispersion())

    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        if (extra := self.shaped_dispersion - 1) < 1e-6:
            return "poisson", (self.mean(),)
        return "nbinom", (self.mean() / extra, 1 / (1 + extra))


class Defectives(Counts):
    """Binomial, or beta-binomial when overdispersed."""

    share = True

    @staticmethod
    def unit_variance(rate: float) -> float:
        return rate * (1 - rate)

    @staticmethod
    def bounds(count: float, inspected: float, confidence: float) -> tuple[float, float]:
        """Clopper and Pearson (1934)."""
        good = inspected - count
        lower = special.betaincinv(count, good + 1, 1 - confidence) if count else 0.0
        return float(lower), float(special.betaincinv(count + 1, good, confidence)) if good > 0 else 1.0

    def raised(self, ratio: float) -> Self:
        return replace(self, rate=self.rate * ratio / (1 + self.rate * (ratio - 1)))

    def score_weights(self, shifted: Self) -> tuple[float, float]:
        of_good = math.log1p(-self.rate) - math.log1p(-shifted.rate)
        return math.log(shifted.rate / self.rate) + of_good, of_good

    @property
    def shaped_dispersion(self) -> float:
        return min(self.dispersion, self._most_dispersion(), 1 + (self.size - 1) / 2)

    def cdf(self, x: ArrayLike) -> Elementwise:
        if not (shapes := self._beta_shapes()):
            return super().cdf(x)
        # SciPy's beta-binomial sums from zero for each count, and loses digits in a large sample.
        (a, b), n, counts = shapes, self.size, np.floor(np.asarray(x, dtype=float))
        if self.mean() > _MOST_SUMMED:
            total = n / self.shaped_dispersion - 1
            return special.betainc(
                total * self.rate, total * (1 - self.rate), ((counts + 0.5) / n).clip(0, 1)
            )
        k = np.arange(min(n, self.mean() + 40 * (self.std() + self.shaped_dispersion)))
        logs = np.append(0, np.log((n - k) * (k + a) / ((k + 1) * (n - k - 1 + b))).cumsum())
        sums: Floats = np.append(0, np.exp(logs - logs.max()).cumsum())
        return sums[(counts + 1).clip(0, sums.size - 1).astype(np.intp)] / sums[-1]

    def _beta_shapes(self) -> tuple[float, float] | None:
        if (extra := self.shaped_dispersion - 1) < 1e-6:
            return None
        total = (self.size - 1) / extra - 1
        return total * self.rate, total * (1 - self.rate)

    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        shapes, n = self._beta_shapes(), round(self.size)
        return ("betabinom", (n, *shapes)) if shapes else ("binom", (n, self.rate))
