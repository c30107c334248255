"""What only a burn-in may do to a chain, since it changes the prior: set its units and its numbers of columns."""

import numpy as np

from lrs.core.types import Array
from lrs.latent.chain import LatentChain
from lrs.latent.decomposition import count_dense_factors
from lrs.latent.prior import MIN_LISTED_SIZE
from lrs.latent.scores import Scatter

_MAX_UNIT = 100.0  # keeps the posterior proper when one variable follows exactly from others
_SPARE_DENSE_FACTORS = 3
_SPARE_LOCAL_FACTORS, _VARIABLES_PER_SPARE = 3, 40


def get_diagonal(chain: LatentChain) -> Array:
    """Return the diagonal of P, groups x q."""
    return np.asarray(np.einsum("gii->gi", chain.precision))


def change_units(chain: LatentChain, ratios: Array) -> None:
    """Keep the same covariance, in units that are multiplied by `ratios`."""
    ratios = np.minimum(ratios, _MAX_UNIT / chain.units)
    products = ratios[:, :, None] * ratios[:, None]
    chain.precision, chain.covariance = chain.precision / products, chain.covariance * products
    chain.u, chain.units = chain.u / ratios[:, None], chain.units * ratios
    chain.local = chain.local._replace(v=chain.local.v / ratios[:, None])
    chain.residual_scatters = chain.residual_scatters * products
    changes = zip(chain.scatters, ratios, products, strict=True)
    chain.scatters = [Scatter(old.rows * ratio, old.n, old.matrix * product) for old, ratio, product in changes]


def normalize_weights(chain: LatentChain) -> None:
    """Give the rows' weights a mean of one, and change the units to match.

    Units that follow P put no constraint on its size, so the weights would drift down and the tails would seem heavy.
    """
    for rows, units in zip(chain.rows, chain.units, strict=True):
        units *= np.sqrt(rows.weights.mean())
        rows.weights /= rows.weights.mean()


def align_factors(chain: LatentChain) -> None:
    """Rotate the dense factors to their principal axes, strongest first, which the moves reach slowly."""
    strengths, axes = np.linalg.eigh(chain.u @ chain.covariance @ chain.u.transpose(0, 2, 1))
    chain.u = np.ascontiguousarray(axes.transpose(0, 2, 1)[:, ::-1] @ chain.u)
    chain.strengths = strengths[:, ::-1].copy()
    chain.tau = np.maximum(chain.strengths / chain.u.shape[2], [[prior.min_scale] for prior in chain.factor_priors])


def adapt_units(chain: LatentChain) -> None:
    """Align the factors, and move the units most of the way to those in which this draw's P has a unit diagonal."""
    align_factors(chain)
    change_units(chain, get_diagonal(chain) ** 0.35)


def choose_dense_count(chain: LatentChain, limits: tuple[int, int]) -> int:
    """Return the number of columns of U, within `limits`, that holds the current factors and a few spare ones."""
    return int(np.clip(count_dense_factors(chain) + _SPARE_DENSE_FACTORS, *limits))


def choose_local_count(chain: LatentChain) -> int:
    """Return the number of columns of V that holds the current local factors and a few spare ones."""
    sizes, q = np.count_nonzero(chain.local.signs, axis=1), chain.u.shape[2]
    return min(int(np.sum(sizes >= MIN_LISTED_SIZE)) + _SPARE_LOCAL_FACTORS + q // _VARIABLES_PER_SPARE, q // 2)


def resize_dense_factors(chain: LatentChain, k: int) -> None:
    """Give U `k` columns, by dropping the weakest or by adding empty ones."""
    align_factors(chain)
    old_count = chain.u.shape[1]
    chain.u = _resize(chain.u, k, axis=1)
    if k < old_count:
        chain.covariance = np.linalg.inv(chain.precision - chain.u.transpose(0, 2, 1) @ chain.u)
    align_factors(chain)
    chain.tau[:, old_count:] = [[prior.slope_start] for prior in chain.factor_priors]
    if k > old_count:
        chain.update_scatters()


def resize_local_factors(chain: LatentChain, m: int) -> None:
    """Give V `m` columns of local factors, by dropping the smallest or by adding empty ones.

    P is left as it is, so the next sweep given the scores must redraw it.
    """
    local = chain.local
    order = np.argsort(-np.count_nonzero(local.signs, axis=1), kind="stable")
    chain.local = local._replace(
        v=_resize(local.v[:, np.append(0, 1 + order)], 1 + m, axis=1),
        signs=_resize(local.signs[order], m, axis=0),
        patterns=_resize(local.patterns[order], m, axis=0),
    )


def _resize[Values: np.ndarray](values: Values, length: int, axis: int) -> Values:
    """Truncate `values` along `axis`, or pad them with zeros."""
    padding = [(0, length * (index == axis)) for index in range(values.ndim)]
    return np.pad(values, padding).take(np.arange(length), axis)  # type: ignore[return-value]
