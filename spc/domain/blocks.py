"""Working through a long array in blocks, so that the arrays in between stay small."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SIZE = 2**16


def blocks(count: int) -> list[slice]:
    """Slices that cover so many entries. There is always at least one."""
    if count <= _SIZE:
        return [slice(0, count)]
    return [slice(start, min(start + _SIZE, count)) for start in range(0, count, _SIZE)]


def is_long(count: int) -> bool:
    """Whether a method that saves memory is worth its while."""
    return count > 4 * _SIZE


def run_starts(labels: NDArray[Any]) -> NDArray[np.bool_]:
    """True at the first entry of each run of equal labels."""
    starts = np.ones(labels.size, bool)
    np.not_equal(labels[1:], labels[:-1], out=starts[1:])
    return starts


def whole_runs(starts: NDArray[np.bool_]) -> list[slice]:
    """As `blocks`, but cut only where a run starts."""
    if starts.size <= _SIZE:
        return [slice(0, starts.size)]
    later = (block for block in blocks(starts.size)[1:] if starts[block].any())
    cuts = [0, *(block.start + int(starts[block].argmax()) for block in later), starts.size]
    return list(map(slice, cuts, cuts[1:]))


def tally(x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The distinct values, sorted, and their counts. np.unique needs twice the memory if few of them repeat."""
    ordered = np.sort(x)
    opens = run_starts(ordered)
    distinct = ordered[opens]
    del ordered
    edges = np.append(opens, True).nonzero()[0]
    return distinct, edges[1:] - edges[:-1]
