"""Simulate the verdicts on dependent processes, and the tests of stability on stable ones. Prints Markdown.

The optional argument is the number of studies for each figure.
"""

import sys

import numpy as np

from benchmarks.validation.tables import header, row
from tests.support.verdicts import DEPENDENT, STABLE, called_unstable, verdicts

SIZES = (50, 125, 250, 1000)
THETAS = (None, 0, 1.5, 3)
MOST_CAPABLE, MOST_UNSTABLE = 0.10, 0.06


def beyond(share: float, allowed: float, runs: int) -> bool:
    return bool(share > allowed + 3 * np.sqrt(allowed * (1 - allowed) / runs))


def false_instability(runs: int) -> bool:
    header("Stable process, called not stable", *(f"n = {n:,}" for n in SIZES))
    cases = [(name, draw, None) for name, draw in STABLE.items()]
    worst = 0.0
    for name, draw, subgroup in [*cases, ("Normal, in subgroups of 5", STABLE["Normal"], 5)]:
        shares = [called_unstable(draw, n, runs, subgroup) for n in SIZES]
        row(name, *(f"{share:.1%}" for share in shares))
        worst = max(worst, *shares)
    return beyond(worst, MOST_UNSTABLE, runs)


def at_the_requirement(runs: int) -> bool:
    header("Process", "Model", *(f"n = {n:,}" for n in SIZES))
    missed = False
    for name, draw in DEPENDENT.items():
        for theta in THETAS:
            found = {n: verdicts(draw, theta, n, runs) for n in SIZES}
            cells = (f"{each['capable']:.1%} ({each['not_capable']:.0%})" for each in found.values())
            row(name, "normal" if theta is None else f"folded, θ = {theta}", *cells)
            missed |= any(beyond(found[n]["capable"], MOST_CAPABLE, runs) for n in SIZES)
    return missed


def with_room_to_spare(runs: int) -> None:
    header("Normal process with a Ppk of 2, called capable", *(f"n = {n:,}" for n in SIZES))
    for name, draw in DEPENDENT.items():
        row(name, *(f"{verdicts(draw, None, n, runs, index=2)['capable']:.0%}" for n in SIZES))


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    missed = [false_instability(4 * runs), at_the_requirement(runs)]
    with_room_to_spare(runs // 4)
    sys.exit("Short of the claims." if any(missed) else 0)


if __name__ == "__main__":
    main()
