"""Simulated data for the benchmarks of `bayes-cholesky`, drawn without a q x q matrix."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve_triangular

import lrs


def blocks(q, size=5, correlation=0.65):
    block = np.linalg.inv(correlation + (1 - correlation) * np.eye(size))
    return sparse.block_diag([block] * (q // size))


def chain(q, correlation=0.6):
    whitener = sparse.eye_array(q) - correlation * sparse.eye_array(q, k=-1)
    return whitener.T @ whitener / (1 - correlation**2)


def hubs(q, size=10, correlation=0.6):
    """Stars of one hub, and leaves that each have this correlation with it."""
    whitener = np.eye(size)
    whitener[1:, 0] = -correlation
    whitener[1:] /= np.sqrt(1 - correlation**2)
    return sparse.block_diag([sparse.csr_array(whitener.T @ whitener)] * (q // size))


def lattice(q, rows=10, weight=-0.24):
    across, down = (sparse.eye_array(size, k=1) + sparse.eye_array(size, k=-1) for size in (q // rows, rows))
    return sparse.eye_array(q) + weight * sparse.kronsum(across, down)


def noise(q):
    return sparse.eye_array(q)


def draw(precision, n, rank, rng):
    """Rows with this residual precision and `rank` factors, in a random order of the variables; and the true edges."""
    q = precision.shape[0]
    lu = splu(sparse.csc_array(precision), "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    normals = rng.standard_normal((q, n)) * np.sqrt(lu.U.diagonal())[:, None]
    errors = spsolve_triangular(sparse.csr_array(lu.U), normals, lower=False).T
    rows = errors + rng.standard_normal((n, rank)) @ (0.4 * rng.standard_normal((rank, q)))
    order = rng.permutation(q)
    edges = sparse.triu(abs(sparse.csr_array(precision)[order][:, order]) > 1e-9, 1, "csr")
    return rows[:, order], edges


def quiet_fit(rows, method="bayes-cholesky", **settings):
    with warnings.catch_warnings(action="ignore"):
        return lrs.fit(rows, method, **settings)


def edge_counts(selected, edges):
    """How many true edges are among the selected pairs, and how many false ones."""
    found = selected.multiply(edges).count_nonzero()
    return found, selected.count_nonzero() - found
