"""Simulated series whose structure is known."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spc.distributions import Normal
from spc.series.changes import strongest_episode, strongest_trend
from spc.series.dependence import Dependence, fit_dependence
from spc.series.quantiles import quantiles
from spc.series.repeats import RepeatHistory, stuck_runs
from spc.series.variation import variation_of
from spc.series.wild import WildBounds
from tests.support.processes import autoregressive, independent, lots, student, wear


def drawn(process, n, runs, seed=1):
    rng = np.random.default_rng(seed)
    return [process(rng, n) for _ in range(runs)]


def test_the_variance_of_a_sum_is_that_of_the_correlation_matrix():
    lags = np.abs(np.subtract.outer(range(40), range(40)))
    assert Dependence(0.3, 0.9).sum_variance(40) == pytest.approx(np.where(lags, 0.3 * 0.9**lags, 1).sum())


def test_the_fit_finds_the_share_and_the_persistence():
    def process(rng, n):
        return np.sqrt(0.5) * (autoregressive(0.9)(rng, n) + rng.normal(size=n))

    fits = [fit_dependence(x).best for x in drawn(process, 2000, 20)]
    assert np.median([(fit.share, fit.persistence) for fit in fits], axis=0) == pytest.approx(
        [0.5, 0.9], abs=0.03
    )


@pytest.mark.parametrize(
    ("process", "pattern", "heavy"),
    [
        (independent, "independent", False),
        (autoregressive(0.6), "autocorrelated", False),
        (lots(25, 0.3), "lots", False),
        (wear(3, 60), "wear", False),
        (student(4), "independent", True),
    ],
)
def test_each_kind_is_named_rightly_in_most_runs(process, pattern, heavy):
    found = [variation_of(Normal(x.mean(), x.std()), x) for x in drawn(process, 1000, 60)]
    assert np.mean([(each.pattern, bool(each.tail_index)) == (pattern, heavy) for each in found]) >= 0.85
    if pattern == "wear":
        assert np.median([each.cycle or 0 for each in found]) == pytest.approx(60, abs=1)


def test_an_episode_is_placed_and_dependence_is_not_taken_for_one():
    [x] = drawn(independent, 1000, 1)
    x[400:450] += 3
    found = strongest_episode(x)
    assert (found.start, found.end) == (400, 450) and found.strength == pytest.approx(3 * 47.5**0.5, rel=0.2)
    assert np.quantile([strongest_episode(x).strength for x in drawn(autoregressive(0.9), 1000, 60)], 0.9) < 5


@pytest.mark.parametrize("step", [0.01, 0.5, 2, 4])
@pytest.mark.parametrize("process", [independent, autoregressive(0.9), lots(25, 0.3)])
def test_a_coarse_gauge_is_seldom_called_stuck(process, step):
    assert sum(len(stuck_runs(np.round(x / step))[0]) for x in drawn(process, 5000, 20)) <= 2


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 400), max_size=12))
def test_batches_change_neither_stuck_runs_nor_lone_values(cuts):
    x = drawn(independent, 400, 1)[0].round(2)
    x[100:130], x[300:320], x[[50, 200, 201, 250]] = 0.5, -0.25, 9
    bounds, history, noticed, lone = WildBounds.of(Normal(0, 1), 5.5), RepeatHistory(), [], []
    edges = [0, *sorted(cuts), 400]
    for start, end in itertools.pairwise(edges):
        runs, history = stuck_runs(x[start:end], history)
        noticed += [(start + run.start, start + run.noticed) for run in runs if run.noticed >= 0]
        lone += (start + np.flatnonzero(bounds.lone(x[start:end], x[max(start - 2, 0) : start]))).tolist()
    assert noticed == [(run.start, run.noticed) for run in stuck_runs(x)[0]]
    assert [start for start, _ in noticed] == [100, 300] and lone == [50, 200, 250]


def test_alternating_values_do_not_resemble_their_neighbours():
    assert fit_dependence(np.array([0.2, 0.4] * 50)).evidence < 1


def test_values_that_come_one_by_one_leave_the_same_history_of_repeats():
    x = drawn(independent, 300, 1)[0].round()
    x[100:180] = 0.5
    history = RepeatHistory()
    for end in range(1, x.size + 1):
        history = stuck_runs(x[end - 1 : end], history)[1]
        assert history == stuck_runs(x[:end])[1]


@pytest.mark.parametrize("n", [1, 2, 11, 125])
def test_quantiles_are_those_of_numpy(n):
    x, shares = drawn(independent, n, 1)[0], [0, 0.1, 0.47, 0.5, 0.9, 1]
    assert quantiles(x, shares) == pytest.approx(np.quantile(x, shares), rel=1e-14)


def test_a_trend_is_the_least_squares_ramp():
    x = drawn(independent, 240, 1)[0] + 0.2 * np.maximum(np.arange(240) - 150, 0)
    found = strongest_trend(x)
    slope = np.polyfit(np.maximum(np.arange(240) - 150, 0), x, 1)[0]
    assert found.start == 150 and found.difference == pytest.approx(89 * slope)
