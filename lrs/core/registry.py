"""The one place where an estimator is registered. Importing this module imports none of them."""

from collections import UserDict
from collections.abc import Callable
from typing import Any

from lrs.core.entry import BySize, Cost, Estimator, LinearCost
from lrs.core.errors import InputError, suggest
lazy from lrs.custom.python_function import CustomEstimator
lazy from lrs.custom.r_entry import REstimator

_COMMON = ("center", "standardize", "impute", "margins")
_SAMPLING = (*_COMMON, "missing", "draws", "stored_draws", "burn_in", "chains", "rank", "max_rank", "fdr")
_CHAIN = (*_SAMPLING, "start_rank", "rank_moves", "a_tau", "b_tau", "a_pi", "b_pi", "a_p", "b_p")
_LASSO = ("kernel", "a_lambda", "b_lambda", "a_rho", "b_rho")

AUTO_MAX_Q = 200  # `auto` is `bayes-latent` up to this many variables, and `bayes-cholesky` beyond


class _Registry(UserDict[str, Any]):
    """Entries by name. One whose class belongs to an extension is a function until it is first read."""

    def __getitem__(self, method: str) -> Estimator:
        if callable(self.data[method]):
            self.data[method] = self.data[method]()
        return self.data[method]


def _in_r(**fields: Any) -> Callable[[], Estimator]:
    return lambda: REstimator(**fields)


_CHOLESKY = Estimator(
    target="lrs.cholesky.estimator:fit",
    title="Bayesian Cholesky",
    settings=(*_SAMPLING, "threads"),
    sparse="precision",
    sampler=True,
    max_q=200_000,
    cost=LinearCost(fixed=8e-4, per_q=2e-6, per_nq=1.2e-8, per_factor=1.2e-7, base_megabytes=350, per_score=1.5e-8),
    defaults={"draws": 1_000, "burn_in": 1_000, "max_rank": 50, "missing": "model"},
    factored=True,
    takes_design=True,
)
_LATENT = Estimator(
    target="lrs.latent.estimator:fit",
    title="Bayesian latent",
    settings=(*_SAMPLING, "max_draws", "threads"),
    sparse="precision",
    sampler=True,
    max_q=300,
    cost=Cost(5e-4, 4e-7, 1.5e-9, 1e-10, 400, 300),
    defaults={"chains": 4, "draws": 400, "max_draws": 3_200, "burn_in": 400, "max_rank": 150, "missing": "model"},
    takes_design=True,
    names_findings=True,
)
_ENTRIES: dict[str, Estimator | Callable[[], Estimator]] = {
    "bayes": Estimator(
        target="lrs.paper.bayes:fit",
        title="Bayesian",
        settings=(*_CHAIN, *_LASSO),
        sparse="covariance",
        sampler=True,
        max_q=2_500,
        cost=Cost(1.6e-4, 5e-8, 1.8e-10, 1e-10, 30, 300),
        evidence=True,
    ),
    "bayes-hiw": Estimator(
        target="lrs.paper.bayes_hiw:fit",
        title="Bayesian HIW",
        settings=(*_CHAIN, "kernel", "hiw_delta", "hiw_phi", "xi_max", "graph_moves"),
        sparse="precision",
        sampler=True,
        max_q=1_000,
        cost=Cost(1.6e-4, 3e-8, 8e-11, 5e-11, 30, 300),
        evidence=True,
        kernels=("printed",),
    ),
    "bayes-glasso": Estimator(
        target="lrs.paper.bayes_glasso:fit",
        title="Bayesian lasso",
        settings=(*_CHAIN, *_LASSO),
        sparse="precision",
        sampler=True,
        max_q=2_500,
        cost=Cost(1.6e-4, 3e-8, 1.6e-10, 5e-11, 30, 300),
        evidence=True,
    ),
    "adaptive": Estimator(
        target="lrs.adaptive.estimator:fit",
        title="Adaptive",
        settings=(*_CHAIN, "folds"),
        sparse="covariance",
        sampler=True,
        max_q=2_500,
        cost=Cost(4e-4, 1e-7, 4e-10, 2e-10, 50, 300),
    ),
    "bayes-cholesky": _CHOLESKY,
    "bayes-latent": _LATENT,
    "auto": BySize(
        target=_LATENT.target,
        title="Automatic",
        settings=_LATENT.settings,
        sparse="precision",
        sampler=True,
        max_q=_CHOLESKY.max_q,
        defaults={key: value for key, value in _LATENT.defaults.items() if _CHOLESKY.defaults.get(key) == value},
        factored=True,  # it may be
        takes_design=True,
        choices={"bayes-latent": _LATENT, "bayes-cholesky": _CHOLESKY},
        limit=AUTO_MAX_Q,
    ),
    "lorec": Estimator(
        target="lrs.paper.lorec:fit",
        title="LOREC",
        settings=(*_COMMON, "folds", "cv_loss", "cv_grid"),
        sparse="covariance",
        max_q=2_500,
        cost=Cost(0.2, 1e-5, 8e-8, 1e-9, 40, 150),
    ),
    "sample": Estimator(
        target="lrs.paper.sample:fit",
        title="Sample",
        settings=_COMMON,
        cost=Cost(0.0, 5e-8, 0.0, 1e-10, 10, 100),
    ),
    "ledoit-wolf": Estimator(
        target="lrs.rivals.peers:ledoit_wolf",
        title="Ledoit-Wolf",
        settings=_COMMON,
        cost=Cost(0.5, 5e-8, 0.0, 3e-10, 12, 250),
        needs=("sklearn",),
    ),
    "factor-analysis": Estimator(
        target="lrs.rivals.peers:factor_analysis",
        title="Factor analysis",
        settings=(*_COMMON, "max_rank", "folds"),
        cost=Cost(2.0, 3e-5, 1e-8, 5e-8, 12, 250),
        needs=("sklearn",),
    ),
    "glasso": Estimator(
        target="lrs.rivals.glasso:fit",
        title="Graphical lasso",
        settings=(*_COMMON, "folds"),
        sparse="precision",
        max_q=1_000,
        cost=Cost(0.05, 1.6e-4, 1.3e-7, 2e-9, 180, 150),
    ),
    "latent-glasso": Estimator(
        target="lrs.rivals.latent_glasso:fit",
        title="Latent graphical lasso",
        settings=(*_COMMON, "folds"),
        sparse="precision",
        max_q=1_000,
        cost=Cost(0.5, 5.5e-4, 4e-7, 4e-9, 180, 150),
    ),
    "poet": Estimator(
        target="lrs.rivals.poet:fit",
        title="POET",
        settings=(*_COMMON, "max_rank", "folds"),
        sparse="covariance",
        max_q=2_500,
        cost=Cost(0.2, 5e-6, 2e-8, 4e-8, 30, 150),
    ),
    "nonlinear-shrinkage": Estimator(
        target="lrs.rivals.nonlinear_shrinkage:fit",
        title="Nonlinear shrinkage",
        settings=_COMMON,
        cost=Cost(0.0, 5e-8, 2.5e-10, 1e-10, 12, 100),
    ),
    "bdgraph": _in_r(
        target="bdgraph/bdgraph.R:g_wishart",
        title="BDgraph",
        settings=(*_COMMON, "options"),
        sparse="precision",
        max_q=500,
        cost=Cost(1.0, 0.0, 6e-5, 1e-9, 60, 300),
        shipped=True,
    ),
    "bdgraph-mpl": _in_r(
        target="bdgraph/bdgraph.R:pseudo_likelihood",
        title="BDgraph MPL",
        settings=(*_COMMON, "options"),
        sparse="precision",
        max_q=500,
        cost=Cost(1.0, 5e-4, 8e-6, 1e-9, 60, 300),
        shipped=True,
    ),
    "huge": _in_r(
        target="huge/huge.R:estimate",
        title="huge",
        settings=(*_COMMON, "options"),
        sparse="precision",
        max_q=2_500,
        cost=Cost(3.0, 1.3e-5, 0.0, 1e-9, 120, 450),
        shipped=True,
    ),
    "genenet": _in_r(
        target="genenet/genenet.R:estimate",
        title="GeneNet",
        settings=(*_COMMON, "options"),
        sparse="precision",
        max_q=2_500,
        cost=Cost(0.4, 3e-6, 0.0, 1e-9, 60, 250),
        shipped=True,
    ),
}
ESTIMATORS = _Registry(_ENTRIES)


def find_estimator(method: str) -> Estimator:
    """A registered estimator, or a user's `module:function`, `file.py:function` or `file.R:function`."""
    if method in ESTIMATORS:
        return ESTIMATORS[method]
    if isinstance(method, str) and method.rpartition(":")[0].endswith((".R", ".r")):
        return REstimator(method, method.rpartition(":")[2], (*_COMMON, "options"))
    if isinstance(method, str) and ":" in method:
        return CustomEstimator(method, method.rpartition(":")[2], (*_COMMON, "options"))
    raise InputError(f"unknown estimator {method!r}; {suggest(str(method), ESTIMATORS)}")


def choose_method(method: str, q: int) -> str:
    """The method that fits q variables when this one is asked for: itself, unless it is `auto`."""
    estimator = find_estimator(method)
    return estimator.choose(q) if isinstance(estimator, BySize) else method
