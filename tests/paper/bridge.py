"""Translation between the oracle's parameters and the state of a chain. It holds no probability theory."""

from dataclasses import asdict, replace

import numpy as np

from lrs.core.settings import Settings
from lrs.paper.chain import PaperChain
from lrs.paper.moves.factors import FactorPrior, Factors
from lrs.paper.priors import covariance, hiw, precision
from lrs.paper.scatter import Data
from lrs.printed.chain import PrintedChain

METHODS = {"covariance": "bayes", "precision": "bayes-glasso", "hiw": "bayes-hiw"}
_MODULES = {"covariance": covariance, "precision": precision, "hiw": hiw}


def settings_of(model):
    """The model's hyperparameters as keywords of `lrs.fit`."""
    return {name: value for name, value in asdict(model).items() if name in Settings.model_fields}


def priors_of(model, **settings):
    """The chain's factor prior and residual prior, by way of the settings that a user would give."""
    settings = Settings(**settings_of(model), **settings)
    factors = FactorPrior.from_settings(settings, model.q, centred=model.spread is not None)
    if model.spread:
        factors = factors._replace(a_spread=model.spread[0], b_spread=model.spread[1])
    residual = _MODULES[model.residual].residual_prior(settings, model.q)(np.eye(model.q)).prior
    if model.shared_rate:
        residual = replace(residual, shared_rate=True)
    if model.edge_log_odds is not None:
        sizes = np.arange(len(residual.log_by_edges))
        residual = residual._replace(log_by_edges=model.edge_log_odds * sizes, log_join=model.log_join)
    return factors, residual


def data_of(model, y):
    return Data.from_rows(y.T, model.max_rank)


def chain_at(model, priors, draw, random, kernel="column", **moves):
    """A chain whose state is this draw."""
    scaled = np.sqrt(draw["tau2"])[:, None] * draw["loadings"]
    factors = Factors(scaled, draw["tau2"].copy(), draw["spread"].copy(), draw["active"].copy())
    if model.residual == "hiw":
        residual = hiw.DecomposableGraph(draw["residual"], draw["edges"], priors[1])
    else:
        kind = covariance.SparseCovariance if model.residual == "covariance" else precision.SparsePrecision
        residual = kind(draw["sparse"], priors[1])
    chain = PaperChain(data_of(model, draw["y"]), priors[0], factors, residual, random, **moves)
    if kernel == "printed":
        settings = Settings(**settings_of(model))
        chain = PrintedChain.at_state_of(chain, settings)
        if model.residual == "hiw":
            chain.residual = hiw.PrintedGraph(residual, settings, draw["xi"])
        chain.indicator_odds, chain.pi_odds = draw["p"] / (1 - draw["p"]), draw["pi"] / (1 - draw["pi"])
    return chain


def state_of(chain):
    """A copy of the chain's state, in the oracle's terms."""
    factors, scalars = chain.factors, chain.residual.scalars()
    state = {
        "active": factors.active.copy(),
        "tau2": factors.variances.copy(),
        "spread": factors.spreads.copy(),
        "loadings": factors.loadings / np.sqrt(factors.variances)[:, None],
        "residual": chain.residual.covariance.copy(),
        "edges": chain.residual.pattern().copy(),
    }
    if isinstance(chain, PrintedChain) and not chain.prior.fixed:
        state |= {"p": chain.indicator_odds / (1 + chain.indicator_odds), "pi": chain.pi_odds / (1 + chain.pi_odds)}
    return state | {"lam" if name == "lambda" else name: value for name, value in scalars.items()}
