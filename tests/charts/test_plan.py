import json
import math

import numpy as np
import pytest

from spc.charts.plan import ChartPlan, ChartSettings, plan_given, plan_learned
from spc.distributions import FoldedNormal

STORED = {
    "format": 1,
    "model": "folded",
    "in_control": {"mu": 3.0, "sigma": 2.0},
    "charts": [{"name": "mean", "shifted": {"mu": 5.0, "sigma": 2.0}, "h": 1.25}],
    "warnings": ["A sentence."],
}


def quantiles(n):
    """A steady baseline: exact quantiles, with low and high ones mixed by the golden ratio."""
    return FoldedNormal(3, 1).ppf((np.arange(1, n + 1) * 0.6180339887) % 1)


def test_a_given_plan_follows_its_settings():
    plan = plan_given("folded", 3, 2, ChartSettings(mean_shift=0.5, sigma_ratio=2, arl0=500))
    shifted = {name: chart.shifted for name, chart in plan.charts.items()}
    assert shifted == {"mean": FoldedNormal(4, 2), "sigma": FoldedNormal(3, 4)}
    assert [chart.arl(FoldedNormal(3, 2)) for chart in plan.charts.values()] == pytest.approx(
        [500, 500], rel=1e-3
    )


def test_alpha0_wins():
    plan = plan_given("folded", 0, 1, ChartSettings(arl0=500, alpha0=0.01))
    assert [chart.h for chart in plan.charts.values()] == pytest.approx([math.log(100)] * 2)


def test_a_plan_survives_json_exactly():
    plan = plan_learned("folded", quantiles(40), ChartSettings())
    assert ChartPlan.from_json(json.loads(json.dumps(plan.to_json()))) == plan


def test_the_stored_format_is_stable():
    assert ChartPlan.from_json(STORED).charts["mean"].h == 1.25
    assert ChartPlan.from_json(STORED).to_json() == STORED
    with pytest.raises(ValueError, match="Upgrade"):
        ChartPlan.from_json(STORED | {"format": 2})


def test_a_steady_baseline_is_learned_without_warnings():
    plan = plan_learned("folded", quantiles(500), ChartSettings())
    assert (plan.in_control.mu, plan.in_control.sigma) == pytest.approx((3, 1), abs=0.03)
    assert plan.warnings == ()


@pytest.mark.parametrize(
    ("x", "words"),
    [(quantiles(30), "only 30 values"), ([1, 2, 3, 2] * 40, "coarse"), (np.sort(quantiles(125)), "stable")],
)
def test_a_doubtful_baseline_is_warned_of(x, words):
    (warning,) = plan_learned("folded", x, ChartSettings()).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([], "at least 2"),
        ([1], "at least 2"),
        ([0] * 50, "are 0,"),
        ([2.5] * 50, "are 2.5,"),
        ([1, math.nan], "nan"),
    ],
)
def test_a_degenerate_baseline_is_refused(x, words):
    with pytest.raises(ValueError, match=words):
        plan_learned("folded", x, ChartSettings())


@pytest.mark.parametrize(
    ("key", "value"), [("mean_shift", 0), ("sigma_ratio", 1), ("arl0", 1), ("alpha0", 2)]
)
def test_an_impossible_setting_is_named(key, value):
    with pytest.raises(ValueError, match=key):
        ChartSettings(**{key: value})


def test_an_unknown_model_is_named():
    with pytest.raises(ValueError, match="cauchy"):
        plan_given("cauchy", 0, 1, ChartSettings())
