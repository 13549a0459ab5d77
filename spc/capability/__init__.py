"""Process capability: how well measured values fit their limits, and how sure that is."""

from spc.capability.folded import folded_capability
from spc.capability.models import assess, estimate_cpk
from spc.capability.result import Capability, FitCheck, Verdict

__all__ = ["Capability", "FitCheck", "Verdict", "assess", "estimate_cpk", "folded_capability"]
