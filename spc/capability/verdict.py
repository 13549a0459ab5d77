"""From figures to a verdict, and to the sentences that explain it."""

import math

import numpy as np
from scipy.special import bdtrc

from spc.capability.result import Verdict
from spc.distributions.base import Floats
from spc.domain.blocks import run_starts

MIN_VALUES = 30
# With fewer distinct readings, the gauge's step is a large part of the spread.
_MIN_DISTINCT = 5
TOO_UNLIKELY = 0.001


def check_requirement(min_cpk: float, confidence: float) -> None:
    if not math.isfinite(min_cpk):
        raise ValueError(f"min_cpk must be a finite number, such as 1.33, not {min_cpk}.")
    if not 0.5 <= confidence < 1:
        raise ValueError(f"The confidence must be from 0.5 to below 1, such as 0.95, not {confidence}.")


def check_limits(lsl: float | None, usl: float | None) -> None:
    for name, limit in (("lsl", lsl), ("usl", usl)):
        if limit is not None and not math.isfinite(limit):
            raise ValueError(
                f"{name} must be a finite number, not {limit}; leave out a limit that is absent."
            )
    if lsl is not None and usl is not None and lsl >= usl:
        raise ValueError(f"lsl ({lsl:g}) must be below usl ({usl:g}); check whether they are swapped.")


def verdict_of(lower: float, upper: float, min_cpk: float) -> Verdict:
    return "capable" if lower >= min_cpk else "not_capable" if upper < min_cpk else "inconclusive"


def judge(
    cpk: float, lower: float, upper: float, min_cpk: float, confidence: float, name: str = "Cpk"
) -> tuple[Verdict, str]:
    """The verdict that the bounds support, and why."""
    estimate, low, high = (beside(figure, min_cpk) for figure in (cpk, lower, upper))
    sure, required = f"{100 * confidence:g}% confidence", f"the required {min_cpk:g}"
    verdict = verdict_of(lower, upper, min_cpk)
    if verdict == "capable":
        return verdict, f"{name} is {estimate} and, with {sure}, at least {low}, which meets {required}."
    if verdict == "not_capable":
        return verdict, f"{name} is {estimate} and, with {sure}, at most {high}, short of {required}."
    return verdict, (
        f"{name} is {estimate}, but its bounds at {sure}, {low} and {high}, lie on either side of {required}. "
        "More values would narrow them."
    )


def beside(figure: float, required: float) -> str:
    """Two decimals, or as many more as keep the figure on its own side of the requirement."""
    for decimals in range(2, 10):
        if (round(figure, decimals) >= required) == (figure >= required):
            break
    return f"{figure:.{decimals}f}" if abs(figure) < 1e6 else f"{figure:.3g}"


def data_warnings(values: Floats, outside: int, expected_share: float) -> list[str]:
    """Signs in the values themselves that the fitted figures may mislead."""
    warnings = []
    n = values.size
    if outside and bdtrc(outside - 1, n, expected_share) < TOO_UNLIKELY:
        warnings.append(
            f"{outside:,} of {n:,} values {'is' if outside == 1 else 'are'} outside the limits, more than "
            "the fitted model can explain, so Cpk and the expected ppm are too optimistic. "
            "Look for outliers or a change in the process."
        )
    if n >= MIN_VALUES and (distinct := np.count_nonzero(run_starts(np.sort(values)))) < _MIN_DISTINCT:
        warnings.append(
            f"There are only {distinct} different readings, so the gauge may be too coarse for this "
            "process and the figures are rough."
        )
    return warnings
