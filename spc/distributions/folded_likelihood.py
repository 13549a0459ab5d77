"""The folded normal's likelihood and its maximum, for many samples at once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spc.distributions.base import Elementwise, Floats
from spc.domain.blocks import blocks, is_long

# Fractions of mean/sd, the largest theta can be, at which to look for the highest peak.
_GRID = np.array([0.0, 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1.0])
_MAX_STEPS = 60
_LAST_STEP, _NARROWEST = 1e-7, 1e-9  # as shares of theta
# A gain in log-likelihood per value that rounding alone could produce.
_ROUNDING = 2e-15
_MAX_NODES = 1024


@dataclass(frozen=True)
class Samples:
    """Samples of n values, one a row, each divided by its root mean square (`scale`).

    The likelihood is a normal one, which needs only `mean` and `var`, plus a term for the fold,
    which is a weighted mean over `nodes`. Keeping them apart avoids cancellation at large theta.
    """

    n: int
    scale: Floats
    mean: Floats
    var: Floats
    nodes: Floats
    weights: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Samples":
        n = rows.shape[1]
        # A power of two rescales without rounding, and keeps the squares in range.
        exponent = np.frexp(rows.max(axis=1))[1]
        x = np.ldexp(rows, -exponent[:, None])
        mean = x.sum(axis=1) / n
        var = ((x - mean[:, None]) ** 2).sum(axis=1) / n
        rms = np.sqrt(mean * mean + var)
        weights = np.broadcast_to(1 / n, n) if is_long(n) else np.full(n, 1 / n)
        x /= rms[:, None]
        return cls(n, np.ldexp(rms, exponent), mean / rms, var / rms**2, x, weights)

    def condensed(self) -> "Samples":
        """Replace each run of neighbouring values by two nodes with the run's mean and variance."""
        if self.n <= _MAX_NODES:
            return self
        x = np.sort(self.nodes, axis=1)
        edges = np.linspace(0, self.n, _MAX_NODES // 2 + 1).astype(int)
        counts = np.diff(edges)
        centre = np.add.reduceat(x, edges[:-1], axis=1) / counts
        for part in blocks(self.n):
            x[:, part] -= np.repeat(centre, np.diff(edges.clip(part.start, part.stop)), axis=1)
        squares = np.add.reduceat(np.square(x, out=x), edges[:-1], axis=1)
        spread = np.minimum(np.sqrt(squares / counts), centre)
        nodes = np.hstack([centre - spread, centre + spread])
        return Samples(self.n, self.scale, self.mean, self.var, nodes, np.tile(counts / (2 * self.n), 2))

    def mean_loglik(self, mu: Floats, sigma: Floats) -> Floats:
        """Log-likelihood per scaled value, less its constant, for (rows, k) arrays of parameters."""
        precision = sigma**-2
        folds: Elementwise = 0.0
        for nodes, weights in self._blocks(slice(None)):
            fold = (-2 * mu * precision)[:, :, None] * nodes[:, None, :]
            np.log1p(np.exp(np.maximum(fold, -40.0, out=fold), out=fold), out=fold)
            folds = folds + fold @ weights
        squares = self.var[:, None] + (self.mean[:, None] - mu) ** 2
        return np.asarray(folds - np.log(sigma) - 0.5 * squares * precision)

    def _blocks(self, rows: int | slice) -> list[tuple[Floats, Floats]]:
        """The nodes and their weights, cut up if there are very many."""
        if self.weights.size < self.n or not is_long(self.n):
            return [(self.nodes[rows], self.weights)]
        parts = blocks(self.n)
        weights = self.weights[parts[0]].copy()  # so many nodes are the values themselves, and weigh the same
        return [(self.nodes[rows, part], weights[: part.stop - part.start]) for part in parts]

    def loglik(self, mu: float, sigma: float) -> float:
        """The first sample's log-likelihood, in the data's own unit."""
        scale = float(self.scale[0])
        scaled = self.mean_loglik(np.array([[mu / scale]]), np.array([[sigma / scale]]))
        return self.n * (float(scaled[0, 0]) - math.log(scale) - 0.5 * math.log(2 * math.pi))

    def maximum(self) -> tuple[Floats, Floats]:
        """Scaled mu and sigma at the maximum. There mu² + sigma² = 1, so only theta is sought."""
        grid = (self.mean / np.sqrt(self.var))[:, None] * _GRID
        heights = self.mean_loglik(*on_ridge(grid))
        # Zero is always stationary, and an outlier can make it a second peak: climb the best inner one.
        inner = heights[:, 1:]
        rising = inner >= heights[:, :-1]
        best = np.where(rising, inner, -np.inf).argmax(axis=1) + 1
        row = np.arange(len(grid))
        low, high = grid[row, best - 1], grid[row, np.minimum(best + 1, _GRID.size - 1)]
        theta = self._climb(grid[row, best], low, high, rising.any(axis=1))
        gain = self.mean_loglik(*on_ridge(theta[:, None]))[:, 0] - heights[:, 0]
        return on_ridge(np.where(gain > _ROUNDING, theta, 0.0))

    def _climb(self, theta: Floats, low: Floats, high: Floats, active: Elementwise) -> Floats:
        """Bracketed Newton on MacDonald's equation, mean(x tanh(mu x / sigma²)) = mu."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if theta.size == 1 and active[0]:
                return np.array([self._climb_one(theta[0], low[0], high[0])])
            for _ in range(_MAX_STEPS):
                if not active.any():
                    break
                score, newton = self._newton(theta, slice(None))
                low, high = np.where(score > 0, theta, low), np.where(score > 0, high, theta)
                settled = np.abs(newton - theta) <= _LAST_STEP * theta
                usable = settled | ((newton >= low) & (newton <= high))
                theta = np.where(active, np.where(usable, newton, 0.5 * (low + high)), theta)
                active = active & ~settled & (high - low > _NARROWEST * high)
        return theta

    def _climb_one(self, theta: float, low: float, high: float) -> float:
        """The same steps for a single sample, in scalars, which are three times as quick."""
        for _ in range(_MAX_STEPS):
            score, newton = self._newton(theta, 0)
            low, high = (theta, high) if score > 0 else (low, theta)
            settled = abs(newton - theta) <= _LAST_STEP * theta
            theta = newton if settled or low <= newton <= high else 0.5 * (low + high)
            if settled or high - low <= _NARROWEST * high:
                break
        return theta

    def _newton(self, theta: Elementwise, rows: int | slice) -> tuple[Elementwise, Elementwise]:
        """The score at theta, and the theta that Newton's method tries next."""
        mu, sigma = on_ridge(theta)
        variance = sigma * sigma
        first: Elementwise = 0.0
        second: Elementwise = 0.0
        for x, weights in self._blocks(rows):
            odds = np.exp((-2 * theta / sigma)[..., None] * x)
            own = x / (1 + odds)
            mirrored = own * odds
            first, second = first + mirrored @ weights, second + (own * mirrored) @ weights
        score = (variance - self.var[rows]) / (self.mean[rows] + mu) - 2 * first
        slope = 4 * second * (1 / sigma + theta * mu) - variance * sigma
        # The score has a triple root at zero, which is divided out.
        return score, theta - score / (slope - 3 * score / theta)


def on_ridge(theta: Floats) -> tuple[Floats, Floats]:
    """The scaled mu and sigma with this ratio and mu² + sigma² = 1."""
    sigma = 1 / np.hypot(1.0, theta)
    return theta * sigma, sigma


def fit_rows(rows: ArrayLike) -> tuple[Floats, Floats]:
    """Maximum-likelihood mu and sigma of each row. Unchecked: rows must be non-negative and vary."""
    rows = np.asarray(rows, dtype=float)
    mu, sigma = np.empty(len(rows)), np.empty(len(rows))
    block = max(1, 50_000 // rows.shape[1])  # keeps the working arrays small
    for start in range(0, len(rows), block):
        part = slice(start, start + block)
        samples = Samples.of(rows[part])
        mu[part], sigma[part] = np.multiply(samples.maximum(), samples.scale)
    return mu, sigma


def checked_values(x: ArrayLike) -> Floats:
    """The values as a vector, if a folded normal could have produced each of them."""
    values = np.atleast_1d(np.asarray(x, dtype=float))
    if values.ndim != 1:
        raise ValueError(f"The values form a table of shape {values.shape}; pass one column at a time.")
    for bad, cause in (
        (~np.isfinite(values), "is not a finite number; leave missing values out"),
        (values < 0, "is negative, which a folded characteristic cannot be; take absolute values first"),
    ):
        if bad.any():
            first = int(bad.argmax())
            raise ValueError(f"Value {first + 1} ({values[first]:g}) {cause}.")
    return values


def why_no_fit(values: Floats) -> str | None:
    """A sentence on why checked values cannot be fitted, or None if they can."""
    if values.size == 0:
        return "There are no values."
    if values.size == 1:
        return "There is only one value, so the spread cannot be estimated."
    largest = values.max()
    # Differences in the last few bits come from arithmetic, not from the process.
    if largest - values.min() > 1e-14 * largest:
        return None
    return (
        f"All {values.size:,} values are {f'{largest:g}' if largest else 'zero'}, so the spread cannot be "
        "estimated; check that the gauge works and resolves the variation."
    )
