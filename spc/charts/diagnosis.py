"""Which changed, the mean or sigma? Either raises folded values, so the chart that signals does not say."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from spc.charts.cusum import finite_series
from spc.charts.folded import WILD_SIGMAS
from spc.charts.plan import ChartPlan
from spc.distributions import FoldedNormal
from spc.distributions.base import Floats

_CLEAR_EVIDENCE = math.log(20)
_LEAST_SIGMA = 0.1  # of the baseline's; without a floor, values stuck at μ would have infinite likelihood


@dataclass(frozen=True)
class Diagnosis:
    """The likelier cause of a signal.

    Attributes:
        cause: "unclear" for a single value, or unless one cause is 20 times as likely as the other.
        now: The baseline with the likelier cause's parameter fitted to the values, even when unclear.
        log_likelihood_ratio: Positive for the mean, negative for sigma.
    """

    cause: Literal["mean", "sigma", "unclear"]
    now: FoldedNormal
    log_likelihood_ratio: float


def diagnose(plan: ChartPlan, x_since_onset: ArrayLike) -> Diagnosis:
    """Compare the best change of the mean alone with the best change of sigma alone."""
    baseline = plan.in_control
    x = np.minimum(np.abs(finite_series(x_since_onset)), baseline.mu + WILD_SIGMAS * baseline.sigma)
    if not x.size:
        raise ValueError("A diagnosis needs at least one value.")

    moved, spread = _best_mean(baseline, x), _best_sigma(baseline, x)
    evidence = _loglik(moved, x) - _loglik(spread, x)
    now = moved if evidence >= 0 else spread
    if x.size == 1 or abs(evidence) < _CLEAR_EVIDENCE:
        return Diagnosis("unclear", now, evidence)
    return Diagnosis("mean" if evidence > 0 else "sigma", now, evidence)


def _best_mean(baseline: FoldedNormal, x: Floats) -> FoldedNormal:
    # Folding lifts the average above μ, by no more than a sigma.
    average, sigma = float(x.mean()), baseline.sigma
    return _likeliest(
        lambda lift: FoldedNormal(max(0.0, average - lift * sigma), sigma), min(1, average / sigma), x
    )


def _best_sigma(baseline: FoldedNormal, x: Floats) -> FoldedNormal:
    # The best sigma lies between the spread about μ and the spread with signs drawn at random.
    z = x / baseline.sigma
    low = max(_LEAST_SIGMA, math.sqrt(np.mean((z - baseline.theta) ** 2)))
    high = max(low, math.sqrt(np.mean(z**2) + baseline.theta**2))
    return _likeliest(
        lambda growth: FoldedNormal(baseline.mu, baseline.sigma * low * math.exp(growth)),
        math.log(high / low),
        x,
    )


def _likeliest(family: Callable[[float], FoldedNormal], end: float, x: Floats) -> FoldedNormal:
    """The likeliest of family(0) to family(end). The search never tries the ends, which often win."""
    inside = minimize_scalar(lambda t: -_loglik(family(t), x), bounds=(0, end), method="bounded").x
    return max((family(t) for t in (0.0, end, float(inside))), key=lambda candidate: _loglik(candidate, x))


def _loglik(distribution: FoldedNormal, x: Floats) -> float:
    return float(np.sum(distribution.logpdf(x)))
