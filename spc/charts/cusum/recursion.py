"""The recursion S = max(0, S + y), restarted from zero whenever S reaches h.

Scores are rounded to a multiple of 2^-30 and clipped to ±2^9, so every sum over a block of 2^13 values is
exact in a float. The order of additions then cannot matter, and neither can the size of a batch.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spc.distributions.base import Floats

MAX_THRESHOLD = 500.0
_MAX_SCORE = 2.0**9  # above any threshold, so clipping changes no signal
_TICKS = 2.0**30
_BLOCK = 2**13
_FEW = 32  # a live stream brings a few values a pass, and for those a loop is quicker than NumPy's calls
_NOWHERE = np.empty(0, np.intp)


@dataclass(frozen=True)
class CusumState:
    """What a chart remembers: S, and how many values have passed since S last stood at zero.

    Attributes:
        level: S, the cumulative sum.
        run: The number of values since S last stood at zero.

    >>> from spc.charts import FoldedCusum
    >>> from spc.distributions import FoldedNormal
    >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
    >>> chart.run([3.5], CusumState(level=6.0, run=4)).onsets.tolist()
    [-4]
    """

    level: float = 0.0
    run: int = 0

    def __post_init__(self) -> None:
        if not (0 <= self.level <= MAX_THRESHOLD and self.run >= 0):
            raise ValueError(
                f"A chart's state needs a level from 0 to {MAX_THRESHOLD:g} and a run of 0 or more, "
                f"not {self.level} and {self.run}."
            )


@dataclass(frozen=True, eq=False)
class CusumRun:
    """A chart's pass over some values. Positions count from 0 within those values.

    Attributes:
        statistic: S after each value; at a signal, the value that reached h.
        signals: Where S reached h.
        onsets: For each signal, the first value after S last stood at zero; negative if in an earlier pass.
        state: What to hand to the next pass.

    >>> from spc.charts import FoldedCusum
    >>> from spc.distributions import FoldedNormal
    >>> chart = FoldedCusum.design(FoldedNormal(0, 1), FoldedNormal(1, 1), alpha0=0.00135)
    >>> run = chart.run([0.3, 0.8, 3.5, 3.9, 3.6])
    >>> run.signals.tolist(), run.onsets.tolist(), run.state
    ([4], [2], CusumState(level=0.0, run=0))
    """

    statistic: Floats
    signals: NDArray[np.intp]
    onsets: NDArray[np.intp]
    state: CusumState


def accumulate(score: Callable[[Floats], Floats], x: Floats, h: float, state: CusumState) -> CusumRun:
    """Run the recursion over the scores of `x`, in time linear in its length.

    `score` works value by value, on an array of any shape.
    """
    level = round(state.level * _TICKS) / _TICKS
    if 0 < x.size <= _FEW:
        # NumPy's arithmetic is ten times as quick on a scalar as on an array of one.
        few = score(x).tolist() if x.size > 1 else [float(score(x.reshape(())))]
        path = _steps([_exact_one(each) for each in few], level, h)
        if max(path) < h:
            run = path[::-1].index(0.0) if 0.0 in path else state.run + x.size
            return CusumRun(np.array(path), _NOWHERE, _NOWHERE, CusumState(path[-1], run))

    statistic = np.empty(x.size)
    for start in range(0, x.size, _BLOCK):
        scores = _exact(score(x[start : start + _BLOCK]))
        block = statistic[start : start + _BLOCK] = _path(scores, level, h)
        level = float(block[-1]) if block[-1] < h else 0.0

    signalled = statistic >= h
    signals = signalled.nonzero()[0]
    zeros = np.concatenate(([-1 - state.run], (signalled | (statistic == 0)).nonzero()[0]))
    onsets = zeros[zeros.searchsorted(signals) - 1] + 1 if signals.size else _NOWHERE
    return CusumRun(statistic, signals, onsets, CusumState(level, x.size - 1 - int(zeros[-1])))


def _exact(scores: Floats) -> Floats:
    rounded: Floats = np.rint(scores.clip(-_MAX_SCORE, _MAX_SCORE) * _TICKS) / _TICKS
    return rounded


def _exact_one(score: float) -> float:
    return round(min(max(score, -_MAX_SCORE), _MAX_SCORE) * _TICKS, 0) / _TICKS


def _path(scores: Floats, level: float, h: float) -> Floats:
    # Without restarts, S is the height of the running sum above its lowest point so far.
    total = scores.cumsum()
    path: Floats = total - np.minimum(np.minimum.accumulate(total), -level)
    high = (path >= h).nonzero()[0]
    if not high.size:
        return path

    # A restart only lowers S, so the true path rejoins this one at its next zero. Redo just those stretches.
    zeros = np.append((path == 0).nonzero()[0], path.size)
    ends, first = np.unique(zeros[zeros.searchsorted(high)], return_index=True)
    for signal, end in zip(high[first].tolist(), ends.tolist(), strict=True):
        path[signal + 1 : end] = _steps(scores[signal + 1 : end].tolist(), 0.0, h)
    return path


def _steps(scores: list[float], level: float, h: float) -> list[float]:
    path = []
    for score in scores:
        level += score
        if level < 0.0:
            level = 0.0
        path.append(level)
        if level >= h:
            level = 0.0
    return path
