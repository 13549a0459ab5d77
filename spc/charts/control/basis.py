"""What the control charts freeze with a baseline."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spc.distributions import Distribution
from spc.distributions.base import Floats
from spc.distributions.models import MODELS, check_model
from spc.distributions.subgroups import Ints, Subgroups, c4, d2, d3, finite_series

_LARGE_SUBGROUP = 10  # from here on the range wastes too much, and means are judged by S


@dataclass(frozen=True)
class ControlBasis:
    """A centre, and the sigma of single values as each chart estimates it.

    `sigma` is the mean moving range over d2, `sigma_range` is R̄/d2, `sigma_stdev` is S̄/c4, and
    `sigma_mean` is whichever of those two the X̄ chart uses. A skewed model's lines come from `skewed`.
    """

    model: str
    centre: float
    sigma: float
    sigma_mean: float
    sigma_range: float
    sigma_stdev: float
    skewed: Distribution | None = None

    @classmethod
    def of(
        cls,
        model: str,
        in_control: Distribution,
        baseline_x: ArrayLike | None = None,
        subgroups: ArrayLike | None = None,
    ) -> Self:
        """A normal stream's basis comes from its baseline values, if given; any other from `in_control`."""
        check_model(model)
        centre, sigma = float(in_control.mean()), float(in_control.std())
        if model != "normal":
            return cls(model, centre, sigma, sigma, sigma, sigma, in_control)
        x = finite_series(() if baseline_x is None else baseline_x)
        if x.size < 2:
            return cls(model, centre, sigma, sigma, sigma, sigma)
        centre, sigma = float(x.mean()), float(np.abs(np.diff(x)).mean()) / d2(2) or sigma
        groups = None if subgroups is None else Subgroups.of(x, subgroups)
        if groups is None or not groups.range.any():
            return cls(model, centre, sigma, sigma, sigma, sigma)
        several = groups.size > 1
        sizes = groups.size[several]
        by_range = _combined(groups.range[several], sizes, lambda n: (d2(n), d3(n) ** 2))
        by_stdev = _combined(groups.stdev[several], sizes, lambda n: (c4(n), 1 - c4(n) ** 2))
        for_means = by_range if sizes.mean() < _LARGE_SUBGROUP else by_stdev
        return cls(model, centre, sigma, for_means, by_range, by_stdev)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        skewed = stored["skewed"] and MODELS[stored["model"]](**stored["skewed"])
        return cls(**{**stored, "skewed": skewed})


def _combined(spreads: Floats, sizes: Ints, moments: Callable[[int], tuple[float, float]]) -> float:
    """Each subgroup's own unbiased sigma, weighted by its precision (Burr 1969)."""
    distinct, which = np.unique(sizes, return_inverse=True)
    mean, variance = np.array([moments(size) for size in distinct.tolist()])[which].T
    return float(np.average(spreads / mean, weights=mean**2 / variance))
