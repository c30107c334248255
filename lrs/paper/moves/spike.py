"""The exact update of one entry under a Gaussian likelihood and the spike-and-Laplace prior."""

import math

import numpy as np

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, normal, normal_excess, uniform

_RELAXATION = -0.9
_LOW, _HIGH, _STEPS = -4.0, 12.0, 32
_MILLS = np.array(
    [
        math.sqrt(math.pi / 2) * math.exp(t * t / 2) * math.erfc(t / math.sqrt(2))
        for t in np.arange(_LOW * _STEPS, _HIGH * _STEPS + 2) / _STEPS
    ]
)


@kernel
def log_mills(t: float) -> float:
    """The log of the integral of exp(-x^2 / 2 - t x) over x > 0, which is Mills' ratio."""
    if t < 25.0:
        return 0.5 * t * t + math.log(math.sqrt(0.5 * math.pi) * math.erfc(t / math.sqrt(2.0)))
    fraction = t
    for depth in range(10, 0, -1):
        fraction = t + depth / fraction
    return -math.log(fraction)


@inner
def _mills_bounds(t: float) -> tuple[float, float]:
    if t < _HIGH:
        position = (t - _LOW) * _STEPS
        index = np.uintp(int(position))
        chord = _MILLS[index] + (position - int(position)) * (_MILLS[index + np.uintp(1)] - _MILLS[index])
        return 0.997 * chord, chord  # The ratio is convex, and within 0.25% of its chords on this grid.
    return 1.0 / (t + 1.0 / t), 1.0 / t


@kernel
def _exact_sign(u: float, weight: float, plus: float, minus: float) -> float:
    log_plus, log_minus = math.log(weight) + log_mills(plus), math.log(weight) + log_mills(minus)
    peak = max(0.0, log_plus, log_minus)
    zero, positive, negative = math.exp(-peak), math.exp(log_plus - peak), math.exp(log_minus - peak)
    position = u * (zero + positive + negative)
    return 0.0 if position < zero else 1.0 if position < zero + positive else -1.0


@inner
def spike_and_laplace(stream: Stream, a: float, b: float, rate: float, odds: float, current: float) -> float:
    """Update s under exp(-a s^2 / 2 + b s) times the prior [point mass at 0] + odds (rate / 2) exp(-rate |s|).

    One uniform number picks zero or a sign. Tabulated bounds on the two weights settle most picks, and the
    weights themselves the rest. The size is a fresh truncated normal, unless the sign is that of `current` and the
    normal's mean is well clear of zero. Then it is overrelaxed (Adler 1981), which keeps the same law and crosses a
    narrow ridge of the posterior sooner.
    """
    scale = 1.0 / math.sqrt(a)
    weight = 0.5 * odds * rate * scale
    plus, minus = (rate - b) * scale, (rate + b) * scale
    u = uniform(stream)
    settled, sign = False, 0.0
    if plus > _LOW and minus > _LOW:
        plus_low, plus_high = _mills_bounds(plus)
        minus_low, minus_high = _mills_bounds(minus)
        if u * (1.0 + weight * (plus_high + minus_high)) < 1.0:
            return 0.0
        positive = u * weight * minus_high < (1.0 - u) * (1.0 + weight * plus_low)
        negative = u * weight * minus_low > (1.0 - u) * (1.0 + weight * plus_high)
        settled = (u * (1.0 + weight * (plus_low + minus_low)) > 1.0) & (positive | negative)
        sign = 2.0 * positive - 1.0
    if not settled:
        sign = _exact_sign(u, weight, plus, minus)
        if sign == 0.0:
            return 0.0
    mean = (sign * b - rate) * scale
    if sign * current > 0.0 and mean > 0.5:
        size = mean + _RELAXATION * (abs(current) / scale - mean) + math.sqrt(1.0 - _RELAXATION**2) * normal(stream)
        return sign * scale * size if size > 0.0 else current
    return sign * scale * normal_excess(stream, -mean)
