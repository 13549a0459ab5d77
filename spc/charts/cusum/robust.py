"""CUSUMs for values that are not independent, or that have heavy tails.

Johnson's score takes each value as fresh evidence, and a far one as overwhelming evidence. These charts sum a
clipped statistic instead, and their thresholds come from the baseline's own correlation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from spc.charts.cusum.recursion import MAX_THRESHOLD, CusumRun, CusumState, accumulate
from spc.distributions.base import Distribution, Floats
from spc.series.dependence import DependenceFit, fit_dependence, sum_variance
from spc.series.variation import z_scores
from spc.stored import stored

VALUE, DIFFERENCE = "value", "difference"
CLIP = 4.0
_DIFFERENCE_CLIP = 3.0
_HALF_NORMAL_AT_ZERO = 0.481  # its density there, times its standard deviation
# The thresholds hold for every dependence within this deviance of the best, and a mean this many errors off.
_PLAUSIBLE, _ERRORS = 1.3, 1.0
_FEWEST_FOR_LESS_CAUTION = 500
_ALLOWANCES = np.arange(0.0, 2.01, 0.125)
_SUM_LENGTHS = np.unique(np.geomspace(1, 2000, 32).round())
# The allowance is the least with which a shift of so many sigmas is seen within so many values.
_LARGE_SHIFT, _PROMPTLY = 2.9, 12.0


@dataclass(frozen=True)
class RobustScore:
    """The score is (u − centre) / scale − allowance. A negative scale watches for a fall.

    For VALUE, u is the clipped normal score. For DIFFERENCE, it is the clipped square of the step from the value
    before, in units of `step`: that is the short-term variation, which lots and wear hardly touch.
    """

    statistic: str = stored("statistic")
    step: float = stored("step", default=1.0)
    centre: float = stored("centre", default=0.0)
    scale: float = stored("scale", default=1.0)
    allowance: float = stored("allowance", default=0.0)

    def of(self, in_control: Distribution, x: Floats, previous: float | None = None) -> Floats:
        if self.statistic == VALUE:
            u = z_scores(in_control, x).clip(-CLIP, CLIP)
        else:
            steps = x - np.concatenate((x[:1] if previous is None else [previous], x[:-1]))
            u = np.minimum(np.abs(steps) / self.step, _DIFFERENCE_CLIP) ** 2
            if previous is None:
                u[:1] = self.centre
        return np.asarray((u - self.centre) / self.scale - self.allowance)


@dataclass(frozen=True)
class RobustCusum:
    in_control: Distribution
    score: RobustScore
    h: float

    def run(self, x: Floats, state: CusumState, previous: float | None) -> CusumRun:
        """`previous` is the value before `x`, if this chart saw it."""
        return accumulate(lambda scores: scores, self.score.of(self.in_control, x, previous), self.h, state)


def mean_chart(
    in_control: Distribution, x: Floats, shift: float, arl0: float, *, cyclic: bool
) -> RobustCusum:
    """From the baseline `x`, for a `shift` in overall sigmas, up or down. Dependence may force a larger one."""
    u = RobustScore(VALUE).of(in_control, x)
    centre = float(u.mean())
    side = math.copysign(1, shift)
    scale = max(float(u.std()), math.sqrt(2 * np.mean(np.maximum(side * (u - centre), 0) ** 2)))
    y = side * (u - centre) / scale
    allowances = abs(shift) / 2 + _ALLOWANCES[max(2 - abs(shift) / 2, 0) >= _ALLOWANCES]
    fit = _unfolded(fit_dependence(y / y.std()), in_control)
    # One value, however wild, never signals alone.
    least, most = 1.4 * ((CLIP - side * centre) / scale - allowances), np.full(allowances.size, np.inf)
    if cyclic:
        # A cycle is bounded, which the fitted correlation does not know.
        seen = np.array([_highest(y - each) for each in allowances])
        most = 2 * seen + _thresholds(_INDEPENDENT, y.size, allowances, arl0)
    # With long lots, full caution would leave even a large shift unseen for a long time.
    for caution in (1.0, 0.45) if y.size >= _FEWEST_FOR_LESS_CAUTION else (1.0,):
        h = np.maximum(least, np.minimum(most, _thresholds(fit, y.size, allowances, arl0, caution)))
        delays = h / np.maximum(max(_LARGE_SHIFT, 1.5 * abs(shift)) - allowances, 0.1)
        if delays.min() <= 2 * _PROMPTLY:
            break
    at = int(np.argmax(delays <= max(_PROMPTLY, 1.1 * delays.min())))
    score = RobustScore(VALUE, 1.0, centre, side * scale, float(allowances[at]))
    return RobustCusum(in_control, score, min(float(h[at]), MAX_THRESHOLD))


def sigma_chart(in_control: Distribution, x: Floats, ratio: float, arl0: float) -> RobustCusum:
    """From the baseline `x`, for a short-term sigma that is `ratio` times as large."""
    score = RobustScore(DIFFERENCE, math.sqrt(np.mean(np.diff(x) ** 2)))
    u = score.of(in_control, x)[1:]
    centre, scale = float(u.mean()), math.copysign(max(float(u.std()), float(u.mean())), ratio - 1)
    # Where the likelihood ratio of the two sigmas is 1.
    allowance = (2 * math.log(ratio) / (1 - ratio**-2) - 1) * centre / scale
    y = (u - centre) / scale
    fit = fit_dependence(y / (y.std() or 1))
    allowance = max(allowance, 3 * _ERRORS / math.sqrt(fit.best.effective_size(y.size)))
    h = float(_thresholds(fit, y.size, np.array([allowance]), arl0)[0])
    # Squares are skewed, so their sums reach further than normal ones (Siegmund 1985).
    h *= 1 + 0.67 * allowance * max(float(np.mean(y**3)), 0)
    return RobustCusum(
        in_control, replace(score, centre=centre, scale=scale, allowance=allowance), min(h, MAX_THRESHOLD)
    )


def _unfolded(fit: DependenceFit, in_control: Distribution) -> DependenceFit:
    """Folding at zero squares a correlation for most values, but not for the large ones, which are what signal."""
    if in_control.cdf(0.0) > 0:
        return fit
    folding = min(float(in_control.pdf(1e-9 * in_control.std())) * in_control.std() / _HALF_NORMAL_AT_ZERO, 1)
    return replace(
        fit, share=fit.share ** (1 - 0.4 * folding**2), persistence=fit.persistence ** (1 - 0.3 * folding**2)
    )


_INDEPENDENT = DependenceFit(*np.array([[0.0], [0.0], [1.0], [0.0]]))


def _thresholds(fit: DependenceFit, n: int, allowances: Floats, arl0: float, caution: float = 1.0) -> Floats:
    """For each allowance k: the most by which a sum of m scores passes k·m once in `arl0` values, over all m."""
    fit = fit.within(caution * _PLAUSIBLE)
    m = _SUM_LENGTHS
    sums = sum_variance(fit.share[:, None], fit.persistence[:, None], np.append(m, n))
    error = np.sqrt(fit.variance[:, None] * sums[:, -1:]) / n
    # Overlapping sums are high together, so there are fewer chances than values.
    chances = np.maximum(arl0 / (0.5 * sums[:, :-1] / m), 10)
    reach = (
        -ndtri(1 / chances) * np.sqrt(fit.variance[:, None] * sums[:, :-1]) + caution * _ERRORS * error * m
    )
    return np.asarray((reach.max(axis=0) - allowances[:, None] * m).max(axis=1))


def _highest(scores: Floats) -> float:
    total = np.append(0.0, scores.cumsum())
    return float((total - np.minimum.accumulate(total)).max())
