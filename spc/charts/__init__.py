"""Control charts: arrays in, frozen results out."""

from spc.charts.cusum import Cusum
from spc.charts.folded import FoldedCusum, VMask
from spc.charts.recursion import CusumRun, CusumState

__all__ = ["Cusum", "CusumRun", "CusumState", "FoldedCusum", "VMask"]
