import math

import numpy as np
import pytest
from scipy import stats

from spc.charts import CusumState
from spc.charts.cusum.planning import plan_independent
from spc.charts.cusum.settings import ChartSettings, known_charts
from spc.distributions import Lognormal, Normal, Rayleigh, Weibull
from spc.models.definitions import model_named

LAWS = {
    "normal": (Normal(-4, 2), lambda d: stats.norm(d.mu, d.sigma)),
    "lognormal": (Lognormal(-3, 0.4), lambda d: stats.lognorm(d.sigma, scale=math.exp(d.mu))),
    "rayleigh": (Rayleigh(0.02), lambda d: stats.rayleigh(scale=d.scale)),
    "weibull": (Weibull(1.7, 30), lambda d: stats.weibull_min(d.shape, scale=d.scale)),
}
SETTINGS = ChartSettings(arl0=100, sigma_decrease=True)


@pytest.mark.parametrize("model", LAWS)
def test_scores_are_scipys_log_likelihood_ratios(model):
    law, in_scipy = LAWS[model]
    x = law.rvs(50, 1)
    for chart in known_charts(model_named(model), law, SETTINGS).values():
        assert chart.scores(x) == pytest.approx(in_scipy(chart.shifted).logpdf(x) - in_scipy(law).logpdf(x))


@pytest.mark.parametrize("model", LAWS)
def test_each_kind_of_chart_false_alarms_as_designed_in_simulation(model):
    law, in_scipy = LAWS[model]
    x = in_scipy(law).rvs(500_000, random_state=2)
    counts = {}
    for name, chart in known_charts(model_named(model), law, SETTINGS).items():
        kind = name.removesuffix("_down")
        counts[kind] = counts.get(kind, 0) + chart.run(x).signals.size
    assert list(counts) == (["sigma"] if model == "rayleigh" else ["mean", "sigma"])
    assert list(counts.values()) == pytest.approx([5000] * len(counts), abs=4 * math.sqrt(5000))


@pytest.mark.parametrize("model", ["lognormal", "rayleigh", "weibull"])
def test_zeros_from_a_rounded_gauge_never_signal(model):
    x = np.round(Weibull(1.5, 1).rvs(125, 4) * 4) / 4
    assert (x == 0).any()
    for chart in plan_independent(model, x, SETTINGS).charts.values():
        assert not chart.run(np.zeros(1000)).statistic.any()


@pytest.mark.parametrize("model", LAWS)
def test_a_wild_value_signals_on_the_sigma_chart(model):
    charts = known_charts(model_named(model), LAWS[model][0], SETTINGS)
    assert all(np.isfinite(chart.scores([1.7e308, -1.7e308, 5e-324])).all() for chart in charts.values())
    assert charts["sigma"].run([1.7e308]).signals.tolist() == [0]


def test_shifts_are_in_sigmas():
    assert model_named("normal").shifted_by(Normal(10, 2), -1.5, 3) == Normal(7, 6)
    assert model_named("weibull").shifted_by(Weibull(2, 5), 2, 4) == Weibull(0.5, 5 * math.e)
    assert model_named("rayleigh").shifted_by(Rayleigh(3), 2).mean() == pytest.approx(
        3 * (stats.rayleigh.mean() + 2 * stats.rayleigh.std())
    )


@pytest.mark.parametrize("model", LAWS)
def test_values_that_come_one_by_one_change_no_bit(model):
    law = LAWS[model][0]
    x = np.append(law.rvs(300, random_state=3), [0, 1e300])
    for chart in known_charts(model_named(model), law, SETTINGS).values():
        state, statistic = CusumState(), []
        for value in x:
            run = chart.run([value], state)
            state, statistic = run.state, [*statistic, *run.statistic]
        assert statistic == chart.run(x).statistic.tolist()
