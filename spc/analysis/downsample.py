"""Fewer points for drawing a long series, with no peak or trough lost."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spc.domain.blocks import blocks, is_long

_SLICES = 5000  # of a long chart: several to a dot of a printed page
_MOST_STEPS = 500


def extremes(values: NDArray[np.float64], buckets: int) -> NDArray[np.intp]:
    """Positions, in order, of both ends and of the least and greatest value in each of `buckets` runs."""
    count = len(values)
    if count <= 2 * buckets:
        return np.arange(count)
    size = -(-count // buckets)
    whole = count - count % size
    runs, starts = values[:whole].reshape(-1, size), np.arange(0, whole, size)
    kept = [np.array([0, count - 1]), starts + runs.argmin(axis=1), starts + runs.argmax(axis=1)]
    if whole < count:
        kept.append(whole + np.array([values[whole:].argmin(), values[whole:].argmax()]))
    return np.unique(np.concatenate(kept)).astype(np.intp)


def slices_for(count: int, of: int) -> int | None:
    """Into how many slices to cut so many of a chart's values. None if the chart keeps every point."""
    return -(-_SLICES * count // of) if is_long(of) else None


def outline(
    points: NDArray[np.float64],
    flagged: NDArray[np.bool_],
    lines: Iterable[NDArray[np.float64]],
    slices: int,
) -> NDArray[np.intp]:
    """The positions that make the same picture as all the points.

    They are each slice's least and greatest point, its first, least and greatest flagged one, and the lines' steps.
    """
    series = [points]
    if flagged.any():
        series += [flagged.astype(float), *(np.where(flagged, points, fill) for fill in (-np.inf, np.inf))]
    kept = [extremes(each, slices) for each in series]
    for line in lines:
        steps = np.flatnonzero(line[1:] != line[:-1])
        kept += [steps, steps + 1] if len(steps) <= _MOST_STEPS else [extremes(line, slices)]
    return np.unique(np.concatenate(kept))


def one_a_cell(
    x: NDArray[Any], y: NDArray[Any], place: Callable[[Any, Any], tuple[Any, Any]]
) -> NDArray[np.intp]:
    """The position of the first point in each cell of a grid. `place` measures points in cells, up to 10,000."""

    def firsts(rows: slice | NDArray[np.intp]) -> NDArray[np.intp]:
        across, down = place(x[rows], y[rows])
        return np.unique(np.round(across) * 1e4 + np.round(down), return_index=True)[1]

    found: list[NDArray[np.intp]] = [block.start + firsts(block) for block in blocks(len(x))]
    if len(found) == 1:
        return found[0]
    rows: NDArray[np.intp] = np.concatenate(found)
    return rows[firsts(rows)]
