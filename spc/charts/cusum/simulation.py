"""Run lengths by simulation, for values that are dependent or have heavy tails."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from spc.charts.cusum.plan import ChartPlan
from spc.charts.cusum.robust import DIFFERENCE, RobustCusum
from spc.distributions.base import Distribution, Floats
from spc.series.variation import Variation

_SEED = 1962
_RUNS = 300
_LENGTHS = (100, 700, 5000)
_GRID = np.linspace(-7, 7, 281)
_LEAST_FREEDOM = 3.0


def standard_values(variation: Variation, runs: int, length: int) -> Floats:
    """A row for each run of the steady process, with mean 0 and variance 1."""
    from scipy.signal import lfilter  # slow to import, and most designs simulate nothing

    rng, shape = np.random.default_rng(_SEED), (runs, length)
    if variation.cycle:
        phase = (np.arange(length) / variation.cycle + rng.random((runs, 1))) % 1
        slow = (phase - 0.5) * math.sqrt(12)
    else:
        shocks = rng.normal(size=shape)
        shocks[:, 1:] *= math.sqrt(1 - variation.persistence**2)
        slow = lfilter([1], [1, -variation.persistence], shocks)
    noise = rng.normal(size=shape)
    if variation.tail_index:
        # Hill's index of the outer 5% of Student's t is about 3.6 for 5 degrees of freedom, and 2.6 for 3.
        freedom = max(2 * variation.tail_index - 2.2, _LEAST_FREEDOM)
        noise = rng.standard_t(freedom, shape) * math.sqrt(1 - 2 / freedom)
    return np.asarray(math.sqrt(variation.share) * slow + math.sqrt(1 - variation.share) * noise)


def simulated_arl(plan: ChartPlan, names: list[str], variation: Variation, true: Distribution) -> float:
    """The average number of values until one of the named charts signals, from a fresh start.

    Where no simulated run signals, it is the number of values simulated.
    """
    quantiles = np.where(_GRID < 0, true.ppf(ndtr(_GRID)), true.isf(ndtr(-_GRID)))
    for length in _LENGTHS:
        places = _places(variation, length)
        cell = np.minimum(places.astype(np.intp), _GRID.size - 2)
        x = quantiles[cell] + np.diff(quantiles)[cell] * (places - cell)
        first = np.min([_first_signals(plan, name, x) for name in names], axis=0)
        if np.mean(first > length) < 0.02:
            break
    return float(np.minimum(first, length).sum() / max(np.sum(first <= length), 1))


@lru_cache(maxsize=len(_LENGTHS))
def _places(variation: Variation, length: int) -> Floats:
    """Where the simulated values lie on `_GRID`, in its steps. All the changes of one design share them."""
    values = standard_values(variation, _RUNS, length)
    return np.asarray(((values - _GRID[0]) * (_GRID.size - 1) / np.ptp(_GRID)).clip(0, _GRID.size - 1))


def _first_signals(plan: ChartPlan, name: str, x: Floats) -> Floats:
    """For each row, counted from 1; one past its end if there is none."""
    chart, flat = plan.charts[name], x.ravel()
    scores = chart.score.of(chart.in_control, flat) if isinstance(chart, RobustCusum) else chart.scores(flat)
    scores = np.where(plan.lone_wild(flat), 0.0, scores).reshape(x.shape)
    if isinstance(chart, RobustCusum) and chart.score.statistic == DIFFERENCE:
        scores[:, 0] = 0  # the step from another run
    total = scores.cumsum(axis=1)
    high = total - np.minimum(np.minimum.accumulate(total, axis=1), 0) >= chart.h
    return np.asarray(np.where(high.any(axis=1), high.argmax(axis=1), x.shape[1]) + 1.0)
