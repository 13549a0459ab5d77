"""Siegmund's (1985) approximation to the run length, for thousands of charts at once.

ARL ≈ (e^(ωb) − ωb − 1) / (−ω E y), where E e^(ωy) = 1 and b is h plus an allowance for the overshoot.
"""

from collections.abc import Callable

import numpy as np

from spc.distributions.base import Floats

NODES = np.linspace(-8.0, 8.0, 41)
_MASS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()
_LEAST_DRIFT = 1e-3  # in standard deviations; at zero the formula is 0 / 0
_LARGEST_EXPONENT = 300.0
_MAX_STEPS = 40
_BLOCK = 1024  # rows; so many fit in the processor's cache


class ApproximateScores:
    """The distributions of many scores: one a row, given at the standard normal variates `NODES`."""

    def __init__(self, scores: Floats) -> None:
        blocks = [_summary(scores[start : start + _BLOCK]) for start in range(0, len(scores), _BLOCK)]
        self.spread: Floats
        self.spread, self._drift, self._tilt = np.hstack(blocks)

    def arl(self, b: Floats) -> Floats:
        exponent = np.minimum(self._tilt * b.clip(0), _LARGEST_EXPONENT)
        arl: Floats = (np.expm1(exponent) - exponent) / (-self._tilt * self._drift)
        return arl.clip(1.0)


def bisect(long_enough: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each element of a rising function passes zero, to a millionth of the range."""
    for _ in range(20):
        middle = (low + high) / 2
        above = long_enough(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return high


def _summary(scores: Floats) -> Floats:
    """Each row's standard deviation, its mean and its ω."""
    scores = scores.clip(-1e6, 1e6)
    mean = scores @ _MASS
    centred = scores - mean[:, None]
    spread = np.sqrt(centred**2 @ _MASS) + 1e-12
    drift = np.copysign(np.maximum(np.abs(mean), _LEAST_DRIFT * spread), mean)
    return np.array([spread, drift, _tilt(centred + drift[:, None], -2 * drift / spread**2)])


def _tilt(scores: Floats, start: Floats) -> Floats:
    """The root other than zero of ln E e^(ωy). That is convex, so Newton is safe beyond its minimum."""
    tilt, rows = start.copy(), np.arange(len(start))
    # ω keeps its sign, so the same score always has the largest exponent.
    leading = np.where(start > 0, scores.max(axis=1), scores.min(axis=1))
    scores = scores - leading[:, None]
    for _ in range(_MAX_STEPS):
        now = tilt[rows]
        exponents, top = now[:, None] * scores, now * leading[rows]
        terms = np.exp(np.maximum(exponents, -100.0))
        total = terms @ _MASS
        value, slope = np.log(total) + top, (terms * exponents) @ _MASS / total + top
        growth = np.minimum(1 - value / np.maximum(slope, 1e-300 - np.minimum(value, 0)), 2.0).clip(0.05)
        tilt[rows] = now * growth
        moving = np.abs(growth - 1) > 3e-3
        if not moving.any():
            break
        rows, scores = rows[moving], scores[moving]
    return tilt
