"""Measure how often the percentile Cpk bounds hold, on simulated samples. Prints Markdown tables.

python -m benchmarks.validation.cpk_bound              coverage; exits 1 if a cell is clearly too low
python -m benchmarks.validation.cpk_bound --allowance  the calibration behind `fold_allowance`
"""

import argparse
from itertools import product

import numpy as np

from benchmarks.validation.tables import header, row
from spc.capability.percentile.folded_bounds import LOWER, fold_allowance, normal_root
from spc.distributions.folded_likelihood import Samples
from tests.support.cpk_coverage import OTHER_MODELS, blocks, limit_for, measure, other_model_coverage, too_low

NEAR_ZERO = (0, 0.5, 1, 1.5, 3)
# True Cpk, limits, confidence, thetas, sample sizes. A lower limit allows Cpk 1.33 only well off zero.
OTHER_CASES = [
    (0.7, "upper", 0.95, NEAR_ZERO, (30, 125)),
    (2.5, "upper", 0.95, NEAR_ZERO, (30, 125)),
    (1.33, "upper", 0.95, (0, 0.5, 0.75, 1), (2000,)),
    (1.33, "upper", 0.8, NEAR_ZERO, (30, 125)),
    (1.33, "upper", 0.99, NEAR_ZERO, (30, 125)),
    (1.33, "upper", 0.999, NEAR_ZERO, (30, 125)),
    (0.7, "lower", 0.95, (0, 1, 1.5, 2, 3), (30, 125, 500)),
    (1.33, "lower", 0.95, (4.5, 8), (30, 125)),
    (0.7, "both", 0.95, (0, 1, 2, 3), (30, 125)),
    (1.33, "both", 0.95, (4.5, 8), (30, 125)),
]


def main_table(runs: int) -> bool:
    failed = False
    sizes = (30, 125, 500)
    header("θ", *(f"n = {n}" for n in sizes), "Median lower bound, n = 125")
    for theta in (0, 0.5, 0.75, 0.9, 1, 1.25, 1.5, 2, 3):
        cells = [measure(1.33, "upper", 0.95, theta, n, runs) for n in sizes]
        failed |= any(too_low(min(cell[:2]), 0.95, runs) for cell in cells)
        row(theta, *(f"{100 * low:.1f} / {100 * high:.1f}" for low, high, _ in cells), f"{cells[1][2]:.3f}")
    return failed


def other_cases_table(runs: int) -> bool:
    failed = False
    header("True Cpk", "Limits", "Confidence", "θ", "n", "Worst coverage")
    for cpk, sides, confidence, thetas, sizes in OTHER_CASES:
        cells = [measure(cpk, sides, confidence, *case, runs) for case in product(thetas, sizes)]
        low, high, _ = np.min(cells, axis=0)
        failed |= too_low(min(low, high), confidence, runs)
        span, worst = f"{thetas[0]} to {thetas[-1]}", f"{100 * low:.1f} / {100 * high:.1f}"
        row(cpk, sides, f"{100 * confidence:g}%", span, ", ".join(map(str, sizes)), worst)
    return failed


def allowance_table(runs: int) -> None:
    """The multiple of the allowance that would give exactly the nominal coverage at theta = 0."""
    levels = (0.8, 0.9, 0.95, 0.99, 0.999)
    header("n", "True Cpk", *(f"{100 * level:g}%" for level in levels))
    for n, cpk in product((30, 125, 500), (0.7, 1.33, 2.5)):
        limit = limit_for(cpk, 0, upper=True)
        thetas = np.linspace(0, 1.1, 9) * (125 / n) ** 0.125
        # Each theta with its sigma has exactly the true Cpk; the bound holds if any of them is plausible.
        sigmas = limit.value / np.array([limit_for(cpk, theta, upper=True).value for theta in thetas])
        needed = []
        for x in blocks(0, n, runs):
            samples = Samples.of(x)
            scale = samples.scale[:, None]
            mu, sigma = (parameter[:, None] for parameter in samples.maximum())
            lost = samples.mean_loglik(mu, sigma) - samples.mean_loglik(
                thetas * sigmas / scale, sigmas / scale
            )
            roots = np.sqrt(2 * n * np.maximum(lost, 0))
            fitted = limit.index(mu * scale, sigma * scale)
            extra = []
            for level in levels:
                excess = roots - normal_root(fitted, n, LOWER, 1 - level)
                extra.append((excess / fold_allowance(thetas, mu / sigma, n, 1 - level)).min(axis=1))
            needed.append(np.where(fitted[:, 0] > cpk, extra, -9.0))
        row(n, cpk, *(f"{np.quantile(v, c):.2f}" for v, c in zip(np.hstack(needed), levels, strict=True)))


def other_models_table(runs: int) -> bool:
    failed = False
    cases = {
        "n = 30": (30, 0, 5 * runs),
        "n = 125": (125, 0, runs),
        "n = 125, rounded": (125, 1 / 3, runs),
        "n = 30, lower limit": (30, 0, runs, False),
    }
    header("Model", *cases, "Median lower bound, n = 125")
    for name, (model, distribution) in OTHER_MODELS.items():
        cells = [other_model_coverage(model, distribution, *case) for case in cases.values()]
        failed |= any(too_low(min(cell[:2]), 0.95, runs) for cell in cells)
        row(name, *(f"{100 * low:.1f} / {100 * high:.1f}" for low, high, _ in cells), f"{cells[1][2]:.3f}")
    return failed


def main(runs: int = 10_000) -> int:
    return int(main_table(runs) | other_cases_table(runs // 4) | other_models_table(runs // 10))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=10_000, help="samples a cell")
    parser.add_argument("--allowance", action="store_true")
    arguments = parser.parse_args()
    if arguments.allowance:
        allowance_table(arguments.runs)
    else:
        raise SystemExit(main(arguments.runs))
