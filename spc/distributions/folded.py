"""The folded normal distribution: X = |Z| with Z ~ N(mu, sigma²)."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from spc.distributions import folded_tails
from spc.distributions.base import Elementwise
from spc.distributions.folded_intervals import interval
from spc.distributions.folded_likelihood import Samples, checked_values, why_no_fit
from spc.distributions.folded_tails import ROOT_TWO_PI

_HALF_NORMAL_RATIO = math.sqrt(2 / (math.pi - 2))


@dataclass(frozen=True)
class FoldedNormal:
    """The size of a normal deviation whose sign is lost (Leone, Nelson and Nottingham 1961).

    `mu` and `sigma` describe the normal before folding. Only |mu| can be known, and that is stored.

    Args:
        mu: The mean before folding.
        sigma: The standard deviation before folding, above zero.

    >>> round(FoldedNormal(0, 1).alpha_points()[1], 4)
    3.2051
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.mu):
            raise ValueError(f"mu must be a finite number, not {self.mu}.")
        if not 0 < self.sigma < math.inf:
            raise ValueError(f"sigma must be a finite number above zero, not {self.sigma}.")
        object.__setattr__(self, "mu", abs(float(self.mu)))
        object.__setattr__(self, "sigma", float(self.sigma))

    @property
    def theta(self) -> float:
        """mu / sigma, which alone sets the shape."""
        return self.mu / self.sigma

    def pdf(self, x: ArrayLike) -> Elementwise:
        """The density."""
        return np.exp(self.logpdf(x))

    @np.errstate(over="ignore")
    def logpdf(self, x: ArrayLike) -> Elementwise:
        """The logarithm of the density, finite far beyond where the density underflows."""
        x = np.asarray(x, dtype=float)
        fold = np.log1p(np.exp(-2 * self.theta * np.minimum(np.maximum(x / self.sigma, 0.0), 1e300)))
        log = fold - 0.5 * ((x - self.mu) / self.sigma) ** 2 - math.log(self.sigma * ROOT_TWO_PI)
        return np.where(x < 0, -np.inf, log)[()]

    @np.errstate(over="ignore")
    def cdf(self, x: ArrayLike) -> Elementwise:
        """P(X <= x)."""
        x = np.maximum(np.asarray(x, dtype=float), 0.0)
        return folded_tails.cdf(x / self.sigma, self.theta, (x - self.mu) / self.sigma)[()]

    @np.errstate(over="ignore")
    def sf(self, x: ArrayLike) -> Elementwise:
        """P(X > x)."""
        x = np.asarray(x, dtype=float)
        area = ndtr((self.mu - x) / self.sigma) + ndtr((-self.mu - x) / self.sigma)
        return np.where(x <= 0, 1.0, np.minimum(area, 1.0))[()]

    def ppf(self, p: ArrayLike) -> Elementwise:
        """The x with P(X <= x) = p; NaN for p outside [0, 1]."""
        return self.sigma * folded_tails.quantile(p, self.theta)

    def isf(self, p: ArrayLike) -> Elementwise:
        """The x with P(X > x) = p; NaN for p outside [0, 1]."""
        return self.sigma * folded_tails.quantile(p, self.theta, upper=True)

    def alpha_points(self, alpha: float = 0.00135) -> tuple[float, float]:
        """The points that cut off `alpha` below and above (Chatterjee and Chakraborty 2016).

        Args:
            alpha: The share in each tail, above 0 and at most 0.5.

        >>> [round(point, 2) for point in FoldedNormal(0, 1).alpha_points(0.05)]
        [0.06, 1.96]
        """
        if not 0 < alpha <= 0.5:
            raise ValueError(f"alpha is the area of one tail, above 0 and at most 0.5, not {alpha}.")
        return float(self.ppf(alpha)), float(self.isf(alpha))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> Elementwise:
        """Random values, from a seed or a NumPy generator.

        Args:
            size: How many values, or an array's shape. None gives one float.
            random_state: A seed or a NumPy generator.

        >>> FoldedNormal(0, 1).rvs(5, random_state=1).shape
        (5,)
        """
        if not isinstance(random_state, np.random.RandomState):
            random_state = np.random.default_rng(random_state)
        return np.abs(random_state.normal(self.mu, self.sigma, size))

    def mean(self) -> float:
        """The mean after folding."""
        return self.mu + self.sigma * _lift(self.theta)

    def var(self) -> float:
        """The variance after folding."""
        return self.std() ** 2

    def std(self) -> float:
        """The standard deviation after folding."""
        lift = _lift(self.theta)
        return self.sigma * math.sqrt(1 - lift * (2 * self.theta + lift))

    def moment(self, k: int) -> float:
        """E[X^k], for a whole k from 0 up.

        Args:
            k: The order of the moment.

        >>> FoldedNormal(3, 4).moment(2)  # mu² + sigma²
        25.0
        """
        if k < 0 or k != int(k):
            raise ValueError(f"The order of a moment must be a whole number from 0 up, not {k}.")
        # By parts, E|Z|^j and E[sign(Z) |Z|^j] each follow from the two orders before.
        plain = [1.0, self.mean()]
        signed = [math.erf(self.theta / math.sqrt(2)), self.mu]
        for j in range(1, int(k)):
            plain.append(self.mu * signed[j] + j * self.sigma * self.sigma * plain[j - 1])
            signed.append(self.mu * plain[j] + j * self.sigma * self.sigma * signed[j - 1])
        return plain[int(k)]

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> "FoldedNormal":
        """The folded normal with this mean and standard deviation.

        Args:
            mean: The mean after folding.
            sd: The standard deviation after folding.

        >>> known = FoldedNormal(2, 1)
        >>> round(FoldedNormal.from_moments(known.mean(), known.std()).mu, 6)
        2.0
        """
        if not (0 < mean < math.inf and 0 < sd < math.inf):
            raise ValueError(f"The mean and sd must be finite and above zero, not {mean} and {sd}.")
        ratio = mean / sd
        if ratio < _HALF_NORMAL_RATIO * (1 - 1e-14):
            raise ValueError(
                f"No folded normal has mean/sd = {ratio:.5g}: the least possible is "
                f"{_HALF_NORMAL_RATIO:.4f}, at mu = 0. Fit the values themselves, or use another model."
            )
        low, high = 0.0, ratio if ratio > _HALF_NORMAL_RATIO * (1 + 1e-14) else 0.0
        for _ in range(60):
            shape = cls((low + high) / 2, 1.0)
            low, high = (shape.mu, high) if shape.mean() < ratio * shape.std() else (low, shape.mu)
        sigma = sd / shape.std()
        return cls(shape.mu * sigma, sigma)

    @staticmethod
    def fit(x: ArrayLike) -> "FoldedFit":
        """The maximum-likelihood fit (MacDonald 2020). ValueError says why values cannot be fitted.

        Args:
            x: The values, which must be finite and not negative.

        >>> fit = FoldedNormal.fit(FoldedNormal(3, 1).rvs(5000, random_state=1))
        >>> round(fit.mu, 1), round(fit.sigma, 1)
        (3.0, 1.0)
        """
        values = checked_values(x)
        if cause := why_no_fit(values):
            raise ValueError(cause)
        samples = Samples.of(values[None])
        mu, sigma = (float(scaled[0] * samples.scale[0]) for scaled in samples.maximum())
        return FoldedFit(mu, sigma, samples.loglik(mu, sigma), samples.n, samples)


@dataclass(frozen=True)
class FoldedFit:
    """A maximum-likelihood fit. Intervals are Wald's, or profile-likelihood ones when mu is near zero.

    Attributes:
        mu: The estimate of |mu|.
        sigma: The estimate of sigma.
        loglik: The log-likelihood at the estimates.
        n: The number of values.

    >>> fit = FoldedNormal.fit(FoldedNormal(3, 1).rvs(5000, random_state=1))
    >>> low, high = fit.mu_interval()
    >>> low < 3 < high
    True
    """

    mu: float
    sigma: float
    loglik: float
    n: int
    _samples: Samples = field(repr=False, compare=False)

    @property
    def distribution(self) -> FoldedNormal:
        """The fitted distribution."""
        return FoldedNormal(self.mu, self.sigma)

    def mu_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A two-sided interval for |mu|.

        Args:
            confidence: The chance that the interval holds the true value.
        """
        return interval(self._samples, self.mu, self.sigma, "mu", confidence)

    def sigma_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A two-sided interval for sigma.

        Args:
            confidence: The chance that the interval holds the true value.
        """
        return interval(self._samples, self.mu, self.sigma, "sigma", confidence)


def _lift(theta: float) -> float:
    """How far folding raises the mean, in sigmas."""
    return 2 * math.exp(-0.5 * theta * theta) / ROOT_TWO_PI - theta * math.erfc(theta / math.sqrt(2))
