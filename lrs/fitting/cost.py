"""The expected time and memory of a fit, for the estimate shown to users and for a cluster's resource requests."""

from lrs.core.checks import estimate_stored_draw_bytes
from lrs.core.entry import LinearCost
from lrs.core.registry import choose_method, find_estimator
from lrs.core.settings import Settings

START_UP_SECONDS = 2.0
_START_PASSES = 1_500  # choosing a chain's start, in iterations
_KERNEL_FACTORS = {"elementwise": 1.7, "printed": 2.0}
_DATA_COPIES, _NETWORK_COPIES = 8, 4
_TRACE_COPIES = 20
# For a `LinearCost`: its searches for candidate pairs, and the draws that it stores.
_SCREENS, _SCREEN_PER_PAIR, _SCREEN_PER_PRODUCT = 6, 1e-9, 3e-11
_SMALL_Q, _WITH_PILOTS = 500, 2.3  # up to this q, pilots and cross-validation multiply the burn-in
_USUAL_FACTORS = 15  # spare ones included
_NUMBERS_A_VARIABLE, _NUMBERS_A_LOADING = 1_300, 55


def _factors(settings: Settings, q: int) -> int:
    return min(settings.max_rank if settings.rank is None else settings.rank, q)


def _chain_seconds(cost: LinearCost, n: int, q: int, settings: Settings) -> float:
    factors = _factors(settings, q) if settings.rank is not None else min(_factors(settings, q), _USUAL_FACTORS)
    iteration = cost.fixed + q * (cost.per_q + cost.per_nq * n) + factors * (cost.per_factor * q + cost.per_score * n)
    screens = _SCREENS * q**2 * (_SCREEN_PER_PAIR + _SCREEN_PER_PRODUCT * n)
    burn_in = settings.burn_in * (_WITH_PILOTS if q <= _SMALL_Q else 1)
    return screens + iteration * settings.chains * (burn_in + settings.draws)


def _network_seconds(n: int, q: int) -> float:
    """At small q all pairs are candidates; at large q they are searched for."""
    if q <= _SMALL_Q:
        return 0.3 + 1e-5 * q**2 * (1 + n / 1_000)
    return 1 + 4e-4 * q * (1 + n / 200) + 6e-11 * n * q**2


def expected_seconds(method: str, n: int, q: int, settings: Settings) -> float:
    """CPU seconds of a fit with compiled kernels. Other machines may differ by a factor of two or three."""
    estimator = find_estimator(choose_method(method, q))
    cost, settings = estimator.cost, estimator.resolve(settings)
    if isinstance(cost, LinearCost):
        return START_UP_SECONDS + _chain_seconds(cost, n, q, settings) + _network_seconds(n, q)
    kernel = estimator.used(settings).get("kernel", "column")
    uses_scatter_matrix = estimator.sampler and kernel != "printed" and not estimator.takes_design
    rows = min(n, q) if uses_scatter_matrix else n
    seconds = cost.fixed + q**2 * (cost.per_q2 + cost.per_q3 * q + cost.per_nq2 * rows)
    if estimator.sampler:
        seconds *= _START_PASSES + settings.chains * (settings.burn_in + settings.draws)
    return START_UP_SECONDS + seconds * _KERNEL_FACTORS.get(kernel, 1.0)


def estimate_max_seconds(method: str, n: int, q: int, settings: Settings) -> float:
    """Return `expected_seconds` for chains that disagree until they reach `max_draws`, if the method reads it."""
    estimator = find_estimator(choose_method(method, q))
    max_draws = estimator.used(estimator.resolve(settings, q)).get("max_draws")
    return expected_seconds(method, n, q, settings.model_copy(update={"draws": max_draws}) if max_draws else settings)


def expected_megabytes(method: str, n: int, q: int, settings: Settings) -> float:
    """Peak memory of a fit, its process included."""
    estimator = find_estimator(choose_method(method, q))
    draw_bytes = 2 * estimate_stored_draw_bytes(method, q, settings)  # saving them copies them
    cost, settings = estimator.cost, estimator.resolve(settings)
    numbers = _DATA_COPIES * n * q
    if isinstance(cost, LinearCost):
        numbers += q * (_NUMBERS_A_VARIABLE + _NUMBERS_A_LOADING * _factors(settings, q)) + _NETWORK_COPIES * n * q
    else:
        numbers += cost.matrices * q**2
    if estimator.sampler:
        numbers += _TRACE_COPIES * settings.chains * settings.draws
    return cost.base_megabytes + (8 * numbers + draw_bytes) / 1e6
