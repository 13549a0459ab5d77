"""Sample quantiles, without the fixed cost of `numpy.quantile`, which is ten times that of sorting a baseline."""

from collections.abc import Iterable

import numpy as np

from spc.distributions.base import Floats


def quantiles(x: Floats, shares: Iterable[float]) -> list[float]:
    """Of finite values, with straight lines between neighbours.

    >>> quantiles(np.array([4.0, 1.0, 2.0]), [0, 0.5, 0.75, 1])
    [1.0, 2.0, 3.0, 4.0]
    """
    ordered, last, found = np.sort(x), x.size - 1, []
    for share in shares:
        below, part = divmod(share * last, 1)
        low, high = ordered.item(int(below)), ordered.item(min(int(below) + 1, last))
        found.append(low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part))
    return found
