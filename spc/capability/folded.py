"""Capability of a folded characteristic, such as runout or flatness."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spc.capability.folded_bounds import cpk_bounds
from spc.capability.folded_index import ALPHA, binding_limits
from spc.capability.result import Capability, Verdict
from spc.capability.verdict import MIN_VALUES, check_limits, check_requirement, data_warnings, judge
from spc.distributions import FoldedNormal
from spc.distributions.folded_likelihood import checked_values, why_no_fit


def folded_capability(
    x: ArrayLike,
    usl: float | None = None,
    lsl: float | None = None,
    confidence: float = 0.95,
    min_cpk: float = 1.33,
) -> Capability:
    """Percentile Cpk from a fitted folded normal, with confidence bounds and a verdict.

    Too few or constant values give the verdict `insufficient_data`. Negative or non-finite values
    and impossible settings raise ValueError.

    >>> folded_capability(FoldedNormal(0, 1).rvs(500, random_state=1), usl=6).verdict
    'capable'
    """
    check_limits(lsl, usl)
    check_requirement(min_cpk, confidence)
    values = checked_values(x)
    n = values.size
    limits = binding_limits(lsl, usl)
    outside = sum(int(np.sum(values > each.value if each.upper else values < each.value)) for each in limits)
    result = partial(
        Capability,
        model="folded",
        n=n,
        lsl=lsl,
        usl=usl,
        min_cpk=min_cpk,
        confidence=confidence,
        observed_ppm=1e6 * outside / n if n and limits else None,
    )
    if cause := why_no_fit(values):
        return result(verdict="insufficient_data", statement=cause)

    fitted = FoldedNormal.fit(values).distribution
    share = min(1.0, float(sum((fitted.sf if each.upper else fitted.cdf)(each.value) for each in limits)))
    cpk = min((float(each.index(fitted.mu, fitted.sigma)) for each in limits), default=None)
    warnings = data_warnings(values, outside, share)
    lower = upper = None
    verdict: Verdict
    if n < MIN_VALUES:
        verdict = "insufficient_data"
        statement = f"There are only {n} values, and a verdict needs at least {MIN_VALUES}."
    elif cpk is None:
        verdict = "no_limits"
        cause = "No limit is set" if lsl is None else "No folded value can fall below the only limit"
        statement = f"{cause}, so there is no Cpk. Give an upper limit (usl) to get one."
    else:
        lower, upper = (float(bound[0]) for bound in cpk_bounds(values[None], limits, confidence))
        verdict, statement = judge(cpk, lower, upper, min_cpk, confidence)
        if verdict != "capable" and lsl is not None and lsl > 0 and fitted.theta < 3:
            warnings.append(
                "The process reaches down to zero, so the lower limit holds Cpk near or below 1. "
                "If small values are good parts, remove that limit."
            )
    return result(
        verdict=verdict,
        statement=statement,
        warnings=tuple(warnings),
        distribution=fitted,
        mu=fitted.mu,
        sigma=fitted.sigma,
        cpk=cpk,
        lower_bound=lower,
        upper_bound=upper,
        ppm=1e6 * share if limits else None,
        alpha_points=fitted.alpha_points(ALPHA),
        median=float(fitted.ppf(0.5)),
    )


def folded_cpk(x: ArrayLike, lsl: float | None, usl: float | None) -> float | None:
    """The point estimate alone, or None where there is none."""
    check_limits(lsl, usl)
    values = checked_values(x)
    limits = binding_limits(lsl, usl)
    if not limits or why_no_fit(values):
        return None
    fit = FoldedNormal.fit(values)
    return min(float(each.index(fit.mu, fit.sigma)) for each in limits)
