"""Runs of equal readings that the gauge's resolution cannot explain."""

import math
from dataclasses import dataclass

import numpy as np

from spc.distributions.base import Floats
from spc.stored import stored

_SHORTEST = 8
_FEWEST_BEFORE = 20
_CHANCE = 1e-7


@dataclass(frozen=True)
class RepeatHistory:
    """The finished runs that were not stuck, and the run in hand."""

    values: int = stored("values", default=0)
    runs: int = stored("runs", default=0)
    longest: int = stored("longest", default=0)
    reading: float = stored("reading", default=0.0)
    length: int = stored("length", default=0)


@dataclass(frozen=True)
class StuckRun:
    """Positions count from 0 in the values given, so `start` is negative for a run that began earlier."""

    reading: float
    start: int
    # Where the run became too long.
    noticed: int
    end: int


_FRESH = RepeatHistory()


def too_long(values: int, runs: int, longest: int) -> float:
    """The length from which a run is stuck, after so many ordinary values in so many runs.

    The share of values that repeat the one before is the sum of the readings' squared chances, so its root
    bounds the chance of any one reading. A slow process repeats itself for longer, which `longest` allows for.
    """
    if values < _FEWEST_BEFORE:
        return math.inf
    repeating = (values - runs + 1) / (values + 2)
    return max(_SHORTEST, 3 * longest, math.ceil(1 + math.log(_CHANCE) / math.log(math.sqrt(repeating))))


def stuck_runs(x: Floats, before: RepeatHistory = _FRESH) -> tuple[list[StuckRun], RepeatHistory]:
    """Each run is judged by the values before it alone, so batches change nothing."""
    if not x.size:
        return [], before
    if x.size + before.length < _SHORTEST:
        return [], _after_short_runs(x.tolist(), before)
    changed = x[1:] != x[:-1]
    edges = np.concatenate(([True], changed, [True])).nonzero()[0]
    starts = edges[:-1]
    readings = x[starts]
    if before.length and x[0] == before.reading:
        starts[0] = -before.length
    elif before.length:
        edges = np.concatenate(([-before.length], edges))
        starts, readings = edges[:-1], np.concatenate(([before.reading], readings))
    lengths = edges[1:] - starts
    values, runs, longest, counted = before.values, before.runs, before.longest, 0
    found = []
    last = lengths.size - 1
    for run in [*(lengths[:last] >= _SHORTEST).nonzero()[0].tolist(), last]:
        ordinary = lengths[counted:run]
        values, runs = values + int(ordinary.sum()), runs + ordinary.size
        longest, counted = max(longest, int(ordinary.max(initial=0))), run
        start, length = int(starts[run]), int(lengths[run])
        if length >= (limit := too_long(values, runs, longest)):
            found.append(StuckRun(float(readings[run]), start, start + int(limit) - 1, start + length - 1))
            counted += 1
    return found, RepeatHistory(values, runs, longest, float(readings[last]), int(lengths[last]))


def _after_short_runs(x: list[float], before: RepeatHistory) -> RepeatHistory:
    """For values too few to make a stuck run. A live stream brings a few a pass, and a loop is quickest for those."""
    values, runs, longest = before.values, before.runs, before.longest
    reading, length = before.reading, before.length
    for value in x:
        if length and value != reading:
            values, runs, longest, length = values + length, runs + 1, max(longest, length), 0
        reading, length = value, length + 1
    return RepeatHistory(values, runs, longest, reading, length)
