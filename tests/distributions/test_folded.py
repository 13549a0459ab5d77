import math

import numpy as np
import pytest
from scipy import integrate, stats

from spc.distributions import FoldedNormal
from tests.distributions.camber import CAMBER
from tests.reference import load, rows

REFERENCE = load("folded_normal")
SCALES = [1e-150, 1, 1e150]
THETAS = [0, 1e-9, 0.3, 1, 1.7, 3, 8, 25]


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("mu", "sigma", "x", "cdf", "sf", "logpdf"), rows(REFERENCE["tails"]))
def test_tails_match_the_reference(mu, sigma, x, cdf, sf, logpdf, scale):
    d = FoldedNormal(mu * scale, sigma * scale)
    assert d.cdf(x * scale) == exactly(cdf)
    assert d.sf(x * scale) == exactly(sf)
    assert d.logpdf(x * scale) == exactly(logpdf - math.log(scale))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("mu", "sigma", "p", "ppf", "isf"), rows(REFERENCE["quantiles"]))
def test_quantiles_match_the_reference(mu, sigma, p, ppf, isf, scale):
    d = FoldedNormal(mu * scale, sigma * scale)
    assert d.alpha_points(p) == exactly((ppf * scale, isf * scale))


@pytest.mark.parametrize("theta", THETAS)
def test_cdf_is_the_integral_of_the_density_where_the_areas_cancel(theta):
    for x in np.geomspace(1e-6, 1, 25):
        area = integrate.fixed_quad(
            lambda t: stats.norm.pdf(t - theta) + stats.norm.pdf(t + theta), 0, x, n=40
        )
        assert FoldedNormal(theta, 1).cdf(x) == exactly(area[0])


@pytest.mark.parametrize("theta", [*THETAS, 36, 37.7, 40, 1000])
def test_quantiles_invert_the_tails(theta):
    d = FoldedNormal(theta, 1)
    p = np.r_[np.geomspace(1e-300, 0.01, 900), np.linspace(0.01, 0.999, 300)]
    np.testing.assert_allclose(d.cdf(d.ppf(p)), p, rtol=1e-10)
    np.testing.assert_allclose(d.sf(d.isf(p)), p, rtol=1e-10)


@pytest.mark.parametrize("theta", [0, 2])
def test_edges_of_the_support(theta):
    d = FoldedNormal(theta, 1)
    x = [-np.inf, -1, 1e308, np.inf, np.nan]
    np.testing.assert_equal(d.pdf(x), [0, 0, 0, 0, np.nan])
    np.testing.assert_equal(d.cdf(x), [0, 0, 1, 1, np.nan])
    np.testing.assert_equal(d.sf(x), [1, 1, 0, 0, np.nan])
    np.testing.assert_equal(d.ppf([-0.1, 0, 1, 1.1, np.nan]), [np.nan, 0, np.inf, np.nan, np.nan])
    np.testing.assert_equal(d.isf([0, 1]), [np.inf, 0])


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "ppf", "isf"])
def test_shape_follows_the_argument(name):
    method = getattr(FoldedNormal(1, 2), name)
    assert isinstance(method(0.001), float)
    assert method(np.full((2, 3), 0.001)).shape == (2, 3)
    assert method([]).shape == (0,)


@pytest.mark.parametrize("theta", [0, 0.5, 2, 6])
def test_moments_match_quadrature(theta):
    d, reference = FoldedNormal(2 * theta, 2), stats.foldnorm(theta, scale=2)
    assert (d.mean(), d.var(), d.std()) == exactly((reference.mean(), reference.var(), reference.std()))
    for k in range(7):
        area = integrate.fixed_quad(lambda x, k=k: x**k * reference.pdf(x), 0, 50, n=200)[0]
        assert d.moment(k) == exactly(area)


@pytest.mark.parametrize(
    ("mu", "printed"),
    [
        (0, [0.38292, 0.68269, 0.86639, 0.95450, 0.98758, 0.99730]),
        (1, [0.24173, 0.47725, 0.68525, 0.83999, 0.93296, 0.97722]),
        (2, [0.06060, 0.15730, 0.30830, 0.49997, 0.69146, 0.84134]),
    ],
)
def test_cdf_reproduces_table_1_of_chatterjee_and_chakraborty(mu, printed):
    assert FoldedNormal(mu, 1).cdf([0.5, 1, 1.5, 2, 2.5, 3]) == pytest.approx(printed, abs=1e-5)


def test_variance_does_not_cancel_far_from_zero():
    assert FoldedNormal(1e9, 1).var() == exactly(1)


def test_from_moments_solves_the_examples_of_chatterjee_and_chakraborty():
    first = FoldedNormal.from_moments(3, 2)
    # Their second result follows from the data's own sd, 7.78658, not from the printed 7.7868.
    second = FoldedNormal.from_moments(CAMBER.mean(), CAMBER.std(ddof=1))
    assert (first.mu, first.sigma) == pytest.approx((2.664894, 2.42865), abs=1e-6)
    assert (second.mu, second.sigma) == pytest.approx((13.6395, 8.4255), abs=5e-5)
    assert [first.mu, first.sigma] == pytest.approx(REFERENCE["with_mean_3_and_sd_2"], rel=1e-9)
    assert [second.mu, second.sigma] == pytest.approx(load("camber_fit")["from_moments"], rel=1e-9)


@pytest.mark.parametrize("theta", [0, 0.2, 1, 5, 1e6])
def test_from_moments_inverts_the_moments(theta):
    d = FoldedNormal(3 * theta, 3)
    found = FoldedNormal.from_moments(d.mean(), d.std())
    assert (found.mu, found.sigma) == pytest.approx((d.mu, d.sigma), rel=1e-9)


def test_random_values_are_seeded_and_folded_normal():
    x = FoldedNormal(1, 2).rvs(5000, random_state=1)
    assert np.array_equal(x, FoldedNormal(1, 2).rvs(5000, np.random.default_rng(1)))
    assert stats.kstest(x, stats.foldnorm(0.5, scale=2).cdf).pvalue > 0.01


def test_the_sign_of_mu_is_lost():
    assert {FoldedNormal(-1, 2)} == {FoldedNormal(1.0, 2.0)}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: FoldedNormal(0, 0), "sigma"),
        (lambda: FoldedNormal(0, math.nan), "sigma"),
        (lambda: FoldedNormal(math.inf, 1), "mu"),
        (lambda: FoldedNormal(0, 1).alpha_points(0.95), "one tail"),
        (lambda: FoldedNormal(0, 1).moment(1.5), "whole number"),
        (lambda: FoldedNormal.from_moments(1.3, 1), "1.3236"),
        (lambda: FoldedNormal.from_moments(1, 0), "above zero"),
    ],
)
def test_impossible_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("theta", [0, 1e-9, 0.3, 1, 2.5, 8, 37, 40, 1e6, 1e200])
def test_a_single_quantile_equals_the_same_one_among_many(theta):
    shares = [-1, 0, 1e-300, 1e-89, 1e-12, 1e-4, 0.00135, 0.01, 0.3, 0.5, 0.7, 0.99, 1 - 1e-12, 1, 2, np.nan]
    for solve in (FoldedNormal(theta, 1).ppf, FoldedNormal(theta, 1).isf):
        np.testing.assert_allclose([solve(p) for p in shares], solve(shares), rtol=1e-12)
