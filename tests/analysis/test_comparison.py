import numpy as np
import pytest
from scipy import signal

from spc.analysis.comparison import PeriodFigures, compare
from spc.capability import assess
from spc.reports.pdf.side_by_side import comparison_table


def compared(before, now, usl=4.0):
    return compare(
        *(PeriodFigures.of(np.array(x), assess(x, "normal", usl=usl)) for x in (before, now)), (0, 0)
    )


def test_a_steady_process_is_seldom_marked():
    # Simulated. Four tests at 1% mark at most 4%; 16 of 200 is three standard errors above that.
    pairs = np.random.default_rng(1).normal(1, 1, (200, 2, 100))
    assert sum(any(compared(*pair).changed.values()) for pair in pairs) <= 16


def test_a_wandering_process_is_seldom_said_to_have_moved():
    # Simulated AR(1) with 0.8: a plain t test at 1% would mark 39%, as its error is three times too small.
    pairs = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(2).normal(size=(100, 2, 300)))
    assert sum(compared(*pair).changed["mean"] for pair in pairs) <= 5


@pytest.mark.parametrize(
    ("mu", "sigma", "finding"),
    [
        (1, 1, "mean up, Cpk down"),
        (0, 0.5, "spread down, Cpk up"),
        (3, 1, "mean up, Cpk down, share out of tolerance up"),
    ],
)
def test_a_real_change_is_named(mu, sigma, finding):
    # Simulated, with enough values that each change is five standard errors or more.
    random = np.random.default_rng(3)
    found = compared(random.normal(0, 1, 1000), random.normal(mu, sigma, 1000), usl=5.0 if mu < 3 else 4.0)
    assert comparison_table(found, "mm")["finding"] == finding


@pytest.mark.parametrize(
    ("before", "now", "finding"),
    [
        ([0.3] * 25, [0.3] * 70, "nothing"),
        ([0.3] * 25, [0.7] * 70, "mean up"),
        ([0.1, 0.2], [3.0, 3.1] * 20, "too few values to tell"),
        ([0.2, 0.4] * 50, [0.3, 0.5] * 50, "mean up"),
        ([], [0.3], "too few values to tell"),
        ([0.3], [], "too few values to tell"),
    ],
)
def test_constant_and_scarce_values(before, now, finding):
    assert comparison_table(compared(before, now), "")["finding"] == finding
