"""The within sigma: the short-term spread that Cp and Cpk use, and how well it is known."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spc.capability.cpk_law import CpkLaw
from spc.distributions.base import Floats
from spc.distributions.subgroups import Subgroups, c4

MEAN_MOVING_RANGE = 2 / math.sqrt(math.pi)  # d2 for two values
# The variance of one moving range, and its covariance with the next, over its squared mean.
_VARIANCE = math.pi / 2 - 1
_COVARIANCE = math.sqrt(3) / 2 + math.pi / 12 - 1


@dataclass(frozen=True)
class Within:
    sigma: float
    method: Literal["pooled", "moving_range"]
    law: CpkLaw


def within_sigma(x: Floats, subgroups: ArrayLike | None) -> Within:
    """Of two values or more: the pooled standard deviation, or else the mean moving range over d2."""
    n = x.size
    if subgroups is not None:
        groups = Subgroups.of(x, subgroups)
        if can_pool(n, dof := n - groups.size.size):
            return Within(math.sqrt(groups.scatter.sum() / dof), "pooled", CpkLaw(n, dof))
    return Within(float(np.abs(np.diff(x)).mean()) / MEAN_MOVING_RANGE, "moving_range", moving_range_law(n))


def can_pool(n: int, dof: int) -> bool:
    """Subgroups that mostly hold one value say too little about the spread."""
    return 4 * dof >= n


def moving_range_law(n: int) -> CpkLaw:
    """The scaled χ with the mean and variance of the mean moving range (Patnaik 1950)."""
    variance = ((n - 1) * _VARIANCE + 2 * (n - 2) * _COVARIANCE) / (n - 1) ** 2
    dof = 1 / (2 * variance) + 1 / 4 - 3 * variance / 16
    return CpkLaw(n, dof, scale=1 / c4(dof + 1))
