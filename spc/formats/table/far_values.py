"""Finds a value that is about 1,000 times its neighbours, or a thousandth: a lost decimal mark or another unit."""

import numpy as np
from numpy.typing import NDArray

_NEIGHBOURS = 10
_FEWEST = 3
# Values that are carried over from the last block, as neighbours for the first ones of the next.
_CARRIED = 5000


class FarValues:
    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._stream, self._value = np.empty(0, np.int64), np.empty(0)

    def find(
        self, names: list[str], stream: NDArray[np.int32], value: NDArray[np.float64]
    ) -> dict[int, float]:
        """The place of each such value, and the median of its neighbours."""
        codes = np.array([self._codes.setdefault(name, len(self._codes)) for name in names], np.int64)
        carried = len(self._value)
        streams, values = (
            np.append(self._stream, codes[stream]),
            np.append(self._value, value.clip(-1e100, 1e100)),
        )
        self._stream, self._value = streams[-_CARRIED:], values[-_CARRIED:]
        order = np.argsort(streams.astype(np.uint16) if len(self._codes) < 2**16 else streams, kind="stable")
        streams, values = streams[order], values[order]
        size = np.abs(values)
        jumps = (np.maximum(size[1:], size[:-1]) > 100 * np.minimum(size[1:], size[:-1])) & (
            np.diff(streams) == 0
        )
        places = np.flatnonzero(
            (np.append(jumps, False) | np.append(False, jumps))[: len(order)] & (order >= carried)
        )
        if not places.size:
            return {}
        start, end = (np.searchsorted(streams, streams[places], side) for side in ("left", "right"))
        count = np.minimum(end - start - 1, _NEIGHBOURS)
        window = np.clip(places - _NEIGHBOURS // 2, start, end - count - 1)[:, None] + np.arange(_NEIGHBOURS)
        window += window >= places[:, None]
        near = np.where(
            np.arange(_NEIGHBOURS) < count[:, None], values[window.clip(max=len(values) - 1)], np.nan
        )
        ranked, rows = np.sort(np.abs(near), axis=1), np.arange(len(places))
        low, median, high = (
            ranked[rows, np.rint(share * (count - 1)).astype(int)] for share in (0.2, 0.5, 0.85)
        )
        # Among values near zero, which change their sign or scatter over decades, a ratio says nothing.
        is_clear = (count >= _FEWEST) & ~((near < 0).any(axis=1) & (near > 0).any(axis=1))
        is_clear &= (low > 0) & (median <= 10 * low)
        is_large = (size[places] >= 500 * median) & (size[places] >= 100 * high)
        # A runout may truly be that small, and a few neighbours often agree by chance. So a few must all agree.
        least = np.where(ranked > median[:, None] / 100, ranked, np.inf).min(axis=1)
        agree = np.where(
            count < _NEIGHBOURS, ranked[rows, count - 1] < (1 + 0.01 * count) * least, high < 1.1 * low
        )
        is_small = agree & (np.abs(1000 * size[places] - median) < 0.05 * median)
        far = is_clear & (is_large | is_small)
        return dict(zip((order[places[far]] - carried).tolist(), median[far].tolist(), strict=True))
