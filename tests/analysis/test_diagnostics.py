import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from lrs.analysis.diagnostics import convergence_warnings, diagnose

pytestmark = pytest.mark.filterwarnings("error")


def autoregression(chains, draws, correlation=0.0):
    return lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(chains, draws)))


@pytest.mark.parametrize("spread", [[1, 1, 1], [1, 1, 5]])
def test_several_chains_get_the_rank_normalised_rhat_of_arviz(spread):
    trace = autoregression(3, 501, 0.9) * np.array(spread)[:, None]
    assert diagnose({"lambda": trace})["lambda"]["rhat"] == pytest.approx(array_stats.rhat(trace, method="rank"))


def test_one_chain_has_the_effective_size_of_theory():
    found = diagnose({"log_likelihood": autoregression(1, 40_000, 0.5), "rank": np.ones((1, 40_000))})
    assert list(found) == ["log_likelihood"]
    assert found["log_likelihood"] == {"rhat": pytest.approx(1, abs=0.01), "ess": pytest.approx(40_000 / 3, rel=0.15)}


@pytest.mark.parametrize("trace", [np.zeros((2, 100)), autoregression(1, 1), autoregression(2, 7), [[np.nan] * 20]])
def test_constant_or_short_traces_give_nan_quietly(trace, capfd, caplog):
    assert np.isnan(list(diagnose({"leading_eigenvalue": trace})["leading_eigenvalue"].values())).all()
    assert capfd.readouterr() == ("", "") and not caplog.records


def test_good_chains_get_no_warning():
    traces = {"log_likelihood": autoregression(2, 1000), "leading_eigenvalue": np.zeros((2, 1000))}
    assert convergence_warnings(traces | {"rank": np.zeros((2, 1000))}) == ()
    assert convergence_warnings({}) == ()


@pytest.mark.parametrize(
    ("traces", "words"),
    [
        ({"lambda": autoregression(2, 500) + np.array([[0], [2]])}, "the chains disagree (R-hat"),
        ({"lambda": np.repeat([[0.0], [1.0]], 50, axis=1)}, "the chains disagree (R-hat"),
        ({"lambda": autoregression(1, 500) + np.linspace(0, 4, 500)}, "two halves of the chain disagree"),
        ({"lambda": autoregression(1, 500) * np.repeat([1, 6], 250)}, "two halves of the chain disagree"),
        ({"log_likelihood": autoregression(1, 500, 0.95)}, "effective sample size is low"),
        ({"rank": np.array([[2.0, 2, 3], [3, 3, 2]])}, "most frequent ranks are 2, 3"),
        ({"lambda": autoregression(1, 3)}, "too few to judge"),
    ],
)
def test_each_fault_is_named(traces, words):
    assert any(words in message for message in convergence_warnings(traces))
