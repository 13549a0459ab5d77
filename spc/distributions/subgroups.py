"""Subgroups of values, and the distributions of a normal subgroup's range and standard deviation."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, poch

from spc.distributions.base import Floats
from spc.domain.blocks import is_long, run_starts, whole_runs

Ints: TypeAlias = NDArray[np.int64]


class SubgroupSums(NamedTuple):
    """All that is needed to go on with one subgroup. The sums are of distances from its first value."""

    number: int
    size: int
    first: float
    total: float
    squares: float
    least: float
    most: float


@dataclass(frozen=True)
class Subgroups:
    """A `SubgroupSums` for each subgroup, as arrays. `end` is the index of its last value."""

    number: Ints
    size: Ints
    first: Floats
    total: Floats
    squares: Floats
    least: Floats
    most: Floats
    end: Ints

    @classmethod
    def of(
        cls, x: Floats, numbers: ArrayLike, full: int | None = None, begun: SubgroupSums | None = None
    ) -> Self:
        """Each run of equal numbers is a subgroup, cut after `full` values.

        `begun` is a subgroup from before `x`. It comes first, and ends at -1 unless `x` adds to it.
        Sums run in the order of the values, so they are the same to the last bit however `x` is cut.
        """
        narrow = isinstance(numbers, np.ndarray) and numbers.dtype.kind == "i"
        labels = np.asarray(numbers, dtype=None if narrow else np.int64)
        if labels.shape != x.shape:
            raise ValueError(f"There are {x.size} values but {labels.size} subgroup numbers; give one each.")
        if is_long(x.size) and not (full or begun):
            return cls._in_blocks(x, labels)
        return cls._at_once(x, labels.astype(np.int64, copy=False), full, begun)

    @classmethod
    def _in_blocks(cls, x: Floats, labels: NDArray[Any]) -> Self:
        opens = run_starts(labels)
        columns: dict[str, Any] = {}
        count, done = np.count_nonzero(opens), 0
        for part in whole_runs(opens):
            some = cls._at_once(x[part], labels[part].astype(np.int64), None, None)
            some.end[:] += part.start
            columns = columns or {name: np.empty(count, each.dtype) for name, each in vars(some).items()}
            for name, each in vars(some).items():
                columns[name][done : done + each.size] = each
            done += some.end.size
        return cls(**columns)

    @classmethod
    def _at_once(cls, x: Floats, labels: Ints, full: int | None, begun: SubgroupSums | None) -> Self:
        if begun:
            x, labels = np.append(begun.first, x), np.append(begun.number, labels)
        opens = run_starts(labels)
        if full:
            place = np.arange(x.size)
            if begun:
                place[1:] += min(begun.size, full) - 1
            opens = (place - np.maximum.accumulate(np.where(opens, place, 0))) % full == 0
        start, member = np.flatnonzero(opens), np.cumsum(opens) - 1
        size = np.bincount(member)
        end = start + size - 1
        distance = x - x[start][member]
        squared = distance**2
        least, most = np.minimum.reduceat(x, start), np.maximum.reduceat(x, start)
        if begun:
            distance[0], squared[0] = begun.total, begun.squares
            least[0], most[0] = min(least[0], begun.least), max(most[0], begun.most)
            size[0] += begun.size - 1
            end -= 1
        total, squares = (np.bincount(member, terms).astype(float) for terms in (distance, squared))
        return cls(labels[start], size, x[start], total, squares, least, most, end)

    @property
    def mean(self) -> Floats:
        return self.first + self.total / self.size

    @property
    def range(self) -> Floats:
        return self.most - self.least

    @property
    def sum_of_squares(self) -> Floats:
        """The sum of squares about the subgroup's mean."""
        return np.maximum(self.squares - self.total**2 / self.size, 0)

    @property
    def stdev(self) -> Floats:
        """Zero for a subgroup of one value."""
        return np.sqrt(self.sum_of_squares / np.maximum(self.size - 1, 1))

    def last(self) -> SubgroupSums:
        return SubgroupSums(*(getattr(self, name)[-1].item() for name in SubgroupSums._fields))


def finite_series(x: ArrayLike) -> Floats:
    values = np.asarray(x, dtype=float)
    if values.ndim != 1:
        raise ValueError(f"The values must be one flat list, not an array of shape {values.shape}.")
    if (bad := np.flatnonzero(~(np.abs(values) < 1e150))).size:
        raise ValueError(
            f"Value {bad[0] + 1} is {values[bad[0]]}, not a finite measurement. "
            "Leave it out, with its subgroup number if it has one."
        )
    return values


def c4(n: float) -> float:
    """The mean standard deviation of n standard normal values."""
    return float(poch((n - 1) / 2, 0.5)) * math.sqrt(2 / (n - 1))


def d2(n: int) -> float:
    """The mean range of n standard normal values."""
    return _range_moments(n)[0]


def d3(n: int) -> float:
    """The standard deviation of the range of n standard normal values."""
    return _range_moments(n)[1]


@lru_cache(maxsize=4096)
def _range_moments(n: int) -> tuple[float, float]:
    widths, weights, least, between = _range_grid()
    # P(R <= w) = n ∫ φ(z) (Φ(z + w) − Φ(z))^(n − 1) dz, with z the least value.
    beyond = 1 - n * between ** (n - 1) @ least
    mean = float(weights @ beyond)
    return mean, math.sqrt(2 * float(weights @ (widths * beyond)) - mean**2)


@cache
def _range_grid() -> tuple[Floats, Floats, Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(96)
    widths, z = 8 * (nodes + 1), np.arange(-90, 91) / 10
    least = 0.1 * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    return widths, 8 * weights, least, ndtr(z + widths[:, None]) - ndtr(z)
