"""Probability models for measured characteristics."""

from spc.distributions.base import Distribution
from spc.distributions.folded import FoldedFit, FoldedNormal
from spc.distributions.multivariate import MultivariateFoldedNormal
from spc.distributions.normal import Lognormal, Normal
from spc.distributions.weibull import Rayleigh, Weibull

__all__ = [
    "Distribution",
    "FoldedFit",
    "FoldedNormal",
    "Lognormal",
    "MultivariateFoldedNormal",
    "Normal",
    "Rayleigh",
    "Weibull",
]
