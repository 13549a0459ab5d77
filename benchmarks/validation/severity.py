"""Expected scrap, trend forecasts, severity and the likelier cause, against simulated changes.

python -m benchmarks.validation.severity
"""

from dataclasses import replace

import numpy as np

from benchmarks.validation.tables import header, print_tables, row
from tests.support.outlooks import BEFORE, Change, alarms, covered, forecasts, scrap_ratio
from tests.support.processes import autoregressive, lots

AR, LOTS = autoregressive(0.6), lots(25, 0.3)
CHANGES = {
    "Step of 1σ": Change(shift=1),
    "Step of 3σ": Change(shift=3),
    "Step of 2σ, on the Sigma chart": Change(shift=2, chart="sigma"),
    "Sigma × 2": Change(ratio=2),
    "Step of 1.5σ, sigma × 1.5": Change(shift=1.5, ratio=1.5),
    "Trend of 1σ in 50": Change(slope=0.02, limit=5),
    "Folded, step of 1.5σ": Change(shift=1.5, theta=0),
    "Folded, sigma × 2": Change(ratio=2, theta=0),
    "Folded at μ = σ, step of 1.5σ, sigma × 1.5": Change(shift=1.5, ratio=1.5, theta=1),
    "Folded, trend of 1σ in 50": Change(slope=0.02, limit=5, theta=0),
    "AR(1) 0.6, step of 2σ": Change(shift=2, process=AR),
    "AR(1) 0.6, sigma × 2": Change(ratio=2, process=AR),
    "Folded AR(1) 0.6, step of 2.5σ": Change(shift=2.5, process=AR, theta=0),
    "Lots of 25, step of 2σ": Change(shift=2, process=LOTS),
    "Lots of 25, sigma × 2": Change(ratio=2, process=LOTS),
}
TRENDS = {
    "1σ in 20": Change(slope=0.05, limit=10, after=160),
    "1σ in 100": Change(slope=0.01, limit=8, after=500),
    "Folded, 1σ in 50": Change(slope=0.02, limit=8, theta=0, after=300),
    "AR(1) 0.6, 1σ in 50": Change(slope=0.02, limit=10, process=AR, after=350),
}


def scrap_table(runs: int) -> bool:
    failed = False
    header(
        "Change",
        "First: in range",
        "Estimate / truth",
        "Last: in range",
        "Estimate / truth",
        "Wrong cause",
        "Trend",
    )
    for name, change in CHANGES.items():
        found = alarms(change, runs)
        ends = [[judgements[at] for _, judgements in found] for at in (0, -1)]
        wrong = "mean" if change.ratio != 1 else "sigma"
        blamed = np.mean([told.details["cause"] == wrong for told, _ in found])
        row(
            name,
            *(
                cell
                for end in ends
                for cell in (f"{covered(change, end):.0%}", f"{scrap_ratio(change, end):.2f}")
            ),
            "–" if change.shift and change.ratio != 1 else f"{blamed:.0%}",
            f"{np.mean([bool(forecasts(judgements)) for _, judgements in found]):.0%}",
        )
        failed |= covered(change, ends[1]) < 0.8 - 2 * np.sqrt(0.16 / runs)
    return failed


def forecast_table(runs: int) -> None:
    header("Trend", "Forecast made", "Rise by then", "First / truth", "All / truth", "Act before Cpk < 1.33")
    for name, change in TRENDS.items():
        found = [judgements for _, judgements in alarms(change, runs)]
        made = [some for judgements in found if (some := forecasts(judgements))]
        cells = []
        for chosen in ([some[0] for some in made], [each for some in made for each in some]):
            ratios = [each.details["parts_to_limit"] / change.parts_to_limit(each.seq) for each in chosen]
            cells.append("{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(ratios, [0.5, 0.1, 0.9])))
        short = BEFORE + (change.limit - 4) / change.slope
        early = np.mean([any(j.severity == "act" and j.seq <= short for j in each) for each in found])
        rise = np.median([change.mean(some[0].seq) for some in made])
        row(name, f"{len(made) / runs:.0%}", f"{rise:.1f}σ", *cells, f"{early:.0%}")


def severity_table(runs: int) -> None:
    levels = (1.0, 1.2, 1.5, 1.67, 2.0)
    header("Act at once / in 200 values", *(f"Cpk {cpk}" for cpk in levels))
    for name in ("Step of 1σ", "Step of 2σ, on the Sigma chart", "Sigma × 2", "AR(1) 0.6, step of 2σ"):
        change, cells = CHANGES[name], []
        for cpk in levels:
            found = alarms(replace(change, limit=change.shift + 3 * cpk * change.ratio), runs)
            acts = [[each.severity == "act" for each in judgements] for _, judgements in found]
            cells.append(f"{np.mean([each[0] for each in acts]):.0%} / {np.mean(list(map(any, acts))):.0%}")
        row(name, *cells)


TABLES = {"scrap": scrap_table, "forecast": forecast_table, "severity": severity_table}

if __name__ == "__main__":
    raise SystemExit(print_tables(TABLES, __doc__, 100, "simulated changes a row"))
