"""A stream's charts: designed once from a baseline, then stored and replayed unchanged."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spc.charts.cusum import Cusum, check_alpha0, check_arl0, finite_series
from spc.charts.folded import FoldedCusum
from spc.distributions import FoldedNormal

_FORMAT = 1
_SHORT_BASELINE = 100
_FEW_READINGS = 5


@dataclass(frozen=True)
class ChartSettings:
    """The changes to detect, and the false alarms allowed to each chart. `alpha0`, when given, wins."""

    mean_shift: float = 1.0
    sigma_ratio: float = 1.5
    arl0: float = 10_000.0
    alpha0: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.mean_shift < math.inf:
            raise ValueError(f"mean_shift must be a number of sigmas above 0, not {self.mean_shift}.")
        if not 0 < self.sigma_ratio < math.inf or self.sigma_ratio == 1:
            raise ValueError(f"sigma_ratio must be above 0 and other than 1, not {self.sigma_ratio}.")
        if self.alpha0 is None:
            check_arl0(self.arl0)
        else:
            check_alpha0(self.alpha0)


@dataclass(frozen=True)
class ChartPlan:
    """A baseline and its charts. The part of a chart's name before any "_" is the kind of alarm it raises."""

    model: str
    in_control: FoldedNormal
    charts: dict[str, Cusum[FoldedNormal]]
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The stored form. Charts are a list, since a database may reorder an object's keys."""
        return {
            "format": _FORMAT,
            "model": self.model,
            "in_control": _parameters(self.in_control),
            "charts": [
                {"name": name, "shifted": _parameters(chart.shifted), "h": float(chart.h)}
                for name, chart in self.charts.items()
            ],
            "warnings": list(self.warnings),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """The plan exactly as it was stored: no threshold is solved again."""
        if stored.get("format") != _FORMAT:
            raise ValueError(
                f"The stored charts have format {stored.get('format')}, and this version of spc reads "
                f"format {_FORMAT}. Upgrade spc."
            )
        _check_model(stored["model"])
        in_control = FoldedNormal(**stored["in_control"])
        charts: dict[str, Cusum[FoldedNormal]] = {
            chart["name"]: FoldedCusum(in_control, FoldedNormal(**chart["shifted"]), chart["h"])
            for chart in stored["charts"]
        }
        return cls(stored["model"], in_control, charts, tuple(stored["warnings"]))


def plan_given(model: str, mu: float, sigma: float, settings: ChartSettings) -> ChartPlan:
    """Charts for a process whose unfolded `mu` and `sigma` are known."""
    _check_model(model)
    in_control = FoldedNormal(abs(mu), sigma)
    changes = {
        "mean": FoldedNormal(in_control.mu + settings.mean_shift * sigma, sigma),
        "sigma": FoldedNormal(in_control.mu, settings.sigma_ratio * sigma),
    }
    arl0 = settings.arl0 if settings.alpha0 is None else None
    charts: dict[str, Cusum[FoldedNormal]] = {
        name: FoldedCusum.design(in_control, shifted, arl0, settings.alpha0)
        for name, shifted in changes.items()
    }
    return ChartPlan(model, in_control, charts)


def plan_learned(model: str, x: ArrayLike, settings: ChartSettings) -> ChartPlan:
    """Charts for the process that gave the baseline values `x`. The estimates are taken as exact."""
    _check_model(model)
    values = finite_series(x)
    readings = np.unique(values).size
    if values.size < 2:
        raise ValueError(f"A baseline needs at least 2 values, and this one has {values.size}.")
    if readings == 1:
        raise ValueError(
            f"All {values.size} baseline values are {values[0]:g}, so their spread cannot be learned. "
            "Check the gauge's resolution, or give mu and sigma."
        )
    fit = FoldedNormal.fit(values)
    plan = plan_given(model, fit.mu, fit.sigma, settings)

    warnings = []
    if values.size < _SHORT_BASELINE:
        warnings.append(
            f"The baseline has only {values.size} values, so false alarms may come much more or much less "
            f"often than designed. Use {_SHORT_BASELINE} or more."
        )
    if readings < min(_FEW_READINGS, values.size):
        warnings.append(
            f"The baseline holds only {readings} different readings. The gauge may be too coarse for these "
            "charts."
        )
    if any(chart.run(values).signals.size for chart in plan.charts.values()):
        warnings.append(
            "The charts signal on the baseline's own values, so the process may not have been stable then. "
            "Learn from a steadier period."
        )
    return replace(plan, warnings=tuple(warnings))


def _check_model(model: str) -> None:
    if model != "folded":
        raise ValueError(f'There are no charts for the model "{model}". Use "folded".')


def _parameters(distribution: FoldedNormal) -> dict[str, float]:
    return {"mu": float(distribution.mu), "sigma": float(distribution.sigma)}
