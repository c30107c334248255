from pathlib import Path

import numpy as np
import pytest

from lrs.core.errors import InputError
from lrs_study.config.schema import build_study
from lrs_study.config.sweeps import slugify
from lrs_study.simulation.simulate import simulate
from tests.workflow.graph import index_by_output

SCENARIO = {
    "q": 6,
    "n": 20,
    "estimators": ["bayes", "sample"],
    "low_rank": {"kind": "orthonormal", "variances": [4]},
    "residual": {"kind": "ar1", "correlation": 0.5},
}
FITS_DIRECTORY = "fits/scenarios/own"


def build_swept_study(sweep=None, name="own", **keys):
    return build_study({"name": "t", "replicates": 1, "scenarios": {name: SCENARIO | keys | {"sweep": sweep}}})


def simulate_cells(swept_study):
    return [simulate(cell.recipe, cell.q, cell.n, cell.get_data_seed(1)) for cell in swept_study.cells]


@pytest.fixture
def plan_tasks(plan):
    def get_tasks(swept_study):
        jobs = plan(swept_study.config | {"paper": False}, targets=["fits"])
        return {output: repr(job.params) for output, job in index_by_output(jobs).items()}

    return get_tasks


def test_a_key_of_the_data_branches_the_scenario_and_a_setting_only_the_estimators_that_use_it(plan_tasks):
    swept_study = build_swept_study({"fdr": [0.05, 0.2], "residual.correlation": [0.3]})
    cell = f"{FITS_DIRECTORY}/residual.correlation=0.3/q6_n20"
    fits = {f"{cell}/bayes/fdr=0.05/1.npz", f"{cell}/bayes/fdr=0.2/1.npz", f"{cell}/sample/1.npz"}
    assert set(plan_tasks(swept_study)) == {*fits, f"{cell}/1.npz".replace("fits", "data")}
    assert [cell.estimators["bayes"].settings.fdr for cell in swept_study.cells] == [0.05, 0.2]


def test_a_swept_value_has_the_task_that_it_would_have_alone(plan_tasks):
    swept = plan_tasks(build_swept_study({"fdr": [0.05, 0.2], "residual.correlation": [0.3, 0.7]}))
    alone = plan_tasks(build_swept_study(fdr=0.05, residual={"kind": "ar1", "correlation": 0.7}))
    assert set(alone.values()) < set(swept.values())


def test_adding_a_value_or_reordering_keys_keeps_every_old_job(plan_tasks):
    before = plan_tasks(build_swept_study({"shuffle": [True], "residual.correlation": [0.1], "fdr": [0.1]}))
    after = plan_tasks(
        build_swept_study({"fdr": [0.3, "1e-1"], "residual.correlation": [0.2, 1e-1], "shuffle": [False, True]})
    )
    assert before.items() < after.items()


def test_an_estimator_keeps_a_value_of_its_own(plan_tasks):
    swept_study = build_swept_study(
        {"fdr": [0.05, 0.3]}, estimators=["bayes", {"label": "fixed", "method": "bayes", "fdr": 0.1}]
    )
    assert {path for path in plan_tasks(swept_study) if "fixed" in path} == {f"{FITS_DIRECTORY}/q6_n20/fixed/1.npz"}
    assert {cell.estimators["fixed"].settings.fdr for cell in swept_study.cells} == {0.1}


def test_a_swept_option_reaches_only_the_functions_that_take_it(tmp_path):
    (tmp_path / "mine.py").write_text("def ridge(rows, penalty, other): pass\ndef plain(rows): pass\n")
    entries = [{"method": f"{tmp_path}/mine.py:ridge", "options": {"other": 2}}, f"{tmp_path}/mine.py:plain"]
    _, second = build_swept_study({"options.penalty": [1, 3]}, estimators=entries).cells
    assert second.estimators["ridge"].settings.options == {"other": 2, "penalty": 3}
    assert (second.estimators["ridge"].path_suffix, second.estimators["plain"].path_suffix) == (
        "/options.penalty=3",
        "",
    )


@pytest.mark.parametrize("distribution", ["gaussian", {"kind": "student_t", "df": 5}])
def test_a_swept_n_shares_the_truth_and_the_first_rows(distribution):
    swept_study = build_swept_study({"n": [10, 30]}, distribution=distribution)
    (few, truth), (many, same) = simulate_cells(swept_study)
    assert [cell.key for cell in swept_study.cells] == ["own/q6_n10", "own/q6_n30"]
    assert np.array_equal(truth.covariance, same.covariance) and np.allclose(few, many[:10])


def test_swept_tails_share_their_random_numbers_and_keep_the_covariance():
    swept_study = build_swept_study({"distribution.df": [12, 13]}, distribution="student_t", n=40_000)
    (first, truth), (second, _) = simulate_cells(swept_study)
    assert np.corrcoef(np.log((first / second)[:, 0]), np.log((first / second)[:, 1]))[0, 1] > 0.999
    assert np.abs(np.log(first / second)).max() < 0.2
    squares = first[:, 0] ** 2
    assert abs(squares.mean() - truth.covariance[0, 0]) < 4 * squares.std() / 200


def test_a_swept_rank_has_a_column_apart_from_the_metric():
    _, cell = build_swept_study({"rank": [0, 2]}).cells
    assert (cell.swept, cell.path_suffix, cell.estimators["bayes"].path_suffix) == ({"settings.rank": 2}, "", "/rank=2")


def test_slugs_are_readable_safe_and_distinct():
    readable = {"0.1": 1e-1, "2": 2.0, "true": True, "null": None, "8,4": [8, 4], "1e-07": 1e-7, "ar1": "ar1"}
    readable["kind=ar1,correlation=-0.5"] = {"correlation": -0.5, "kind": "ar1"}
    assert {slugify(value): value for value in readable.values()} == readable
    awkward = ["../a", ".._a", "a b", "a_b", "A_b", "{x}", "$(x)", "é", "", [], [[1, 2], [3]], [[1], [2, 3]], "x" * 300]
    slugs = list(map(slugify, awkward))
    assert len({name.casefold() for name in slugs}) == len(awkward)
    assert all(name.isascii() and len(name) < 80 and not set(name) & set("/ {}$()") for name in slugs)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"fdrr": [0.1]}, "unknown key 'fdrr'; did you mean 'fdr'"),
        ({"residual.corelation": [0.1]}, "did you mean 'correlation'"),
        ({"fdr.x": [0.1]}, "unknown key 'fdr.x'"),
        ({"fdr": 0.1}, "fdr: expected a list"),
        ({"fdr": []}, "fdr: expected a list"),
        ({"fdr": [0.1, "1e-1"]}, "0.1 is given twice"),
        ({"fdr": [0.1, 2]}, "at fdr = 2: .* less than 1"),
        ({"residual.correlation": [0.5, 1]}, "at residual.correlation = 1: residual"),
        ({"n": [[10, 20]]}, "one size for each value"),
        ({"hiw_delta": [3, 4]}, "hiw_delta has no effect"),
        ({"replicates": [1, 2]}, "replicates cannot be swept"),
        ({"gaps.share": [0, 0.1]}, "at gaps.share = 0.1: bayes cannot take gaps; give it `missing: model`"),
        ({"draws": list(range(1, 300)), "burn_in": list(range(300))}, "269,100 jobs, and the limit is 100,000"),
        ([1], "expected keys with values"),
    ],
)
def test_an_invalid_sweep_is_rejected_in_one_line(sweep, message):
    with pytest.raises(InputError, match=message) as caught:
        build_swept_study(sweep)
    assert "\n" not in str(caught.value)


def test_a_swept_model_of_the_paper_stays_out_of_its_outputs(plan):
    swept_study = build_swept_study(
        {"start_rank": [0, 1]}, "model1", q=50, n=50, estimators=["bayes", "adaptive", "lorec", "sample"]
    )
    built = {
        Path(path).stem for path in index_by_output(plan({"paper": False}, swept_study.config), "tables", "figures")
    }
    assert built == {"metrics", "summary", "paired", "diagnostics", "scenarios", "cost", "sweep-model1"}
