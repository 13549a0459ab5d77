"""Measure the charts on simulated processes that are not independent and normal. Prints Markdown tables.

python -m benchmarks.validation.processes [RUNS]    exits 1 if a process of the first table misses its target
"""

import sys

from benchmarks.validation.tables import header, row
from tests.support.monitoring import drift, false_signals, median_delay, step
from tests.support.processes import OTHER_PROCESSES, PROCESSES, independent

THETAS = (None, 0.0, 2.0)
TITLES = ("Normal", "Folded, θ = 0", "Folded, θ = 2")


def process_table(processes, runs: int) -> bool:
    missed = False
    header("Process", *TITLES)
    for name, process in processes.items():
        counts = [false_signals(process, theta, runs) for theta in THETAS]
        delays = [median_delay(process, theta, step(3), 1500, runs, after=200) for theta in THETAS]
        row(name, *(f"{count:.1f}; {delay:.0f}" for count, delay in zip(counts, delays, strict=True)))
        missed |= max(counts) > 6 or max(delays) > {"Independent": 6, "AR(1), φ = 0.9": 60}.get(name, 25)
    return missed


def growth_table(runs: int) -> None:
    thetas = (None, 1.0, 2.0)
    header("Change", "Normal", "Folded, θ = 1", "Folded, θ = 2")
    for name, change, start in (
        ("A step of 1σ at value 1,500", step(1), 1500),
        ("Sigma 1.5 times as large from value 1,500", lambda z, t: 1.5 * z, 1500),
        ("A drift of 1σ in 300 values from value 200", drift, 200),
    ):
        delays = [
            [
                median_delay(independent, theta, change, start, 4 * runs, grow=grow, after=500)
                for grow in (True, False)
            ]
            for theta in thetas
        ]
        row(name, *(f"{growing:.0f} ({fixed:.0f})" for growing, fixed in delays))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    missed = process_table(PROCESSES, runs)
    process_table(OTHER_PROCESSES, runs // 2)
    growth_table(runs)
    sys.exit(missed)
