"""The paper's Metropolis step for one entry, where its histogram is coarse and the acceptance ratio matters."""

import numpy as np
import pytest

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.simd import WIDTH, load, rough_exp, store
from lrs.printed.histogram import EntryDensity, draw_entry, new_tables

COUNT, MAX_Z = 100_000, 5.0
# Each density, and the prior odds of its entry. An interval is 0.02 half-widths wide.
DENSITIES = {
    "broad covariance": (EntryDensity(0.2, 1.5, -3.0, 4.0, 2.0, 0.0, 1.3), 0.7),
    "covariance within two intervals": (EntryDensity(0.01, 0.8, -4e3, 8e3, 30.0, 0.0, 2.0), 50.0),
    "precision within two intervals": (EntryDensity(-0.03, 2.0, 5e3, 0.0, 0.0, -45.0, 6.0), 9.0),
    "zero is not positive definite": (EntryDensity(1.2, 1.0, 900.0, 0.0, 0.0, 300.0, 1.0), 1.0),
}


@kernel
def step_each(stream, g, odds, entries):
    tables, moved = new_tables(g.power), entries.copy()
    for k in range(len(entries)):
        moved[k] = draw_entry(stream, tables, g, odds, entries[k])[0]
    return moved


@kernel
def exp_in_place(values):
    for k in range(0, len(values), WIDTH):
        store(values, k, rough_exp(load(values, k)))


def exact_law(g, odds, points=200_000):
    """A fine grid of values with zero among them, and their probabilities."""
    x = np.append((2 * np.arange(points) + 1) / points - 1, -g.centre / g.half_width)
    x, masses = x[np.abs(x) < 1], np.append(np.full(points, odds * g.rate * g.half_width / points), 1.0)[np.abs(x) < 1]
    values = (g.centre + g.half_width * x).round(12)
    log_g = g.power * np.log1p(-(x**2)) - (g.constant - g.slope * x) / (1 - x**2)
    log_g -= g.linear * values + g.rate * np.abs(values)
    masses *= np.exp(log_g - log_g.max())
    return values, masses / masses.sum()


@pytest.mark.parametrize("name", DENSITIES)
def test_the_step_keeps_the_law_of_an_entry(name, rng, stream):
    g, odds = DENSITIES[name]
    values, chances = exact_law(g, odds)
    starts = rng.choice(values, COUNT, p=chances)
    entries = step_each(stream, g, odds, starts)
    cuts = np.quantile(rng.choice(values, 1_000, p=chances), np.linspace(0.05, 0.95, 19))
    events = [(entries < cut, values < cut) for cut in cuts] + [(entries == 0, values == 0)]
    for seen, possible in events:
        chance = chances[possible].sum()
        z = (seen.mean() - chance) / np.sqrt(max(chance * (1 - chance), 1e-12) / COUNT)
        assert abs(z) < MAX_Z, f"z = {z:.1f} for an event of probability {chance:.2f}"
    assert np.mean(entries != starts) > 0.3


def test_the_rough_exponential_is_close_and_never_zero():
    values = np.append(np.linspace(-600, 700, 8_000), [-601, -1e9, -1e300, -np.inf, 0, -1e-300, 0.3466, -0.3466])
    found = values.copy()
    exp_in_place(found)
    np.testing.assert_allclose(found, np.exp(np.maximum(values, -600)), rtol=1e-4)
