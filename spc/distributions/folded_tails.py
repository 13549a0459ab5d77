"""Tails and quantiles of |Z| for Z ~ N(theta, 1). Both arguments broadcast."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from spc.distributions.base import Elementwise, Floats

ROOT_TWO_PI = math.sqrt(2 * math.pi)
# Below this z * max(theta, 1) the two normal areas cancel, and three Taylor terms are exact to 1e-13.
_SERIES_BELOW = 0.015
# Halley's method triples the digits, so a relative step this small leaves an error near 1e-15.
_LAST_STEP = 1e-5
_MAX_STEPS = 30
_FEW = 12  # up to so many quantiles are quicker one by one than through NumPy's calls
_ROOT_HALF = math.sqrt(0.5)


def cdf(z: Elementwise, theta: Elementwise, centred: Elementwise) -> Floats:
    """P(|Z| <= z) for z >= 0. `centred` is z - theta, which the caller can form more exactly."""
    area = np.asarray(ndtr(centred) - ndtr(-z - theta))
    near_zero = z < _SERIES_BELOW / np.maximum(theta, 1.0)
    if np.count_nonzero(near_zero):
        z, theta = (np.broadcast_to(v, area.shape)[near_zero] if np.ndim(v) else v for v in (z, theta))
        area[near_zero] = _area_near_zero(z, theta)
    return area


def _area_near_zero(z: Elementwise, theta: Elementwise) -> Elementwise:
    zz, tt = z * z, (z * theta) * (z * theta)
    series = 1 + (tt - zz) / 6 + (tt * tt - 6 * tt * zz + 3 * zz * zz) / 120
    return 2 / ROOT_TWO_PI * np.exp(-0.5 * theta * theta) * z * series


def quantile(p: Elementwise, theta: Elementwise, *, upper: bool = False) -> Floats:
    """The z with area p below it, or above it if `upper`. NaN where p is outside [0, 1]."""
    p, theta = np.asarray(p, dtype=float), np.asarray(theta, dtype=float)
    if (pairs := np.broadcast(p, theta)).size <= _FEW:
        return np.array([_one_quantile(float(a), float(b), upper) for a, b in pairs]).reshape(pairs.shape)
    p, theta = np.broadcast_arrays(p, theta)
    z = np.full(p.shape, np.nan)
    # Always solve for the smaller tail, where the area keeps its relative precision.
    tail = np.minimum(p, 1 - p)
    right = (p > 0.5) != upper
    with np.errstate(all="ignore"):
        for side, solve, end in ((right, _right_quantile, np.inf), (~right, _left_quantile, 0.0)):
            z[side & (tail == 0)] = end
            inside = side & (tail > 0)
            if inside.any():
                z[inside] = solve(tail[inside], theta[inside])
    return z


def _right_quantile(p: Floats, theta: Floats) -> Floats:
    # Discount p by the mirror image's share of the tail: exact at theta = 0 and for large theta.
    mirrored = ndtr(ndtri(p) - 2 * theta) / p
    start = theta - ndtri(p / (1 + mirrored))
    return _refine(start, p, theta, lambda z, t: ndtr(t - z) + ndtr(-z - t), -1.0)


def _left_quantile(p: Floats, theta: Floats) -> Floats:
    # Two lower bounds: ignore the mirror image, or ignore exp(-z²/2) in the density.
    t = np.clip(theta, 1e-8, 37.6)
    near_zero = np.arcsinh(p * (t * ROOT_TWO_PI / 2) * np.exp(0.5 * t * t)) / t
    start = np.maximum(theta + ndtri(p), np.minimum(near_zero, 1.0))
    return _refine(start, p, theta, lambda z, t: cdf(z, t, z - t), 1.0)


def _refine(
    z: Floats, p: Floats, theta: Floats, tail: Callable[[Floats, Floats], Floats], sign: float
) -> Floats:
    """Halley's iteration on the logarithm of a tail area, which rises or falls with z as `sign` says."""
    result = z.copy()
    unsettled = np.arange(z.size)
    for _ in range(_MAX_STEPS):
        area = tail(z, theta)
        own, mirror = np.exp(-0.5 * (z - theta) ** 2), np.exp(-0.5 * (z + theta) ** 2)
        density = own + mirror
        run = area / density * (sign * ROOT_TWO_PI)
        excess = np.log(area / p)
        bend = run * (theta * (own - mirror) / density - z) - 1
        step = excess * run / np.clip(1 - 0.5 * excess * bend, 0.5, 2.0)
        # Areas underflow only where the start is already as good as the arithmetic allows.
        step[~np.isfinite(step)] = 0.0
        z = np.maximum(z - step, 0.1 * z)
        result[unsettled] = z
        moving = np.flatnonzero(np.abs(step) > _LAST_STEP * np.minimum(z, 1.0) + 1e-15 * z)
        if not moving.size:
            break
        z, p, theta, unsettled = z[moving], p[moving], theta[moving], unsettled[moving]
    return result


def _one_quantile(p: float, theta: float, upper: bool) -> float:
    """The same starts and steps as above, in plain floats."""
    right, p = (p > 0.5) != upper, min(p, 1 - p)
    if not p > 0:
        return math.nan if p else math.inf if right else 0.0
    if right:
        z = theta - float(ndtri(p / (1 + _ndtr(float(ndtri(p)) - 2 * theta) / p)))
    else:
        t = min(max(theta, 1e-8), 37.6)
        near_zero = math.asinh(p * (t * ROOT_TWO_PI / 2) * math.exp(0.5 * t * t)) / t
        z = max(theta + float(ndtri(p)), min(near_zero, 1.0))
    for _ in range(_MAX_STEPS):
        if right:
            area = _ndtr(theta - z) + _ndtr(-z - theta)
        elif z < _SERIES_BELOW / max(theta, 1.0):
            area = float(_area_near_zero(z, theta))
        else:
            area = _ndtr(z - theta) - _ndtr(-z - theta)
        own, mirror = math.exp(-0.5 * (z - theta) * (z - theta)), math.exp(-0.5 * (z + theta) * (z + theta))
        if not (area > 0 and (density := own + mirror) > 0):
            break
        run, excess = area / density * (-ROOT_TWO_PI if right else ROOT_TWO_PI), math.log(area / p)
        bend = run * (theta * (own - mirror) / density - z) - 1
        if not math.isfinite(step := excess * run / min(max(1 - 0.5 * excess * bend, 0.5), 2.0)):
            break
        z = max(z - step, 0.1 * z)
        if abs(step) <= _LAST_STEP * min(z, 1.0) + 1e-15 * z:
            break
    return z


def _ndtr(z: float) -> float:
    return 0.5 * math.erfc(-z * _ROOT_HALF)
