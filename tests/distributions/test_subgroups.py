import math

import numpy as np
import pytest

from spc.distributions.subgroups import Subgroups, c4, d2, d3, finite_series


# Montgomery, Introduction to Statistical Quality Control, appendix VI.
@pytest.mark.parametrize(
    ("n", "mean", "sd", "mean_s"),
    [
        (2, 1.128, 0.853, 0.7979),
        (5, 2.326, 0.864, 0.94),
        (10, 3.078, 0.797, 0.9727),
        (25, 3.931, 0.708, 0.9896),
    ],
)
def test_constants_match_the_printed_table(n, mean, sd, mean_s):
    assert (round(d2(n), 3), round(d3(n), 3), round(c4(n), 4)) == (mean, sd, mean_s)


def test_constants_match_the_closed_forms_for_two():
    assert (d2(2), d3(2)) == pytest.approx((2 / math.sqrt(math.pi), math.sqrt(2 - 4 / math.pi)), abs=1e-9)


def test_constants_go_on_past_the_tables():
    assert (d2(1000), d3(1000)) == pytest.approx((6.48287, 0.497), abs=5e-4)  # Tippett 1925
    simulated = np.ptp(np.random.default_rng(1).normal(size=(10_000, 400)), axis=1)
    assert (d2(400), d3(400)) == pytest.approx((simulated.mean(), simulated.std()), abs=0.015)
    assert c4(400) == pytest.approx(1 - 1 / 1600 - 7 / (32 * 400**2), abs=1e-8)  # its series


def test_a_run_of_equal_numbers_is_a_subgroup():
    groups = Subgroups.of(1e9 + np.array([1.0, 2, 6, 4, 7, 9]), [3, 3, 3, 8, 3, 3])
    assert groups.end.tolist() == [2, 3, 5]
    assert (groups.mean - 1e9).tolist() == [3, 4, 8]
    assert groups.range.tolist() == [5, 0, 2]
    assert groups.stdev == pytest.approx([7**0.5, 0, 2**0.5])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="3 values but 2 subgroup numbers"):
        Subgroups.of(np.zeros(3), [1, 1])
    with pytest.raises(ValueError, match="Value 2 is nan"):
        finite_series([1, math.nan])
