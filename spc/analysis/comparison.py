"""A stream's period against the one before, and whether the change is more than chance would give."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spc.analysis.counts.groups import rate_studies, rates_p
from spc.analysis.samples import Sample, sample_of
from spc.capability import Capability
from spc.domain.limits import Tolerance, Tolerances
from spc.domain.periods import Period

RISK = 0.01  # of each of the four tests, so that a steady stream is marked in under one report in twenty
FEWEST_TESTED = 20

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    before: Sample
    now: Sample
    alarms: tuple[int, int]  # raised before, and now
    changed: Mapping[
        str, bool
    ]  # of "mean", "spread", "cpk", "outside" and "rate", those that could be tested
    limits_versions: tuple[int | None, int | None] = (None, None)


def period_before(period: Period) -> Period | None:
    """The one of equal length just before. A period with an open end has none."""
    if period.since is None or period.until is None or period.until <= period.since:
        return None
    return Period(2 * period.since - period.until, period.since)


def compare(
    before: tuple[Floats, Capability],
    now: tuple[Floats, Capability],
    alarms: tuple[int, int],
    own: tuple[Tolerances, Tolerances] | None = None,
) -> Comparison:
    """`own` holds each value's own limits, which by default are those of its study."""
    judged = [Tolerance(study.lsl, study.usl) for _, study in (before, now)]
    old, new = (sample_of(x, (own or judged)[i], study) for i, (x, study) in enumerate((before, now)))
    tests: dict[str, float | None] = {}
    if rates := rate_studies([before[1], now[1]]):
        tests = {"rate": rates_p(rates)}
    elif min(old.n, new.n) >= FEWEST_TESTED:
        tests = {
            "mean": _difference(before[0], now[0], pooled=False),
            "spread": _spread_difference(before[0], now[0]),
            "cpk": _cpk_difference(before[1], now[1]) if judged[0] == judged[1] else None,
            "outside": _share_difference(old, new),
        }
    return Comparison(old, new, alarms, {name: p < RISK for name, p in tests.items() if p is not None})


def _spread_difference(first: Floats, second: Floats) -> float:
    """A test on the squared deviations, which unlike the F test does not need normal values."""
    old, new = ((shifted - shifted.mean()) ** 2 for shifted in (first - first[0], second - second[0]))
    # A coarse gauge can make all the squares equal, and rounding would then pass for a change.
    return 1.0 if math.isclose(old.mean(), new.mean(), rel_tol=1e-6) else _difference(old, new, pooled=True)


def _difference(first: Floats, second: Floats, *, pooled: bool) -> float:
    """The p-value of a t test. Values that follow one another closely count as fewer."""
    moments = []
    for value in (first - first[0], second - first[0]):
        centred = value - value.mean()
        total = float(centred @ centred)
        serial = max(float(centred[1:] @ centred[:-1]) / total, 0) if total else 0
        effective = max(len(value) * (1 - serial) / (1 + serial), 2)
        moments += [float(value.mean()), math.sqrt(total / (len(value) - 1)), effective]
    if moments[1] == moments[4] == 0:
        return float(moments[0] == moments[3])
    from scipy import stats  # slow to import, and the service starts without it

    return float(stats.ttest_ind_from_stats(*moments, equal_var=pooled).pvalue)


def _cpk_difference(first: Capability, second: Capability) -> float | None:
    """The error of each index is recovered from its bound that faces the other (Zou and Donner 2008).

    The index is the one that the verdict rests on. There is no test where the bounds are not its own.
    """
    figures = []
    for study in (first, second):
        index, lower, upper = study.index, study.lower_bound, study.upper_bound
        if index is None or lower is None or upper is None or not lower <= index <= upper:
            return None
        figures.append((index, lower, upper))
    (low, _, low_upper), (high, high_lower, _) = sorted(figures)
    error = math.hypot(low_upper - low, high - high_lower) / special.ndtri(first.confidence)
    return float(2 * special.ndtr((low - high) / error)) if error else None


def _share_difference(first: Sample, second: Sample) -> float | None:
    if first.outside is None or second.outside is None:
        return None
    counts = [[first.outside, first.n - first.outside], [second.outside, second.n - second.outside]]
    from scipy import stats

    return float(stats.fisher_exact(counts).pvalue)
