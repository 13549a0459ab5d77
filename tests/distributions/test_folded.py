import math

import numpy as np
import pytest
from scipy import integrate, stats

from spc.distributions import FoldedNormal
from tests.distributions.camber import CAMBER

# From 120-digit arithmetic: mu, sigma, x, cdf, sf, logpdf.
TAILS = [
    (0, 1, 0.5, 0.3829249225480262, 0.6170750774519738, -0.3507913526447274),
    (1, 1, 1, 0.4772498680518208, 0.5227501319481792, -0.7920105221617002),
    (10, 1, 0.5, 1.0494083174730826e-21, 1.0, -46.043893134305456),
    (0.1, 1, 1e-12, 7.939050949540235e-13, 0.9999999999992061, -0.2307913526447274),
    (3, 1, 1e-09, 8.863696823876015e-12, 0.9999999999911363, -4.725791352644727),
    (1, 1, 30, 1.0, 3.28978526670438e-185, -421.41893853320465),
    (13.612, 8.4626, 45, 0.9998959707990699, 0.00010402920093010592, -9.933030383063171),
]
# From 120-digit arithmetic: mu, sigma, p, ppf, isf.
QUANTILES = [
    (0, 1, 1e-20, 1.2533141373155002e-20, 9.33604484923406),
    (0, 1, 0.00135, 0.001691974892667288, 3.2051331801847844),
    (0, 1, 0.05, 0.06270677794321379, 1.9599639845400543),
    (0, 1, 0.5, 0.6744897501960817, 0.6744897501960817),
    (1, 1, 1e-20, 2.0663656770612464e-20, 10.26234008990587),
    (1, 1, 0.00135, 0.0027895936640354984, 4.000041660452086),
    (1, 1, 0.05, 0.1033184796725569, 2.646145548215311),
    (1, 1, 0.5, 1.0505442928961917, 1.0505442928961917),
    (13.612, 8.4626, 1e-20, 3.867008977239733e-19, 91.995479243928),
    (13.612, 8.4626, 0.00135, 0.052204095667396144, 38.99960578237472),
    (13.612, 8.4626, 0.05, 1.908082111802343, 27.5317860179877),
    (13.612, 8.4626, 0.5, 13.625663173813743, 13.625663173813743),
    (30, 1, 1e-20, 20.737659910201593, 39.26234008979841),
    (30, 1, 0.00135, 27.00002300729661, 32.999976992703395),
    (30, 1, 0.05, 28.355146373048527, 31.644853626951473),
    (30, 1, 0.5, 30.0, 30.0),
]
SCALES = [1e-150, 1, 1e150]
THETAS = [0, 1e-9, 0.3, 1, 1.7, 3, 8, 25]


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("mu", "sigma", "x", "cdf", "sf", "logpdf"), TAILS)
def test_tails_match_the_reference(mu, sigma, x, cdf, sf, logpdf, scale):
    d = FoldedNormal(mu * scale, sigma * scale)
    assert d.cdf(x * scale) == exactly(cdf)
    assert d.sf(x * scale) == exactly(sf)
    assert d.logpdf(x * scale) == exactly(logpdf - math.log(scale))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("mu", "sigma", "p", "ppf", "isf"), QUANTILES)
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
