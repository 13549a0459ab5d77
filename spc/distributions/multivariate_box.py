"""How often a partly folded normal vector leaves a box."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from spc.distributions.base import Floats
from spc.distributions.multivariate_likelihood import Mask

_LOG2_POINTS = 15


def outside(mu: Floats, cov: Floats, folded: Mask, lower: Floats, upper: Floats) -> float:
    """Sample inside each way of failing, and share a point among all the ways in which it fails.

    The error is relative, so a few parts per million come out as well as a few percent. Owen, Maximov and
    Chertkov (2019), "Importance sampling the union of rare events", Electronic Journal of Statistics 13.
    """
    if (folded & (upper <= 0)).any():
        return 1.0
    # A fixed seed gives the same answer each time.
    points = qmc.Sobol(len(mu) + 1, seed=0).random_base2(_LOG2_POINTS).clip(1e-12, 1 - 1e-12)
    free = ndtri(points[:, 1:]) @ np.linalg.cholesky(cov).T
    total = 0.0
    for i, sigma in enumerate(np.sqrt(np.diag(cov))):
        stretches = [(-np.inf, lower[i]), (upper[i], np.inf)]
        if folded[i]:
            stretches = [(-np.inf, -upper[i]), (-lower[i], lower[i]), (upper[i], np.inf)]
        for start, end in stretches:
            # Mirrored into the left tail, where Φ keeps its digits.
            side = -1 if start > mu[i] else 1
            near, far = ndtr(side * (np.array([start, end]) - mu[i]) / sigma)
            if start >= end or abs(far - near) < 1e-280:
                continue
            held = side * sigma * ndtri((near + points[:, 0] * (far - near)).clip(1e-300, 1 - 1e-16))
            z = mu + free + np.outer(held - free[:, i], cov[i] / cov[i, i])
            x = np.where(folded, np.abs(z), z)
            failures = np.maximum(((x < lower) | (x > upper)).sum(axis=1), 1)
            total += abs(far - near) * np.mean(1 / failures)
    return min(float(total), 1.0)
