"""The stretch of a series that differs most from the rest, judged with the series' own dependence allowed for."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spc.distributions.base import Floats
from spc.distributions.subgroups import Ints
from spc.series.dependence import fit_dependence

_SHORTEST = 3
_MOST_EDGES = 160
_SHORTEST_TREND, _TREND_STARTS = 10, 24


@dataclass(frozen=True)
class Episode:
    """The values from `start` up to, but not including, `end`. `strength` is their difference in standard errors."""

    start: int
    end: int
    difference: float
    strength: float


def strongest_episode(x: Floats, earliest: int = 0, *, ongoing: bool = False) -> Episode:
    """Of the stretches that begin at `earliest` or later; with `ongoing`, of those that last to the end."""
    n, totals = x.size, np.concatenate(([0.0], (x - x.sum() / x.size).cumsum()))

    def best(starts: Ints, ends: Ints, divisors: Floats) -> tuple[int, int]:
        gain = totals[ends] - totals[starts][:, None]
        gain *= gain
        gain /= divisors
        row, column = divmod(int(gain.argmax()), ends.size)
        return int(starts[row]), int(ends[column])

    stride, starts, ends, divisors = _stretches(n, earliest, ongoing)
    start, end = best(starts, ends, divisors)
    if stride > 1:
        starts, ends = (np.arange(max(at - stride, earliest), min(at + stride, n) + 1) for at in (start, end))
        start, end = best(starts, ends, _divisors(starts, ends, n))
    if not 0 < (length := end - start) < n:
        return Episode(start, end, 0.0, 0.0)
    inside = float(totals[end] - totals[start])
    difference = inside / length - (float(totals[n]) - inside) / (n - length)
    rest = x.copy()
    rest[start:end] -= difference
    fit = fit_dependence(rest)
    variance = sum(fit.sum_variance(m) / m**2 for m in (length, n - length))
    return Episode(start, end, difference, abs(difference) / math.sqrt(variance))


# Baselines grow at the same few sizes, so streams share these.
@lru_cache(maxsize=32)
def _stretches(n: int, earliest: int, ongoing: bool) -> tuple[int, Ints, Ints, Floats]:
    """The first search's stride, its starts and ends, and their divisors."""
    stride = 1 if ongoing else -(-(n - earliest) // _MOST_EDGES)
    starts = np.arange(earliest, n, stride)
    starts, ends = (starts, np.array([n])) if ongoing else (np.append(starts, n),) * 2
    return stride, starts, ends, _divisors(starts, ends, n)


def _divisors(starts: Ints, ends: Ints, n: int) -> Floats:
    """In proportion to the variance of each stretch's sum; infinite where it, or the rest, is too short."""
    length = (ends - starts[:, None]).astype(float)
    return np.where((length >= _SHORTEST) & (length <= n - _SHORTEST), length * (n - length), np.inf)


def strongest_trend(x: Floats, earliest: int = 0) -> Episode:
    """Of the straight rises or falls that begin at `earliest` or later and last to the end.

    `difference` is the whole rise.
    """
    n = x.size
    starts, means, sizes = _ramps(n, earliest)
    # A ramp's product with the values is a sum of their sums to the end.
    gains = (x - x.sum() / n)[::-1].cumsum().cumsum()[n - 2 - starts] / sizes
    best = int(np.abs(gains).argmax())
    slope, length = float(gains[best] / sizes[best]), n - int(starts[best])
    fit = fit_dependence(x - slope * (np.maximum(np.arange(n) - starts[best], 0) - means[best]))
    variance = fit.sum_variance(length / 2) / (length / 2)
    return Episode(n - length, n, slope * (length - 1), abs(float(gains[best])) / math.sqrt(variance))


@lru_cache(maxsize=256)
def _ramps(n: int, earliest: int) -> tuple[Ints, Floats, Floats]:
    """Where each ramp 0, 1, 2, … starts, its mean over all n values, and its norm about that mean."""
    last = max(n - _SHORTEST_TREND, earliest)
    starts = np.unique(np.linspace(earliest, last, _TREND_STARTS).astype(np.intp))
    top = n - 1.0 - starts
    total, squares = top * (top + 1) / 2, top * (top + 1) * (2 * top + 1) / 6
    return starts, total / n, np.sqrt(squares - total**2 / n)
