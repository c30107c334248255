"""LOREC, the low rank and sparse covariance estimator of Luo (2011)."""

from lrs.paper.lorec.solver import solve_lorec
from lrs.paper.lorec.tuning import fit

__all__ = ["fit", "solve_lorec"]
