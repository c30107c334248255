import json
import re
import shutil

import jsonschema
import numpy as np
import pytest
import yaml

import lrs
from lrs.core.errors import InputError
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs_study.config.datasets import DatasetKeys
from lrs_study.config.json_schema import build_config_schema
from lrs_study.config.merging import convert_scalars, read_config
from lrs_study.config.parts import KINDS
from lrs_study.config.scenarios import ScenarioKeys
from lrs_study.config.schema import StudyKeys, load_study
from lrs_study.location import ROOT

NO_PAPER = {"paper": False}
CEU = {"path": "workflow/resources/ceu.csv"}
SCHEMA = ROOT / "workflow/schemas/config.schema.json"


def load_scenario(**keys):
    return load_study(NO_PAPER, {"scenarios": {"mine": {"q": 12, "n": 20} | keys}})


def get_cells(study, name):
    return [cell for cell in study.cells if cell.scenario == name]


def list_schema_errors(config):
    return [
        error.json_path
        for error in jsonschema.Draft202012Validator(json.loads(build_config_schema())).iter_errors(config)
    ]


def load_from_text(directory, text):
    path = directory / "config.yaml"
    path.write_text(text)
    return load_study(NO_PAPER, read_config(path))


def test_the_default_is_the_paper():
    study = load_study()
    grid = {(cell.scenario, cell.q, cell.n): list(cell.estimators) for cell in study.cells}
    expected = {(f"model{m}", q, 50): ["bayes", "lorec", "sample"] for m in (1, 2, 3) for q in (50, 100, 200)}
    for model, method in ((4, "bayes-hiw"), (5, "bayes-hiw"), (6, "bayes-glasso")):
        expected |= {(f"model{model}", 30, n): [method] for n in (100, 300)}
    assert grid == expected
    for cell in study.cells:
        for settings in (entry.settings for entry in cell.estimators.values()):
            assert (cell.replicates, settings.draws, settings.burn_in, settings.fdr) == (20, 10_000, 5_000, 0.2)
            assert not settings.center and not settings.standardize
    assert [cell.recipe["low_rank"]["variances"] for cell in get_cells(study, "model3")] == [
        [8] * 3,
        [16] * 3,
        [32] * 3,
    ]
    assert not any(dataset.compare or dataset.held_out for dataset in study.datasets.values())


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_each_shipped_config_is_valid_and_has_a_distinct_name(path):
    assert load_study(read_config(path)).name == ("paper" if path.stem == "config" else path.stem)
    assert list_schema_errors(yaml.safe_load(path.read_text())) == []


def test_the_schema_is_current():
    renew = f"python -m lrs_study.config.json_schema > {SCHEMA.relative_to(ROOT)}"
    assert json.loads(SCHEMA.read_text()) == json.loads(build_config_schema()), f"run: {renew}"
    jsonschema.Draft202012Validator.check_schema(json.loads(SCHEMA.read_text()))


@pytest.mark.parametrize(
    "text",
    [
        "replicats: 2",
        "fdr: 1",
        "scenarios: {a: {q: [1]}}",
        "scenarios: {a: {estimators: [bayse]}}",
        "scenarios: {a: {estimators: [{method: bayes, drws: 1}]}}",
        "scenarios: {a: {residual: {kind: ar1, size: 2}}}",
        "datasets: {a: {splits: {count: 0}}}",
    ],
)
def test_the_schema_finds_an_error(text):
    assert list_schema_errors(yaml.safe_load(text))


def test_paper_false_leaves_out_the_papers_entries_and_keeps_its_seed():
    item = {"scenarios": {"model1": {"q": 4, "n": 9}, "model2": None}}
    for layers in ((NO_PAPER, item), (item, convert_scalars({"paper": "false"}))):
        study = load_study(*layers)
        assert [(cell.key, cell.recipe["low_rank"]) for cell in study.cells] == [("model1/q4_n9", {"kind": "none"})]
        assert not study.datasets and study.seed == load_study().seed
    assert load_study(NO_PAPER, {"paper": True}).cells == load_study().cells


def test_each_draw_of_hidden_factors_is_a_data_set_with_a_distinct_seed():
    entries = {"a": CEU | {"hidden_factors": 2}, "b": CEU | {"hidden_factors": {"replicates": 2}}, "c": CEU}
    datasets = load_study(NO_PAPER, {"datasets": entries}).datasets
    assert {name: item.replicate_of for name, item in datasets.items()} == {
        "a": None,
        "b.1": "b",
        "b.2": "b",
        "c": None,
    }
    assert (datasets["a"].hidden_factors, datasets["c"].hidden_factors) == ({"count": 2, "sd": 0.55}, None)
    assert datasets["b.1"].get_seed("hidden_factors") != datasets["b.2"].get_seed("hidden_factors")


def test_an_estimator_with_its_own_environment_is_not_imported_if_conda_provides_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text("import only_in_conda")
    (tmp_path / "own.yaml").touch()
    config = {"scenarios": {"a": {"q": 4, "n": 9, "estimators": {"method": "own.py:f", "conda": "own.yaml"}}}}
    with pytest.raises(InputError, match="only_in_conda"):
        load_study(NO_PAPER, config)
    assert load_study(NO_PAPER, config, use_conda=True).cells[0].estimators["f"].conda == str(tmp_path / "own.yaml")


def test_as_tabulated_holds_only_cells_that_differ():
    paper = {cell.key: cell for cell in load_study().cells}
    cells = load_study(read_config(ROOT / "config/as-tabulated.yaml")).cells
    assert [cell.recipe["low_rank"]["variances"][0] for cell in cells] == [10, 8, 16, 12, 16]
    assert all(cell.recipe != paper[cell.key].recipe for cell in cells)


def test_the_nearest_setting_wins():
    estimators = ["bayes", {"label": "short", "method": "bayes", "draws": 3}]
    study = load_study({"draws": 100, "a_tau": 2, "scenarios": {"model1": {"draws": 10, "estimators": estimators}}})
    first, last = study.cells[0].estimators, study.cells[-1].estimators
    assert [entry.settings.draws for entry in (*first.values(), *last.values())] == [10, 3, 100]
    assert first["short"].settings.a_tau == study.datasets["ceu"].estimators["bayes"].settings.a_tau == 2


def test_a_part_merges_unless_its_kind_changes():
    changes = {
        "model1": {"low_rank": {"scale": None}},
        "model2": {"residual": {"size": 10}},
        "model3": {"residual": {"kind": "ar1", "correlation": 0.5}},
        "model4": None,
    }
    study = load_study({"scenarios": changes})
    assert get_cells(study, "model1")[-1].recipe["low_rank"]["variances"] == [8, 8, 8]
    assert get_cells(study, "model2")[0].recipe["residual"] == {"kind": "blocks", "size": 10, "correlation": 0.7}
    assert get_cells(study, "model3")[0].recipe["residual"] == {"kind": "ar1", "correlation": 0.5}
    assert not get_cells(study, "model4")


def test_null_drops_a_default_on_the_command_line_too():
    study = load_study(convert_scalars({"datasets": "null", "scenarios": {"model1": "null", "model2": {"q": ["1e1"]}}}))
    assert not study.datasets
    assert (study.cells[0].scenario, study.cells[0].q) == ("model2", 10)


def test_names_stay_as_typed_and_exponents_are_numbers(tmp_path):
    names = ["my_try.v2", "a-b", "1.10", "007", "no", "2024-01-01", "größe"]
    study = load_from_text(
        tmp_path, "fdr: 1e-3\nscenarios:\n" + "".join(f"  {name}: {{q: 4, n: 1e2}}\n" for name in names)
    )
    assert [cell.scenario for cell in study.cells] == names
    assert (study.cells[0].n, study.cells[0].estimators["bayes"].settings.fdr) == (100, 0.001)


def test_a_key_given_twice_is_rejected(tmp_path):
    with pytest.raises(InputError, match="line 3: 'a' is given twice"):
        load_from_text(tmp_path, "scenarios:\n  a: {q: 4, n: 9}\n  a: {q: 5, n: 9}\n")


@pytest.mark.parametrize("name", ["..", "../up", "/tmp/x", "a/b", "a b", "", "-x", "{x}", "a\n", "x" * 200])
def test_a_name_that_is_no_valid_directory_is_rejected_everywhere(name):
    for config in (
        {"name": name},
        {"scenarios": {name: {"q": 4, "n": 9}}},
        {"datasets": {name: {"path": "workflow/resources/ceu.csv"}}},
        {"scenarios": {"model1": {"estimators": [{"label": name, "method": "bayes"}]}}},
    ):
        with pytest.raises(InputError, match="cannot be a name"):
            load_study(config)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("replicats: 2", ["'replicats'", "did you mean 'replicates'"]),
        ("replicates: 0", ["replicates = 0"]),
        ("draws: many", ["draws = 'many'"]),
        ("draws: true", ["draws = True"]),
        ("q: null", ["'q' is missing"]),
        ("q: []", ["q = []"]),
        ("q: 100000", ["q = 100000", "at most"]),
        ("n: 1.5", ["n = 1.5"]),
        ("start_rank: 11", ["start_rank 11 is above max_rank"]),
        ("estimators: [bayse]", ["estimators", "did you mean 'bayes'"]),
        ("estimators: [bayes, bayes]", ["estimators", "twice"]),
        ("estimators: [{label: b}]", ["estimators", "'method' is missing"]),
        ("estimators: [{method: bayes, drws: 1}]", ["estimators", "did you mean 'draws'"]),
        ("estimators: [{method: lorec, draws: 1}]", ["estimators", "draws has no effect on lorec"]),
        ("estimators: [{method: lorec, label: bayes}]", ["estimators", "another estimator"]),
        ("estimators: ['absent.py:f']", ["estimators", "cannot be imported"]),
        ("low_rank: {variances: [1]}", ["low_rank", "'kind' is missing"]),
        ("low_rank: {kind: orthonormal}", ["low_rank", "'variances' is missing"]),
        ("low_rank: {kind: orthonormal, variances: [-1]}", ["low_rank", "variances = [-1]"]),
        ("low_rank: {kind: orthonormal, variances: 1, scale: n/q}", ["low_rank", "scale = 'n/q'", "q/n"]),
        ("low_rank: {kind: orthonormal, variances: 1, scale: {50: 2}}", ["low_rank", "no value for q = 12"]),
        ("low_rank: {kind: file, path: absent.csv}", ["low_rank", "path", "no such file"]),
        ("residual: block", ["residual", "did you mean 'blocks'"]),
        ("residual: [1]", ["residual", "expected keys"]),
        ("residual: {kind: ar1, corelation: 0.5}", ["residual", "did you mean 'correlation'"]),
        ("residual: {kind: ar1, correlation: 1}", ["residual", "correlation = 1"]),
        ("residual: {kind: blocks, size: 5, correlation: 0.5}", ["residual", "size = 5 does not divide q = 12"]),
        ("residual: {kind: blocks, size: 4, correlation: -0.5}", ["residual", "correlation", "not positive definite"]),
        ("residual: {kind: banded, correlations: [0.9]}", ["residual", "correlations", "not positive definite"]),
        ("residual: {kind: cycle, weight: 0.5}", ["residual", "weight = 0.5", "not positive definite"]),
        ("residual: {kind: grid, weight: 0.1, rows: 5}", ["residual", "rows = 5 does not divide"]),
        ("residual: {kind: clique_ring, weight: 0.1, size: 6}", ["residual", "size = 6"]),
        ("residual: {kind: edges, weight: 0.1, edges: [[0, 1]]}", ["residual", "edges: [0, 1]"]),
        ("residual: {kind: scale_free, links: 12}", ["residual", "links = 12"]),
        ("residual: {kind: grid, weight: 0.34, negative: 0.5}", ["residual", "not positive definite"]),
        ("graph: partial", ["graph = 'partial'", "'precision'"]),
        ("sweep_metrics: [auc]", ["sweep_metrics", "'auroc'"]),
        ("estimators: [{method: sample, conda: absent.yaml}]", ["conda = 'absent.yaml': no such file"]),
        ("distribution: {kind: student_t, df: 2}", ["distribution", "df = 2"]),
    ],
)
def test_an_error_gets_one_line_with_its_scenario_and_key(keys, words):
    with pytest.raises(InputError) as caught:
        load_scenario(**yaml.safe_load(keys))
    message = str(caught.value)
    assert "\n" not in message
    assert [word for word in ("scenario 'mine'", *words) if word not in message] == []


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"replicate": 1}, "did you mean 'replicates'"),
        ({"name": "reference"}, "kept for the published results"),
        ({"scenarios": ["model1"]}, "scenarios: expected keys"),
        ({"scenarios": {"modle1": None}}, "did you mean 'model1'"),
        ({"scenarios": {"MODEL1": {"q": 4, "n": 9}}}, "used twice"),
        (NO_PAPER, "nothing to do"),
        ({"datasets": {"ceu": {"top_varaince": 5}}}, "data set 'ceu': .* did you mean 'top_variance'"),
        ({"datasets": {"ceu": {"path": "absent.csv"}}}, "data set 'ceu': path = 'absent.csv': no such file"),
        ({"datasets": {"ceu": {"refit_from": "bayes-hiw"}}}, "refit_from = 'bayes-hiw' is not in estimators"),
        ({"datasets": {"ceu": {"adjust": "sex", "held_out": "sample"}}}, "take no covariates"),
        ({"datasets": {"ceu": {"margins": "ranks", "splits": {"n": 9, "estimators": "sample"}}}}, "data's units"),
        ({"paper": "maybe"}, "paper = 'maybe'"),
        ({"datasets": {"ceu": {"truth": "absent.csv"}}}, "truth = 'absent.csv': no such file"),
        ({"datasets": {"ceu": {"samples": "absent.csv"}}}, "samples = 'absent.csv': no such file"),
        ({"datasets": {"ceu": {"hidden_factors": {"rank": 2}}}}, "hidden_factors: unknown key 'rank'"),
        ({"datasets": {"ceu": {"hidden_factors": {"replicates": 2}}, "ceu.1": CEU}}, "used twice"),
        ({"datasets": {"ceu": {"held_out": ["bayes", {"method": "lorec", "margins": "ranks"}]}}}, "margins must be"),
        ({"datasets": {"ceu": {"compare": ["lorec"]}}}, "put lorec under held_out"),
        ({"datasets": {"ceu": {"held_out": ["bayes", {"method": "lorec", "folds": 3}]}}}, "folds must be the same"),
    ],
)
def test_other_errors(config, message):
    with pytest.raises(InputError, match=message):
        load_study(config)


@pytest.mark.parametrize(
    ("part", "matrix", "message"),
    [
        ("residual", np.ones((12, 12)), "not positive definite"),
        ("residual", np.eye(5), "5 x 5, but q = 12"),
        ("residual", np.tri(12), "not symmetric"),
        ("low_rank", np.ones((12, 3)), "square"),
        ("low_rank", 1 - np.eye(12), "not positive semidefinite"),
    ],
)
def test_a_matrix_file_is_checked(tmp_path, part, matrix, message):
    np.save(tmp_path / "matrix.npy", matrix)
    with pytest.raises(InputError, match=f"scenario 'mine': {part}: .*{message}"):
        load_scenario(**{part: {"kind": "file", "path": str(tmp_path / "matrix.npy")}})


def test_the_manual_names_every_key_and_kind():
    manual = (ROOT / "config/README.md").read_text()
    parts = [part for kinds in KINDS.values() for part in kinds.values()]
    words = {key for model in (Settings, StudyKeys, ScenarioKeys, DatasetKeys, *parts) for key in model.model_fields}
    words |= {*ESTIMATORS, *(kind for kinds in KINDS.values() for kind in kinds)}
    assert [word for word in sorted(words) if f"`{word}`" not in manual and f"kind: {word}" not in manual] == []


def test_the_manuals_examples_are_valid(tmp_path, monkeypatch):
    manual = (ROOT / "config/README.md").read_text()
    monkeypatch.chdir(tmp_path)
    for code, name in re.findall(r"```(?:python|r)\n(# (\S+)\n.*?)```", manual, re.DOTALL):
        (tmp_path / name).write_text(code)
    for name in re.findall(r"(?:path|truth|samples|conda): ([\w.]+)", manual):
        (tmp_path / name).touch()
    configs = list(map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)))
    assert [error for config in configs for error in list_schema_errors(config)] == []
    studies = [load_study(config) for config in configs if shutil.which("Rscript") or ".R:" not in str(config)]
    assert len(studies[-1].datasets["er_pathway"].options["select"]) == 15

    rows = np.random.default_rng(0).standard_normal((20, 5))
    item, registered = (lrs.fit(rows, method).covariance for method in ("shrinkage.py:shrunk", "ledoit-wolf"))
    np.testing.assert_allclose(item, registered)


def test_dataset_estimators_default_to_auto():
    assert list(load_study({"datasets": {"own": CEU}}).datasets["own"].estimators) == ["auto"]


@pytest.mark.parametrize(("override", "expected"), [({}, (0, None)), ({"stored_draws": 5}, (5, 5))])
def test_scenarios_store_no_draws_by_default(override, expected):
    study = load_study(override)
    specs = study.cells[0].estimators["bayes"], study.datasets["ceu"].estimators["bayes"]
    assert tuple(spec.settings.stored_draws for spec in specs) == expected
