"""Confidence intervals for the parameters of one fitted folded normal."""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtri

from spc.distributions.folded_likelihood import Samples

Parameter = Literal["mu", "sigma"]


def interval(
    samples: Samples, mu: float, sigma: float, parameter: Parameter, confidence: float
) -> tuple[float, float]:
    """Wald's interval (MacDonald 2020) where it can be trusted, else the profile-likelihood one."""
    if not 0 < confidence < 1:
        raise ValueError(f"The confidence must lie between 0 and 1, such as 0.95, not {confidence}.")
    z = float(ndtri(0.5 + confidence / 2))
    scale = float(samples.scale[0])
    mu, sigma = mu / scale, sigma / scale
    # Wald under-covers below theta = 1 (Liu et al. 2023, table 2), and whenever mu = 0 stays plausible.
    heights = samples.mean_loglik(np.array([[mu, 0.0]]), np.array([[sigma, 1.0]]))[0]
    clear_of_zero = mu >= sigma and 2 * samples.n * (heights[0] - heights[1]) > z * z
    method = _wald if clear_of_zero else _profile
    low, high = method(samples if clear_of_zero else samples.condensed(), mu, sigma, parameter, z)
    return low * scale, high * scale


def _wald(samples: Samples, mu: float, sigma: float, parameter: Parameter, z: float) -> tuple[float, float]:
    # Observed information per value in (mu / sigma, ln sigma): the normal's, less what the lost signs held.
    x, theta = samples.nodes[0] / sigma, mu / sigma
    odds = np.exp(-2 * theta * x)
    lost = float((4 * x * x * odds / (1 + odds) ** 2) @ samples.weights)
    information = np.array([[1 - lost, 2 * theta * lost], [2 * theta * lost, 2 - 4 * theta**2 * lost]])
    for_mu, for_sigma = (z * math.sqrt(v) for v in np.diag(np.linalg.inv(samples.n * information)))
    if parameter == "mu":
        return max(mu - sigma * for_mu, 0.0), mu + sigma * for_mu
    return sigma * math.exp(-for_sigma), sigma * math.exp(for_sigma)


def _profile(
    samples: Samples, mu: float, sigma: float, parameter: Parameter, z: float
) -> tuple[float, float]:
    from scipy.optimize import brentq  # slow to import, and seldom needed

    floor = samples.mean_loglik(np.array([[mu]]), np.array([[sigma]]))[0, 0] - z * z / (2 * samples.n)
    mean, sd = samples.mean[0], math.sqrt(samples.var[0])

    def excess(value: float) -> float:
        """Height above the floor at this value, with the other parameter at its best."""
        low, high = (sd, math.hypot(1, value)) if parameter == "mu" else (0.0, mean)
        for _ in range(5):
            other = np.linspace(low, high, 17)[None]
            fixed = np.full_like(other, value)
            heights = samples.mean_loglik(*((fixed, other) if parameter == "mu" else (other, fixed)))[0]
            best = int(heights.argmax())
            low, high = other[0, max(best - 1, 0)], other[0, min(best + 1, 16)]
        return float(heights[best] - floor)

    def crossing(inside: float, outside: float, factor: float) -> float:
        while excess(outside) > 0:
            outside *= factor
        return float(brentq(excess, inside, outside))

    if parameter == "sigma":
        return crossing(sigma, sigma / 2, 0.5), crossing(sigma, 2.0, 2.0)
    return 0.0 if excess(0.0) >= 0 else crossing(mu, 0.0, 1.0), crossing(mu, 2.0, 2.0)
