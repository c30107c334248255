"""Scalar draws against scipy and quadrature, far into the tails and at extreme parameters."""

import math

import numba
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

from lrs.core.numerics.distributions import Random, below, gamma, gig, normal, normal_excess, uniform
from lrs.paper.moves.spike import log_mills, spike_and_laplace

DRAWS = 200_000
_TAIL = [0, 1e-6, 1e-5, 1e-4, 1e-3, 0.01]
EDGES = np.array([*_TAIL, *np.linspace(0.05, 0.95, 19), *(1 - np.array(_TAIL[::-1]))])


@numba.njit
def repeat(function, count, *arguments):
    values = np.empty(count)
    for index in range(count):
        values[index] = function(*arguments)
    return values


@numba.njit
def update_each(values, stream, a, b, rate, odds):
    return np.array([spike_and_laplace(stream, a, b, rate, odds, value) for value in values])


def assert_counts(counts, probabilities):
    """An exact binomial test of each count. A correct sampler fails a call about once in a million."""
    law = stats.binom(counts.sum(), probabilities)
    p = np.minimum(law.cdf(counts), law.sf(counts - 1))
    assert p.min() > 5e-7 / len(counts), f"{counts[p.argmin()]} draws where {law.mean()[p.argmin()]:.1f} are expected"


def assert_uniform(quantiles):
    assert ((quantiles >= 0) & (quantiles <= 1)).all()
    assert_counts(np.histogram(quantiles, EDGES)[0], np.diff(EDGES))


def integrate(log_density, grid, values):
    """The distribution function at `values`, and the log of the whole mass, by the trapezoid rule."""
    heights = log_density(grid)
    mass = cumulative_trapezoid(np.exp(heights - heights.max()).astype(float), grid.astype(float), initial=0)
    return np.interp(values, grid.astype(float), mass / mass[-1]), float(heights.max()) + math.log(mass[-1])


def half_line(a, b, values):
    """`integrate` for exp(-a s^2 / 2 + b s) on s > 0."""
    peak, width = max(b / a, 0), 1 / max(math.sqrt(a), -b)
    grid = np.linspace(max(peak - 30 * width, 0), peak + 30 * width, 50_001)
    quantiles, log_mass = integrate(lambda s: (s - peak) * (b - a * (s + peak) / 2), grid, values)
    return quantiles, log_mass + peak * b / 2


def test_the_stream_is_numpys_sfc64():
    stream, reference = Random.from_seed(1).stream, np.random.SFC64()
    reference.state = reference.state | {"state": {"state": stream.copy()}}
    expected = ((reference.random_raw(1000) >> np.uint64(12)) + 0.5) / 2**52
    assert np.array_equal(repeat(uniform, 1000, stream), expected)


def test_whole_numbers(stream):
    assert_counts(np.bincount(repeat(below, DRAWS, stream, 7).astype(int)), np.full(7, 1 / 7))


def test_normal(stream):
    values = repeat(normal, 5_000_000, stream)
    quantiles = special.ndtr(values)
    assert_uniform(quantiles)
    assert_counts(np.histogram(quantiles, 500, (0, 1))[0], np.full(500, 1 / 500))  # finer than the ziggurat's layers
    assert_uniform(special.ndtr(-np.abs(values[np.abs(values) > 3.5])) / special.ndtr(-3.5))


@pytest.mark.parametrize("cut", [-1e6, -8.0, -1.0, 0.0, 1e-9, 0.5, 3.0, 40.0, 1e4, 1e100])
def test_truncated_normal(cut, stream):
    values = repeat(normal_excess, DRAWS, stream, cut)
    assert values.min() > 0
    assert_uniform(half_line(1.0, -cut, values)[0])


@pytest.mark.parametrize("shape", [0.1, 0.5, 1.0, 2.5, 100.0, 1e9])
def test_gamma(shape, stream):
    assert_uniform(special.gammainc(shape, repeat(gamma, DRAWS, stream, shape)))


@pytest.mark.parametrize(("order", "chi", "psi"), [(-24.0, 30.0, 2.0), (0.5, 0.2, 3.0), (0.0, 1.0, 1.0)])
def test_gig_against_scipy(order, chi, psi, stream):
    law = stats.geninvgauss(order, math.sqrt(chi * psi), scale=math.sqrt(chi / psi))
    counts = np.histogram(repeat(gig, DRAWS, stream, order, chi, psi), law.ppf([0, *EDGES[3:-3], 1]))[0]
    assert_counts(counts, np.diff([0, *EDGES[3:-3], 1]))


@pytest.mark.parametrize(
    ("chi", "psi"), [(1e-12, 1e-12), (1e-100, 1.0), (3.0, 1e-100), (1e12, 1e-12), (1e-8, 1e12), (1e10, 1e10)]
)
@pytest.mark.parametrize("order", [-5e5, -24.0, -0.5, 0.0, 0.5, 26.0])
def test_gig_at_extreme_parameters(order, chi, psi, stream):
    logs = np.log(repeat(gig, DRAWS // 2, stream, order, chi, psi))
    grid = np.linspace(logs.min() - np.ptp(logs), logs.max() + np.ptp(logs), 30_001)
    with np.errstate(over="ignore"):
        assert_uniform(integrate(lambda y: order * y - (chi * np.exp(-y) + psi * np.exp(y)) / 2, grid, logs)[0])


@pytest.mark.parametrize("parameters", [(-1.0, 0.0, 1.0), (1.0, 1.0, 0.0), (1.0, math.nan, 1.0), (1.0, math.inf, 1.0)])
def test_an_improper_gig_is_nan_and_not_an_endless_loop(parameters, stream):
    assert math.isnan(gig(stream, *parameters))


def test_mills_ratio():
    for t in [-30.0, -4.0, 0.0, 1.0, 12.0, 24.999, 25.0, 100.0, 1e8, 1e200]:
        assert log_mills(t) == pytest.approx(math.log(math.sqrt(math.pi / 2) * special.erfcx(t / math.sqrt(2))))


@pytest.mark.parametrize(
    ("a", "b", "rate", "odds"),
    [
        (1.0, 0.0, 1.0, 1.0),
        (50.0, 12.0, 3.0, 1.0),
        (2.0, -3.0, 0.5, 0.2),
        (1.0, 1.6, 1.0, 9.0),  # overrelaxed, and often past zero
        (1.0, 4.9, 1.0, 5e-4),  # this and the next lie on either side of the start of the table of bounds
        (1.0, -5.1, 1.0, 2e-4),
        (1.0, 0.5, 12.0, 1.0),  # across its end
        (1.0, 20.0, 40.0, 1.0),
        (1.0, 37.0, 1.0, 1e-282),  # overwhelming data against overwhelming odds
        (1.0, -1e5, 1.0, 1.0),
        (1e-12, 0.3, 1.0, 2.0),  # no curvature
        (1e16, 1e8, 1.0, 1e8),
        (1.0, 2.0, 1e-10, 1e9),
        (1.0, 5e9, 1e10, 1.0),
        (3.0, 1.0, 2.0, 1e12),
    ],
)
@pytest.mark.parametrize("updated", [False, True], ids=["fresh", "updated"])
def test_spike_and_laplace(a, b, rate, odds, updated, stream):
    """From zero the draw is independent. Updating such draws must leave their law as it is."""
    values = repeat(spike_and_laplace, 2 * DRAWS, stream, a, b, rate, odds, 0.0)
    if updated:
        values = update_each(values, stream, a, b, rate, odds)
    log_weights = [0.0]
    for sign in (1, -1):
        quantiles, log_mass = half_line(a, sign * b - rate, sign * values[sign * values > 0])
        assert_uniform(quantiles)
        log_weights.append(math.log(odds * rate / 2) + log_mass)
    assert np.isfinite(values).all()
    assert_counts(np.array([np.sum(values == 0), np.sum(values > 0), np.sum(values < 0)]), special.softmax(log_weights))


def test_an_entry_that_is_far_from_zero_is_thrown_across_its_mean(stream):
    before = repeat(spike_and_laplace, DRAWS, stream, 1.0, -20.0, 1.0, 1.0, 0.0)
    after = update_each(before, stream, 1.0, -20.0, 1.0, 1.0)
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(-0.9, abs=5 * (1 - 0.9**2) / math.sqrt(DRAWS))
