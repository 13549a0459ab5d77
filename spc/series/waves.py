"""A few figures of a long series' spectrum, without the whole of it.

A Fourier transform whose length has a large prime factor needs some twenty times the memory of its values.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spc.distributions.base import Floats
from spc.distributions.subgroups import Ints

_PIECES = 16


def cosine_transform(x: Floats, waves: Ints) -> Floats:
    """These terms, from 1 up, of the orthonormal discrete cosine transform (type II)."""
    n = x.size
    return np.asarray(math.sqrt(2 / n) * (_wave_sums(x, 0, waves, n) * np.exp(0.5j * np.pi * waves / n)).real)


def band_powers(x: Floats, edges: Ints) -> Floats:
    """The periodogram summed over each band of frequencies j/n, from one edge up to just below the next.

    The periodogram is a sum of cosines, weighted by the lagged products, and a band's cosines have a closed
    sum: Dirichlet's kernel.
    """
    n, mean = x.size, x.mean()
    length = fft.next_fast_len(-(-n // _PIECES), real=True)
    spectra = [np.fft.rfft(x[at : at + length] - mean, 2 * length) for at in range(0, n, length)]
    below, carried = np.zeros(edges.size), np.zeros(length)
    # Pieces that lie so far apart share their lags between two stretches.
    for apart in reversed(range(len(spectra))):
        both = np.fft.irfft(sum(a.conj() * b for a, b in zip(spectra, spectra[apart:], strict=False)))
        first = apart * length
        products, carried = (both[:length] + carried)[: n - first], both[length:]
        if not first:
            below += products[0] * (edges - 1)
            products, first = products[1:], 1
        lag = np.arange(first, first + products.size)
        weights = products / np.sin(np.pi * np.minimum(lag, n - lag) / n)
        below += _wave_sums(weights, first, 2 * edges - 1, n).imag
    return np.maximum(np.diff(below) / n, 0)


def _wave_sums(x: Floats, first: int, waves: Ints, n: int) -> NDArray[np.complex128]:
    """For each wave m, the sum of x·exp(iπmk/n), where k counts the values from `first`."""

    def turns(places: Ints) -> NDArray[np.complex128]:
        return np.asarray(np.exp(1j * np.pi / n * (np.outer(places, waves) % (2 * n))))

    # Laid out as a square, the values need a wave only along its two sides.
    width = math.isqrt(x.size) + 1
    rows = x.size // width
    across = turns(np.arange(width))
    square, rest = x[: rows * width].reshape(rows, width), x[rows * width :]
    sums = np.vstack([(square @ across.view(float)).view(complex), rest @ across[: rest.size]])
    return np.asarray((sums * turns(first + width * np.arange(rows + 1))).sum(axis=0))
