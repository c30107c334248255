"""Scalar random draws for the kernels, from a stream whose state is passed in."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.types import Array

Stream = NDArray[np.uint64]


class Random(NamedTuple):
    """A chain's two sources: numpy's for Python code, and a bare state, far cheaper to call, for the kernels."""

    generator: np.random.Generator
    stream: Stream

    @classmethod
    def from_seed(cls, seed: np.random.SeedSequence | int) -> Random:
        """Both sources, from one seed."""
        generator = np.random.default_rng(seed)
        return cls(generator, np.random.SFC64(generator.integers(2**63, size=4)).state["state"]["state"].copy())


@inner
def _next_bits(stream: Stream) -> np.uint64:
    """Doty-Humphrey's SFC64, bit for bit the sequence of numpy's."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    bits = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = counter + np.uint64(1)
    return np.uint64(bits)


@inner
def _to_unit(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inner
def uniform(stream: Stream) -> float:
    """Uniform on (0, 1), ends excluded."""
    return _to_unit(_next_bits(stream))


@inner
def below(stream: Stream, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return min(int(uniform(stream) * count), count - 1)


def _ziggurat(tail: float = 3.6541528853610088, layers: int = 256) -> Array:
    """Right edges of the layers of equal area under exp(-x^2 / 2) (Marsaglia and Tsang 2000)."""
    height = math.exp(-(tail**2) / 2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area / height, tail]
    while len(edges) < layers:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inner
def _tail_excess(stream: Stream, cut: float) -> float:
    """Z - cut for normal Z above `cut`, from exponential proposals (Robert 1995)."""
    peak = 2.0 / (cut + math.sqrt(cut * cut + 4.0))
    while True:
        excess = -math.log(uniform(stream)) * peak
        cost, u = 0.5 * (excess - peak) ** 2, uniform(stream)
        if u < 1.0 - cost or u < math.exp(-cost):
            return excess


@inner
def normal(stream: Stream) -> float:
    """Standard normal."""
    while True:
        bits = _next_bits(stream)
        layer = np.intp(bits & np.uint64(255))
        x = (2.0 * _to_unit(bits) - 1.0) * _EDGES[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            return math.copysign(_EDGES[1] + _tail_excess(stream, _EDGES[1]), x)
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-0.5 * x * x):
            return x


@inner
def normal_excess(stream: Stream, cut: float) -> float:
    """Z - cut for a standard normal Z truncated to lie above `cut`; the density is exp(-x^2 / 2 - cut x), x > 0."""
    if cut > 0.0:
        return _tail_excess(stream, cut)
    while True:
        excess = normal(stream) - cut
        if not excess <= 0.0:  # NaN ends the loop too
            return excess


@inner
def _drop(up: float, down: float, y: float) -> tuple[float, float]:
    """How far the log density of log(x / mode) at y is below its peak, and the slope of that."""
    rise = up * math.expm1(y) if up > 0.0 else 0.0
    fall = down * math.expm1(-y) if down > 0.0 else 0.0
    return rise + fall - (up - down) * y, rise - fall


@inner
def _shoulder(up: float, down: float) -> tuple[float, float, float]:
    """A point right of the peak where the log density has dropped by a half or more; that drop; its slope."""
    y = min(1.2 / math.sqrt(up + down), 1.0)
    drop, slope = _drop(up, down, y)
    while drop < 0.5:
        y *= 2.0
        drop, slope = _drop(up, down, y)
    return y, drop, slope


@kernel
def gig(stream: Stream, order: float, chi: float, psi: float) -> float:
    """Generalised inverse Gaussian: the density is x^(order - 1) exp(-(chi / x + psi x) / 2).

    log x is log-concave, so a flat top with two tangent tails envelops it (Devroye 2014). NaN if it is improper.
    """
    larger = 0.5 * (abs(order) + math.hypot(order, math.sqrt(chi) * math.sqrt(psi)))
    smaller = 0.25 * (chi / larger) * psi
    up, down = (larger, smaller) if order >= 0.0 else (smaller, larger)
    mode = 2.0 * up / psi if order >= 0.0 else 0.5 * chi / down
    if not (0.0 < mode < math.inf and larger < math.inf):
        return math.nan
    right, right_drop, right_slope = _shoulder(up, down)
    left, left_drop, left_slope = _shoulder(down, up)
    right_mass, left_mass = math.exp(-right_drop) / right_slope, math.exp(-left_drop) / left_slope
    while True:
        u = uniform(stream) * (left + right + left_mass + right_mass)
        if u < left + right:
            y, bound = u - left, 0.0
        else:
            depth = -math.log(uniform(stream))
            if u < left + right + right_mass:
                y, bound = right + depth / right_slope, right_drop + depth
            else:
                y, bound = -left - depth / left_slope, left_drop + depth
        if math.log(uniform(stream)) < bound - _drop(up, down, y)[0]:
            return mode * math.exp(y)


@kernel
def gamma(stream: Stream, shape: float) -> float:
    """Gamma with rate one. A draw that would underflow is raised to 1e-100, so that it can be divided by."""
    return max(gig(stream, shape, 0.0, 2.0), 1e-100)
