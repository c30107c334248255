"""Low rank and sparse covariance decomposition. Names load on first use, so that a job imports only what it needs."""

from importlib.util import find_spec

lazy from lrs.choice import compare
lazy from lrs.core.errors import FitWarning, InputError
lazy from lrs.core.fit import Fit
lazy from lrs.core.storage import load_fit, save_fit
lazy from lrs.fitting.api import fit
lazy from lrs.fitting.scikit import LowRankSparseCovariance
lazy from lrs.groups.api import compare_groups
lazy from lrs.paper.lorec import solve_lorec

__version__ = "0.1.0"
__all__ = ["Fit", "FitWarning", "InputError", "compare", "compare_groups", "fit", "load_fit", "save_fit", "solve_lorec"]
if find_spec("sklearn"):  # so that `from lrs import *` works without it
    __all__ += ["LowRankSparseCovariance"]


def __dir__() -> list[str]:
    return __all__
