"""Control charts: arrays in, frozen results out."""

from spc.charts.folded import FoldedCusum, VMask
from spc.charts.recursion import CusumRun, CusumState

__all__ = ["CusumRun", "CusumState", "FoldedCusum", "VMask"]
