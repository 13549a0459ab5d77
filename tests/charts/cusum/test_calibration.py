import math

import numpy as np
import pytest
from scipy import stats

from spc.charts.cusum import calibration
from spc.charts.cusum.chart import Cusum
from spc.charts.cusum.planning import plan_expected, plan_given, plan_independent
from spc.charts.cusum.settings import ChartSettings
from spc.distributions import FoldedNormal, Lognormal, Normal, Rayleigh, Weibull

DEFAULT = ChartSettings()


def thresholds(plan):
    return [chart.h for chart in plan.charts.values()]


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        *(("folded", FoldedNormal(theta, 1)) for theta in (0, 1, 3)),
        ("normal", Normal(10, 2)),
        ("lognormal", Lognormal(-3, 0.5)),
        ("rayleigh", Rayleigh(0.01)),
        ("weibull", Weibull(1.7, 0.02)),
    ],
)
def test_nine_simulated_baselines_in_ten_keep_the_promise(model, truth):
    # Without calibration under half do. The range is 90% to 93%, widened by three standard errors.
    rng, kept = np.random.default_rng(7), []
    for _ in range(250):
        rates = {}
        for name, chart in plan_independent(
            model, truth.rvs(125, rng), ChartSettings(arl0=370)
        ).charts.items():
            kind = name.removesuffix("_down")
            rates[kind] = rates.get(kind, 0) + 1 / chart.arl(truth)
        kept.append([rate <= 1 / 370 for rate in rates.values()])
    assert all(0.843 <= share <= 0.978 for share in np.mean(kept, axis=0))


@pytest.mark.parametrize(("n", "arl0"), [(60, 10_000), (125, 10_000), (2000, 10_000), (125, 20)])
def test_the_rayleigh_threshold_is_the_one_that_theory_gives(n, arl0):
    # The estimate's square is a gamma variate over n, so the 9% point of the baselines is known exactly.
    plan = plan_independent("rayleigh", Rayleigh(1).rvs(n, 1), ChartSettings(arl0=arl0))
    truth = Rayleigh(plan.in_control.scale / math.sqrt(stats.gamma.ppf(0.09, n) / n))
    chart = plan.charts["sigma"]
    shorter, longer = (Cusum(chart.in_control, chart.shifted, chart.h * f).arl(truth) for f in (0.97, 1.03))
    assert shorter < arl0 < longer


def test_a_longer_baseline_needs_less_allowance():
    sizes = (100, 120, 125, 200, 1000, 10**7)
    h = np.array([thresholds(plan_expected("normal", 3, 1, n, DEFAULT)) for n in sizes])
    assert (np.diff(h, axis=0) < 0).all()
    assert h[-1] == pytest.approx(thresholds(plan_given("normal", 3, 1, DEFAULT)), rel=0.01)


def test_a_plan_depends_on_neither_the_unit_nor_earlier_streams():
    x = FoldedNormal(1, 1).rvs(125, 2)
    plan_independent("folded", x[::2], DEFAULT)
    plan = plan_independent("folded", x, DEFAULT)
    calibration._curves.cache_clear()
    calibration._simulated.cache_clear()
    assert plan_independent("folded", x, DEFAULT) == plan
    assert thresholds(plan_independent("folded", x * 1e-6, DEFAULT)) == pytest.approx(thresholds(plan))
    assert (
        plan_expected("folded", plan.in_control.mu, plan.in_control.sigma, 125, DEFAULT).charts == plan.charts
    )


def test_alpha0_is_not_calibrated():
    plan = plan_independent("normal", Normal(0, 1).rvs(50, 1), ChartSettings(alpha0=0.01))
    assert thresholds(plan) == pytest.approx([math.log(100)] * 3)


@pytest.mark.parametrize("model", ["folded", "normal", "lognormal", "rayleigh", "weibull"])
def test_a_baseline_too_short_to_calibrate_says_so(model):
    assert "cannot be relied on" in plan_independent(model, [1, 2, 4], DEFAULT).warnings[-1]
