"""The step of a gauge, as its readings show it."""

import numpy as np

from spc.distributions.base import Elementwise, Floats
from spc.domain.blocks import blocks


def gauge_step(distinct: Floats) -> float | None:
    """The spacing of the grid on which sorted, distinct readings lie, or None if they lie on none.

    The grid need not pass through zero, and may be written with too few decimals (0.33, 0.67, 1).

    >>> gauge_step(np.array([1.0, 3.0, 7.0, 13.0]))
    2.0
    """
    gaps = np.diff(distinct)
    # Readings such as 0.1 + 0.2 and 0.3 differ only in the arithmetic.
    gaps = gaps[gaps > max(1e-13 * np.abs(distinct).max(), 1e-9 * gaps.sum(), 1e-300)]
    if not gaps.size:
        return None
    least = gaps.min()
    steps = gaps / np.mean(gaps[gaps < 1.4 * least])
    steps.round(out=steps)
    step = gaps.sum() / steps.sum()
    worst = max(np.abs(gaps[part] / step - steps[part]).max() for part in blocks(gaps.size))
    if worst < (0.2 if 2 * np.sum(steps == 1) > max(gaps.size, 6) else 1e-3):
        return float(step)
    # On a fine grid no two readings need be neighbours.
    candidates = least / np.arange(2, 1001)
    for candidate in candidates[_misfit(gaps[:20], candidates[:, None]) < 1e-3][:3]:
        if all(_misfit(gaps[part], candidate) < 1e-3 for part in blocks(gaps.size)):
            return float(candidate)
    return None


def _misfit(gaps: Floats, step: Elementwise) -> Elementwise:
    """How far, in steps, the gaps are at worst from whole multiples of the step."""
    multiples = gaps / step
    return np.abs(multiples - np.round(multiples)).max(axis=-1)
