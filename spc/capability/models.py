"""Capability by the name of the model."""

from numpy.typing import ArrayLike

from spc.capability.folded import folded_capability, folded_cpk
from spc.capability.result import Capability


def assess(
    x: ArrayLike,
    model: str = "folded",
    lsl: float | None = None,
    usl: float | None = None,
    min_cpk: float = 1.33,
    confidence: float = 0.95,
    *,
    target: float | None = None,
    subgroups: ArrayLike | None = None,
) -> Capability:
    """Study the capability of the values under the named model."""
    _check_model(model)
    return folded_capability(x, usl=usl, lsl=lsl, confidence=confidence, min_cpk=min_cpk)


def estimate_cpk(
    x: ArrayLike,
    model: str = "folded",
    lsl: float | None = None,
    usl: float | None = None,
    *,
    subgroups: ArrayLike | None = None,
) -> float | None:
    """The `cpk` that `assess` would give, without the cost of its bounds."""
    _check_model(model)
    return folded_cpk(x, lsl, usl)


def _check_model(model: str) -> None:
    if model != "folded":
        raise ValueError(f'There is no capability model "{model}"; use "folded".')
