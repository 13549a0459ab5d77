"""A stream's values, batch by batch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spc.analysis.kept import Kept
from spc.analysis.limits import LimitsHistory
from spc.analysis.period_capability import assess_period
from spc.analysis.samples import Sample, sample_of
from spc.domain.blocks import blocks
from spc.store.tables.labels import NONE

FEWEST_FOR_CPK = 30
_MOST_SHOWN = 20


@dataclass(frozen=True)
class Breakdown:
    count: int  # of all batches, shown or not
    shown: tuple[tuple[str, Sample], ...]
    without_batch: Sample | None


def break_down(
    kept: Kept, names: list[str], numbers: NDArray[np.int32], limits: LimitsHistory
) -> Breakdown | None:
    """None when no value has a batch. Only the batches shown are fitted, so thousands cost little."""
    batched = numbers != NONE
    if not batched.any():
        return None
    shown = present = np.flatnonzero(np.bincount(numbers[batched]))
    if len(present) > _MOST_SHOWN:
        shown = _worst_first(kept, numbers, present, limits)[:_MOST_SHOWN]

    def sample(number: int) -> Sample:
        values = kept.usable.only(kept.among_usable(numbers == number))
        study = assess_period(values, limits) if len(values) >= FEWEST_FOR_CPK else None
        return sample_of(values.value, limits.tolerances(values.seq), study)

    return Breakdown(
        count=len(present),
        shown=tuple((names[number], sample(number)) for number in shown.tolist()),
        without_batch=None if batched.all() else sample(NONE),
    )


def _worst_first(
    kept: Kept, numbers: NDArray[np.int32], present: NDArray[np.intp], limits: LimitsHistory
) -> NDArray[np.intp]:
    """By the count out of tolerance, then by the worst value; with no limits, by the distance from the mean."""
    seq, value, limited = kept.seq, kept.value, False
    count, total, outside = np.zeros((3, present[-1] + 1))
    furthest, mean = np.full(count.size, -np.inf), value.mean(where=numbers != NONE)
    for block in blocks(len(numbers)):
        batched = numbers[block] != NONE
        batch, x, own = numbers[block][batched], value[block][batched], limits.tolerances(seq[block][batched])
        past, limited = own.excess(x), limited or bool(own)
        np.maximum.at(furthest, batch, past)
        for sums, terms in ((count, None), (total, x - mean), (outside, past > 0)):
            sums += np.bincount(batch, terms, count.size)
    if not limited:
        return present[np.argsort(-np.abs(total[present] / count[present]))]
    return present[np.lexsort((-furthest[present], -outside[present]))]
