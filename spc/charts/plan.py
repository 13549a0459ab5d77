"""A stream's charts: designed once from a baseline, then stored and replayed unchanged."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spc.charts.cusum import Cusum, finite_series
from spc.charts.families import CHARTS
from spc.charts.settings import ChartSettings, known_charts, shifted_by
from spc.distributions.models import MODELS, Model, check_model, fit_model

__all__ = ["ChartPlan", "ChartSettings", "plan_expected", "plan_given", "plan_learned", "shifted_by"]

_FORMAT = 1
_SHORT_BASELINE = 100
_FEW_READINGS = 5


@dataclass(frozen=True)
class ChartPlan:
    """A baseline and its charts. The part of a chart's name before any "_" is the kind of alarm it raises."""

    model: str
    in_control: Model
    charts: dict[str, Cusum[Any]]
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The stored form. Charts are a list, since a database may reorder an object's keys."""
        return {
            "format": _FORMAT,
            "model": self.model,
            "in_control": asdict(self.in_control),
            "charts": [
                {"name": name, "shifted": asdict(chart.shifted), "h": float(chart.h)}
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
        model = stored["model"]
        check_model(model)
        in_control = _distribution(model, stored["in_control"])
        charts = {
            chart["name"]: CHARTS[model](in_control, _distribution(model, chart["shifted"]), chart["h"])
            for chart in stored["charts"]
        }
        return cls(model, in_control, charts, tuple(stored["warnings"]))


def plan_given(model: str, mu: float, sigma: float, settings: ChartSettings) -> ChartPlan:
    """Charts for a process whose `mu` and `sigma` are known: before folding, or of a lognormal's logarithm."""
    in_control = _from_mu_and_sigma(model, mu, sigma)
    return ChartPlan(model, in_control, known_charts(model, in_control, settings))


def plan_expected(model: str, mu: float, sigma: float, n: int, settings: ChartSettings) -> ChartPlan:
    """The charts that a baseline of `n` values with these estimates would get."""
    return _calibrated(model, _from_mu_and_sigma(model, mu, sigma), n, settings)


def plan_learned(model: str, x: ArrayLike, settings: ChartSettings) -> ChartPlan:
    """Charts for the process that gave the baseline values `x`. The estimates are taken as exact."""
    check_model(model)
    values = finite_series(x)
    readings = np.unique(values).size
    if values.size < 2:
        raise ValueError(f"A baseline needs at least 2 values, and this one has {values.size}.")
    if readings == 1:
        raise ValueError(
            f"All {values.size} baseline values are {values[0]:g}, so their spread cannot be learned. "
            "Check the gauge's resolution, or give mu and sigma."
        )
    plan = _calibrated(model, fit_model(model, values), values.size, settings)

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


def _calibrated(model: str, estimate: Model, n: int, settings: ChartSettings) -> ChartPlan:
    return ChartPlan(model, estimate, known_charts(model, estimate, settings))


def _from_mu_and_sigma(model: str, mu: float, sigma: float) -> Model:
    check_model(model)
    if model in ("rayleigh", "weibull"):
        raise ValueError(
            f'The model "{model}" has no mu and sigma. Leave them out, and its baseline is learned from values.'
        )
    return _distribution(model, {"mu": mu, "sigma": sigma})


def _distribution(model: str, parameters: dict[str, float]) -> Model:
    return MODELS[model](**parameters)
