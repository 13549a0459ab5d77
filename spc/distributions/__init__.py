"""Probability models for measured characteristics."""

from spc.distributions.base import Distribution
from spc.distributions.folded import FoldedFit, FoldedNormal

__all__ = ["Distribution", "FoldedFit", "FoldedNormal"]
