"""Simulated baselines, and what the true process looks like to the chart that each of them gives.

Every model is a family of locations and scales, directly or in the logarithm, so one standard process stands
for all. Only the folded normal has a shape, θ, that matters.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, log_ndtr, ndtri

from spc.charts.families import CHARTS
from spc.charts.quick_run_length import NODES
from spc.charts.settings import shifted_by
from spc.distributions import FoldedNormal, Lognormal, Normal, Rayleigh, Weibull
from spc.distributions.base import Floats
from spc.distributions.folded_likelihood import fit_rows
from spc.distributions.models import Model

_SEED = 1962
# A Fibonacci lattice covers the unit square far more evenly than random points do.
_RUNS, _STRIDE = 1597, 987
_WEIBULL_RUNS = 4000
_EXPONENTIAL_NODES = -log_ndtr(-NODES)


@dataclass(frozen=True)
class Baselines:
    """One simulated baseline a row.

    Attributes:
        theta: The estimate of θ; zero for the models that have none.
        values: The true process at `NODES`, in units that make the estimated process the standard one.
            For a lognormal, their logarithms.
    """

    model: str
    theta: Floats
    values: Floats

    def scores(self, shift: float, ratio: float) -> Floats:
        """The scores that each baseline's chart for this change gives to its `values`."""
        if self.model != "folded":
            model = "normal" if self.model == "lognormal" else self.model
            law = standard(model, 0.0)
            return CHARTS[model](law, shifted_by(law, shift, ratio), 1.0).scores(self.values)
        theta = self.theta[:, None]
        return _folded_log_density(self.values, theta + shift, ratio) - _folded_log_density(
            self.values, theta, 1
        )


def standard(model: str, theta: float) -> Model:
    laws: dict[str, Model] = {
        "normal": Normal(0, 1),
        "lognormal": Lognormal(0, 1),
        "rayleigh": Rayleigh(1),
        "weibull": Weibull(1, 1),
    }
    return FoldedNormal(theta, 1) if model == "folded" else laws[model]


def exact(model: str, thetas: Floats) -> Baselines:
    """Baselines without any error, one for each θ."""
    if model in ("folded", "normal", "lognormal"):
        return Baselines(model, thetas, thetas[:, None] + NODES)
    return Baselines(
        model, thetas, _EXPONENTIAL_NODES[None] if model == "weibull" else _rayleigh_nodes()[None]
    )


def simulated(model: str, thetas: Floats, n: int) -> Baselines:
    """The same number of baselines of `n` values from each true θ, in that order."""
    rng = np.random.default_rng(_SEED)
    if model == "weibull":
        shape, log_scale = _fit_weibull(np.log(rng.exponential(size=(_WEIBULL_RUNS, n))))
        values = np.exp((shape * (np.log(_EXPONENTIAL_NODES) - log_scale)).clip(-600, 600))
        return Baselines(model, np.zeros(_WEIBULL_RUNS), values)

    index = np.arange(_RUNS)[:, None]
    first, second = (index + 0.5) / _RUNS, (index * _STRIDE % _RUNS + 0.5) / _RUNS
    if model == "rayleigh":
        return Baselines(model, np.zeros(_RUNS), _rayleigh_nodes() / np.sqrt(gammaincinv(n, first) / n))
    mean, squares = ndtri(first) / math.sqrt(n), 2 * gammaincinv((n - 1) / 2, second)
    if model != "folded":
        sigma = np.sqrt(squares / (n - 1 if model == "normal" else n))
        return Baselines(model, np.zeros(_RUNS), (NODES - mean) / sigma)

    # A normal sample's mean, variance and standardised residuals are independent, so each is drawn apart.
    fits = []
    for theta in thetas:
        residuals = rng.normal(size=(_RUNS, n))
        residuals -= residuals.mean(axis=1, keepdims=True)
        residuals *= np.sqrt(squares / (residuals**2).sum(axis=1, keepdims=True))
        fits.append(fit_rows(np.abs(theta + mean + residuals)))
    mu, sigma = np.hstack(fits)
    return Baselines(model, mu / sigma, (thetas.repeat(_RUNS)[:, None] + NODES) / sigma[:, None])


def _rayleigh_nodes() -> Floats:
    nodes: Floats = np.sqrt(2 * _EXPONENTIAL_NODES)
    return nodes


def _folded_log_density(x: Floats, mu: Floats, sigma: float) -> Floats:
    x, mu = np.abs(x) / sigma, mu / sigma
    log: Floats = np.log(1 + np.exp(np.maximum(-2 * mu * x, -40.0))) - 0.5 * (x - mu) ** 2 - math.log(sigma)
    return log


def _fit_weibull(logs: Floats) -> tuple[Floats, Floats]:
    """The maximum-likelihood shape and log scale of each row, as columns, by Newton's method."""
    mean = logs.mean(axis=1, keepdims=True)
    centred = logs - mean
    shape = math.pi / math.sqrt(6) / centred.std(axis=1, keepdims=True)
    for _ in range(5):
        weights = np.exp(shape * centred)
        weights /= weights.sum(axis=1, keepdims=True)
        first, second = ((weights * power).sum(axis=1, keepdims=True) for power in (centred, centred**2))
        shape -= (first - 1 / shape) / (second - first**2 + shape**-2)
    return shape, mean + np.log(np.exp(shape * centred).mean(axis=1, keepdims=True)) / shape
