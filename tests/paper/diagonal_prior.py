"""A whole residual prior in one module: S is diagonal, with inverse-gamma variances. Copy it to begin your own."""

import numpy as np

from lrs.paper.sampling import fit_model

SHAPE, SCALE = 2.0, 1.5


class Diagonal:
    """The state of S, with what `lrs.paper.priors.residual.Residual` asks for."""

    failed_sweeps = 0

    def __init__(self, covariance):
        self._set(np.diag(covariance))

    def _set(self, variances):
        self.covariance, self.precision = np.diag(variances), np.diag(1 / variances)
        self.log_det = float(np.log(variances).sum())

    def step(self, errors, data, random):
        squares = np.sum(errors**2, axis=1)
        self._set((SCALE + squares / 2) / random.generator.gamma(SHAPE + data.n / 2, size=len(squares)))

    def pattern(self):
        return self.covariance != 0

    def scalars(self):
        return {}


def residual_prior(settings, q):
    return Diagonal


def fit(rows, settings, seed, progress):
    return fit_model(rows, residual_prior(settings, rows.shape[1]), settings, seed, progress, pilots=False)
