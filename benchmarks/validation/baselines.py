"""Measure what learned baselines deliver, on simulated processes. Prints Markdown tables.

python -m benchmarks.validation.baselines                  everything; exits 1 if a coverage is clearly too low
python -m benchmarks.validation.baselines --only delay     one table
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.validation.tables import header, print_tables, row
from spc.charts import FoldedCusum
from spc.charts.cusum.plan import ChartPlan
from spc.charts.cusum.planning import plan_independent, plan_learned
from spc.charts.cusum.settings import ChartSettings, kind_of, known_charts
from spc.distributions import FoldedNormal, Lognormal, Normal, Rayleigh, Weibull
from spc.models.definitions import model_named
from tests.reference import load, rows

SEED = 2013
LEAST_COVERAGE = 0.88
FOLDED = [("folded", f"θ = {theta}", FoldedNormal(theta, 1)) for theta in (0, 0.5, 1, 1.5, 3)]
OTHERS = [
    ("normal", "", Normal(10, 2)),
    ("lognormal", "", Lognormal(-3, 0.5)),
    ("rayleigh", "", Rayleigh(0.01)),
    ("weibull", "", Weibull(1.7, 0.02)),
]
DESIGNS = [
    (125, ChartSettings()),
    (50, ChartSettings()),
    (500, ChartSettings()),
    (125, ChartSettings(arl0=370)),
    (50, ChartSettings(arl0=370)),
    (500, ChartSettings(arl0=370)),
    (125, ChartSettings(sigma_decrease=True)),
]
JOHNSON_TABLE_1 = {0.25: "(980)", 0.5: 73.5, 0.75: 16.6, 1: 6.13, 1.25: 2.95, 1.5: 1.67, 1.75: 1.06, 2: 0.73}


def plans(
    model: str, truth, n: int, settings: ChartSettings, runs: int, plan=plan_independent
) -> Iterator[ChartPlan]:
    rng = np.random.default_rng([SEED, n, round(1000 * truth.mean())])
    return (plan(model, truth.rvs(n, rng), settings) for _ in range(runs))


def run_lengths(charts: dict, truth) -> list[float]:
    """The exact run length of each kind of chart; the sides of a two-sided chart add their rates."""
    rates: dict[str, float] = {}
    for name, chart in charts.items():
        rates[kind_of(name)] = rates.get(kind_of(name), 1e-300) + 1 / chart.arl(truth)
    return [1 / rate for rate in rates.values()]


def reaches(charts: dict, truth, arl0: float) -> np.ndarray:
    """Whether each kind reaches arl0. A high threshold is slow to solve, and a lower one often settles it."""
    lowered = {name: replace(chart, h=min(chart.h, 25.0)) for name, chart in charts.items()}
    reached = np.array(run_lengths(lowered, truth)) >= arl0
    return reached if reached.all() or lowered == charts else np.array(run_lengths(charts, truth)) >= arl0


def percentages(shares) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def coverage_table(runs: int) -> bool:
    failed = False
    titles = [f"n = {n}, {s.arl0:,.0f}{', with decrease' * s.sigma_decrease}" for n, s in DESIGNS]
    header("Model", *titles)
    for model, label, truth in FOLDED + OTHERS:
        cells = []
        for column, (n, settings) in enumerate(DESIGNS):
            count = runs if column == 0 else runs // 5
            learned = plans(model, truth, n, settings, count)
            shares = np.mean([reaches(plan.charts, truth, settings.arl0) for plan in learned], axis=0)
            failed |= shares.min() < LEAST_COVERAGE - 2 * math.sqrt(0.1 / count)
            cells.append(percentages(shares))
        row(f"{model} {label}".strip(), *cells)
    return failed


def delay_table(runs: int) -> None:
    settings = ChartSettings()
    header("Model", "n", "Chart", "Known", "Learned, plain", "Calibrated", "Plain coverage")
    cases = [(FOLDED[0], 125), (FOLDED[2], 125), *((FOLDED[4], n) for n in (50, 125, 500)), (FOLDED[0], 50)]
    for (model, label, truth), n in [*cases, (FOLDED[0], 500), (OTHERS[0], 125)]:
        learned = list(plans(model, truth, n, settings, runs // 10))
        plain = [known_charts(model_named(model), plan.in_control, settings) for plan in learned]
        kept = np.mean([reaches(charts, truth, settings.arl0) for charts in plain], axis=0)
        for name, share in zip(("mean", "sigma"), kept, strict=True):
            changed = model_named(model).shifted_by(
                truth, *model_named(model).watched_changes(settings)[name]
            )
            designs = (
                [known_charts(model_named(model), truth, settings)],
                plain,
                [plan.charts for plan in learned],
            )
            delays = [np.median([charts[name].arl(changed) for charts in design]) for design in designs]
            row(f"{model} {label}".strip(), n, name, *(f"{d:.0f}" for d in delays), f"{100 * share:.0f}%")


def warning_table(runs: int) -> None:
    header("Good baselines", *(f"n = {n}" for n in (30, 125, 500)))
    for model, label, truth in FOLDED[::2] + OTHERS:
        cells = []
        for n in (30, 125, 500):
            learned = plans(model, truth, n, ChartSettings(), runs, plan_learned)
            found = [
                ("unstable" in " ".join(plan.warnings), bool(plan.left_out), plan.robust) for plan in learned
            ]
            cells.append(percentages(np.mean(found, axis=0)))
        row(f"{model} {label}".strip(), *cells)


def time_table(_: int) -> None:
    rng = np.random.default_rng(SEED)
    baselines = [FoldedNormal(theta, 1).rvs(125, rng) for theta in rng.uniform(0, 9, 1000)]
    marks = [time.process_time()]
    for batch in (baselines[:1], baselines[1:]):
        for x in batch:
            plan_learned("folded", x, ChartSettings())
        marks.append(time.process_time())
    first, rest = np.diff(marks)
    header("First stream", "Each further stream", "1,000 streams")
    row(f"{first:.2f} s", f"{1000 * rest / 999:.2f} ms", f"{first + rest:.1f} s")


def reference_tables(_: int) -> None:
    header("μ, σ before", "μ, σ after", "h", "In control: reference", "Ours", "Changed: reference", "Ours")
    for before, after, h, quiet, changed in rows(load("run_lengths")["folded"]):
        chart = FoldedCusum(FoldedNormal(*before), FoldedNormal(*after), h)
        lengths = quiet, chart.arl(chart.in_control), changed, chart.arl(chart.shifted)
        row(*(f"{mu}, {sigma}" for mu, sigma in (before, after)), f"{h:.4g}", *(f"{v:.6g}" for v in lengths))
    header("θ₁", *map(str, JOHNSON_TABLE_1))
    row("Johnson's 1/E", *JOHNSON_TABLE_1.values())
    charts = [FoldedCusum(FoldedNormal(0, 1), FoldedNormal(theta, 1), 1) for theta in JOHNSON_TABLE_1]
    row("Ours", *(f"{chart.approximate_delay():.5g}" for chart in charts))


# The timing comes first, while no calibration is cached.
TABLES = {
    "time": time_table,
    "reference": reference_tables,
    "coverage": coverage_table,
    "delay": delay_table,
    "warnings": warning_table,
}

if __name__ == "__main__":
    raise SystemExit(print_tables(TABLES, __doc__, 2000, "baselines a cell, for the default design"))
