"""Coverage of the joint fit's intervals, beside Table 2 of Liu, Jin, Yang and Pan (2023)."""

import argparse

import numpy as np

from spc.distributions.multivariate import MultivariateFoldedNormal

COV = [[25, 5], [5, 25]]
# Their row for 100 parts: the coverage of the two means' 95% intervals, each from 1,000 samples.
PUBLISHED = {0.5: (0.70, 0.69), 1.0: (0.92, 0.90), 1.5: (0.96, 0.96), 2.0: (0.94, 0.95), 2.5: (0.94, 0.95)}


def coverage(theta: float, samples: int) -> list[float]:
    """Of the first mean, the second mean, the sigmas and the correlation."""
    random = np.random.default_rng([2023, round(10 * theta)])
    truth = MultivariateFoldedNormal([5 * theta] * 2, COV)
    hits = []
    for _ in range(samples):
        fit = MultivariateFoldedNormal.fit(truth.rvs(100, random))
        means, sigmas, correlations = (
            (low <= true) & (true <= high)
            for true, (low, high) in (
                (truth.mu, fit.mu_interval()),
                (5, fit.sigma_interval()),
                (0.2, fit.correlation_interval()),
            )
        )
        hits.append([*means, sigmas.mean(), correlations[0, 1]])
    return np.mean(hits, axis=0).tolist()


def main(samples: int = 1000) -> None:
    print(f"Coverage of 95% intervals, from {samples:,} simulated samples of 100 parts.\n")
    print("| θ | Means, published | Means, ours | Sigmas, ours | Correlation, ours |\n|---|---|---|---|---|")
    for theta, (one, other) in PUBLISHED.items():
        first, second, sigmas, correlation = coverage(theta, samples)
        print(
            f"| {theta:g} | {one:.2f}, {other:.2f} | {first:.3f}, {second:.3f} | {sigmas:.3f} | {correlation:.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    main(parser.parse_args().samples)
