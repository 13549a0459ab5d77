"""What a capability study returns, whatever the model."""

from dataclasses import dataclass
from typing import Literal

from spc.distributions import Distribution

Verdict = Literal["capable", "not_capable", "inconclusive", "insufficient_data", "no_limits"]


@dataclass(frozen=True, kw_only=True)
class Capability:
    """A capability study. A figure that cannot be had is None, never NaN or infinity.

    Each bound on `cpk` is one-sided at `confidence`. `ppm` is the share outside the limits that the
    fitted `distribution` expects, and `observed_ppm` the share of the values that were.
    """

    model: str
    n: int
    lsl: float | None
    usl: float | None
    min_cpk: float
    confidence: float
    verdict: Verdict
    statement: str
    warnings: tuple[str, ...] = ()
    distribution: Distribution | None = None
    mu: float | None = None
    sigma: float | None = None
    cpk: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    ppm: float | None = None
    observed_ppm: float | None = None
    alpha_points: tuple[float, float] | None = None
    median: float | None = None
