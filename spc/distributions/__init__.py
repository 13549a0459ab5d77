"""Probability models for measured characteristics."""

from spc.distributions.base import Distribution
from spc.distributions.folded import FoldedFit, FoldedNormal
from spc.distributions.models import MODELS, fit_model
from spc.distributions.multivariate import MultivariateFoldedNormal
from spc.distributions.normal import Lognormal, Normal
from spc.distributions.weibull import Rayleigh, Weibull

__all__ = [
    "MODELS",
    "Distribution",
    "FoldedFit",
    "FoldedNormal",
    "Lognormal",
    "MultivariateFoldedNormal",
    "Normal",
    "Rayleigh",
    "Weibull",
    "fit_model",
]
