"""The p, np, c, u and Laney charts of stored counts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from spc.charts.attributes.baseline import CountBaseline
from spc.charts.attributes.limits import RateLimits, charted_samples
from spc.charts.shewhart import ControlBasis
from spc.domain.blocks import blocks
from spc.models.definitions.counts import CountModel, count_model
from spc.store.tables.measurements import Values


def basis_of(model: str, kept: Values) -> ControlBasis:
    definition = count_model(model)
    learned = CountBaseline.of(definition.family, kept.value, kept.sizes)
    return definition.rate_basis(learned.rate, learned.sigma_z)


def chart_lines(
    model: CountModel, parts: list[tuple[ControlBasis, Values]]
) -> Iterator[tuple[str, NDArray[np.int64], NDArray[np.float64]]]:
    """In blocks: a chart's name, its points' `seq`, and rows of its points, centre and limits. The best is first."""
    family = model.family
    samples = [charted_samples(family, part.value, part.sizes) for _, part in parts]
    least, most = min(size.min() for _, size, _ in samples), max(size.max() for _, size, _ in samples)
    overdispersed = any(basis.sigma > basis.sigma_stdev for basis, _ in parts)
    scale = 100 if family.share else 1
    for (basis, part), (counts, sizes, ends) in zip(parts, samples, strict=True):
        for block in blocks(counts.size):
            size, seq = sizes[block], part.seq[ends[block]]
            textbook, laney = (
                RateLimits(basis.centre, sigma, family.share).at(size)
                for sigma in (basis.sigma_stdev, basis.sigma)
            )
            rows = np.array([counts[block] / size, np.full(size.size, basis.centre), *textbook, *laney])
            if overdispersed:
                yield f"laney_{model.rate_chart}", seq, scale * rows[[0, 1, 4, 5]]
            # On single units, the chart of rates is the chart of counts.
            if family.share or not least == most == 1:
                yield model.rate_chart, seq, scale * rows[:4]
            if least == most:
                yield model.count_chart, seq, size * rows[:4]
