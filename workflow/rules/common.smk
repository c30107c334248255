# The functions that the rules call. They read `study` and `selection`, which the Snakefile defines.

import gc
import json
import os
import sys
import time
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

# The packages beside this file take precedence over any that are installed.
WORKFLOW = Path(workflow.snakefile).resolve().parents[1]
sys.path[:0] = [str(WORKFLOW.parent), str(WORKFLOW)]

from lrs.core.errors import InputError
from lrs.core.fingerprint import source_hash
from lrs_study import tasks
from lrs_study.captions import CAPTIONS
from lrs_study.config.merging import convert_scalars, read_config
from lrs_study.config.schema import PAPER_CONFIG, load_study
from lrs_study.departures import get_departure_note, get_extension_note, get_nominal_rates, get_reduced_note
from lrs_study.design import JOINT_METHOD, filter_samplers
from lrs_study.launching import (
    build_python_command,
    configure_interpreter,
    create_state_marker,
    escape_path,
    hash_files,
    sort_keys,
    to_json,
)
from lrs_study.location import PUBLISHED_TABLES, ROOT, SCRIPTS
from lrs_study.outdated import get_archive_name, list_outdated_files
from lrs_study.paper import AS_TABULATED
from lrs_study.provenance import collect_provenance, commit_provenance, stage_provenance
from lrs_study.publishing import get_publishing_error, select_published_outputs
from lrs_study.selection import Selection, get_stand_in_note
from lrs_study.simulation.simulate import list_matrix_paths
from lrs_study.storage import load_rows
from lrs_study.usage import read_usage, record_run
from snakemake.settings.types import DeploymentMethod

START_TIME = time.time()
IS_MODULE = Path(workflow.main_snakefile).resolve() not in (WORKFLOW.parent / "Snakefile", WORKFLOW / "Snakefile")
USE_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
# An input of every score, table and figure. It is created again if .snakemake is lost, which rebuilds them all.
STATE_MARKER = local(create_state_marker())
# A data set's size is unknown until it has been read, and other jobs wait for its fits.
DATASET_PRIORITY = 1_000_000
PAPER, COMPARISON, BEYOND = "Tables and figures of the paper", "Comparison with the paper", "Beyond the paper"

configure_interpreter()
gc.set_threshold(100_000)  # a large DAG is millions of objects that never become garbage


wildcard_constraints:
    scenario=r"[^/=]+(?:/[^/=]+=[^/]+)*",  # a sweep adds a directory KEY=VALUE for each key
    estimator=r"[^/=]+(?:/[^/=]+=[^/]+)*",
    dataset=r"[^/]+",
    q=r"\d+",
    n=r"\d+",
    replicate=r"[1-9]\d*",


# Config


def read_overrides(settings):
    """Return the config of each file and of `--config` in `settings`. Snakemake's own merge cannot replace a part."""
    if settings.replace_workflow_config:  # Snakemake does not pass it on to a cluster's jobs
        raise InputError("--replace-workflow-config is not supported; start from an empty study with `paper: false`")
    paths = [Path(path) for path in settings.configfiles]
    default_path = Path("config/config.yaml").absolute()  # it may belong to another workflow
    if default_path.is_file() and not any(map(default_path.samefile, [PAPER_CONFIG, *paths])):
        print(f"Note: {default_path} is not read; to have it read, name it after --configfile.", file=sys.stderr)
    overrides = [read_config(path) for path in paths if not path.samefile(PAPER_CONFIG)]
    return [*overrides, convert_scalars(settings.config or {})]


def load_config(config):
    """Return the validated study of the command line or, in a module, of the parent workflow's `config`."""
    try:
        overrides = [convert_scalars(config)] if IS_MODULE else read_overrides(workflow.config_settings)
        return load_study(*overrides, use_conda=USE_CONDA)
    except InputError as error:
        sys.exit(str(error))  # Snakemake would add a traceback


# From a job's wildcards to its part of config


def look_up(mapping, key, wildcards):
    if key not in mapping:
        values = ", ".join(f"{name} = {value}" for name, value in wildcards.items())
        raise WorkflowError(f"config asks for no job with {values}")
    return mapping[key]


def get_cell(wildcards):
    """Return the cell that the wildcard `cell` names, or else one that has the job's data and any `estimator`."""
    if hasattr(wildcards, "cell"):
        return look_up(selection.cells_by_name, wildcards.cell, wildcards)
    key = f"{wildcards.scenario}/q{wildcards.q}_n{wildcards.n}", getattr(wildcards, "estimator", None)
    cell = look_up(selection.cells_by_job, key, wildcards)
    if int(wildcards.replicate) > cell.replicates:
        raise WorkflowError(f"config asks for {cell.replicates} replicates of {cell.key}, not {wildcards.replicate}")
    return cell


def get_dataset(wildcards):
    return look_up(study.datasets, wildcards.dataset, wildcards)


def get_estimator(wildcards):
    """Return the estimator that a job runs, with its settings."""
    if hasattr(wildcards, "scenario"):
        return get_cell(wildcards).estimators[wildcards.estimator.partition("/")[0]]
    estimators = get_dataset(wildcards).get_estimators(getattr(wildcards, "kind", "estimators"))
    return look_up(estimators, getattr(wildcards, "estimator", JOINT_METHOD), wildcards)


def get_sampler_labels(wildcards):
    return list(filter_samplers(get_dataset(wildcards).estimators))


# Parameters and resources of the jobs that write data or run an estimator.
# Snakemake does not rerun a job for a change in a parameter whose function takes `output`.


def get_python(wildcards, output):
    return build_python_command(USE_CONDA)


def get_estimator_python(wildcards, output):
    spec = get_estimator(wildcards)
    is_r_environment = tasks.is_in_r(spec.estimator) and tasks.get_conda_file(spec)
    return build_python_command(USE_CONDA, has_python=not is_r_environment)


def get_conda_file(wildcards):
    path = tasks.get_conda_file(get_estimator(wildcards))
    return str(Path(escape_path(path)).absolute() if path else ROOT / "envs/environment.yaml")


def get_method(wildcards):
    return get_estimator(wildcards).method


def get_settings(wildcards):
    """Return as JSON the settings that the job's estimator reads, and the folds of a cross-validation."""
    spec = get_estimator(wildcards)
    folds = {"folds": spec.settings.folds} if getattr(wildcards, "kind", None) in ("held_out", "compare") else {}
    return to_json(spec.estimator.used(spec.settings) | folds)


def get_threads(wildcards):
    spec = get_estimator(wildcards)
    return spec.settings.threads if "threads" in spec.estimator.settings else 1


def get_priority(wildcards):
    """Return the expected seconds of a fit, or of the longest fit that waits for a simulation."""
    cell = get_cell(wildcards)
    specs = [get_estimator(wildcards)] if hasattr(wildcards, "estimator") else cell.estimators.values()
    return max(tasks.estimate_seconds(spec, cell.n, cell.q) for spec in specs)


def get_shape(wildcards, data_path):
    """Return a job's n and q. If config lacks them, Snakemake defers this until `data_path` exists."""
    if hasattr(wildcards, "q"):
        return int(wildcards.n), int(wildcards.q)
    if hasattr(wildcards, "n") and (q := get_dataset(wildcards).splits.q):
        return int(wildcards.n), q
    return load_rows(data_path)[0].shape


def get_runtime(wildcards, input, attempt):
    spec = get_estimator(wildcards)
    fit_count = tasks.count_fits(get_dataset(wildcards), spec, wildcards.kind) if hasattr(wildcards, "kind") else 1
    return tasks.request_minutes(spec, *get_shape(wildcards, input.data), attempt, fit_count)


def get_memory(wildcards, input, attempt):
    return tasks.request_megabytes(get_estimator(wildcards), *get_shape(wildcards, input.data), attempt)


# Hashes of code and of the user's files, which make Snakemake rerun a job when either changes


@cache
def hash_user_files(*paths):
    return hash_files(*filter(None, paths))


def hash_simulation(wildcards):
    recipe = get_cell(wildcards).recipe
    return hash_recipe_code(to_json(recipe)) + hash_user_files(*list_matrix_paths(recipe))


@cache
def hash_recipe_code(recipe_json):
    return tasks.hash_simulation(json.loads(recipe_json))


def hash_reading(wildcards):
    dataset = get_dataset(wildcards)
    path = ROOT / dataset.path if dataset.shipped else dataset.path
    return source_hash("lrs_study.jobs.read_dataset") + hash_user_files(path, dataset.samples)


def hash_script(name):
    """Return a parameter function that hashes the script `name`, the estimators' titles, and all that they import."""
    return lambda wildcards: source_hash(SCRIPTS / name, "lrs.core.registry")


# Paths


@cache
def get_user_input(path):
    """Return the input for a `path` from config, to which a module's prefix does not apply.

    Its date is ignored, except in a module, where a rule of the parent workflow may write the file.
    """
    return local(escape_path(path)) if IS_MODULE else ancient(local(escape_path(path)))


def get_user_inputs(*paths):
    return [get_user_input(path) for path in paths if path]


def get_data_file(wildcards):
    """Return a data set's file. A shipped one is no input, since its path and date change with each installation."""
    dataset = get_dataset(wildcards)
    if dataset.source:
        return f"results/<study>/sources/{dataset.source}.csv.gz"
    return [] if dataset.shipped else get_user_inputs(dataset.path)


def get_truth_file(wildcards):
    dataset = get_dataset(wildcards)
    if dataset.has_source_truth:
        return f"results/<study>/sources/{dataset.source}.truth.csv"
    if not dataset.truth:
        raise WorkflowError(f"read_truth requires datasets.{dataset.name}.truth.")
    return get_user_input(dataset.truth)


def get_replicate_wildcards(cell):
    return dict(scenario=[cell.scenario + cell.path_suffix], q=[cell.q], n=[cell.n], replicate=cell.replicate_numbers)


def get_data_paths(cell):
    return expand(rules.simulate.output[0], **get_replicate_wildcards(cell))


def get_fit_paths(cell):
    """Return the fits of `cell`: all replicates of one estimator after another."""
    return expand(rules.fit.output[0], estimator=cell.estimator_directories, **get_replicate_wildcards(cell))


def get_dataset_fit_paths(name, *labels):
    return expand(rules.fit_dataset.output[0], dataset=name, estimator=labels)


def get_refit_paths(name, *labels):
    numbers = study.datasets[name].refit_numbers if name in study.datasets else []
    return expand(rules.refit.output[0], dataset=name, estimator=labels, replicate=numbers)


def get_score_paths(cells):
    return expand(rules.score_cell.output[0], cell=[cell.name for cell in cells])


def get_diagnostics_paths(cells):
    return expand(
        rules.diagnose_cell.output[0], cell=[cell.name for cell in cells if cell.select_samplers().estimators]
    )


def get_curve_paths(wildcards):
    cell_paths = expand(rules.cell_curves.output[0], cell=[cell.name for cell in selection.graph_cells])
    return cell_paths + expand(rules.score_network.output[0], dataset=selection.networks)


def get_export_paths(name):
    """Return the exported files of each estimator of the data set `name`, by file name."""
    dataset, paths = study.datasets[name], {}
    for label, spec in dataset.estimators.items():
        for file_name in tasks.list_export_names(dataset, spec):
            paths.setdefault(file_name, []).append(f"results/<study>/datasets/{name}/{label}/{file_name}")
    return paths


def iter_cost_groups():
    """Yield for each estimator of each cell and data set the keys of its row of cost.csv, and its usage records."""
    for cell in selection.cells:
        swept = {key: value for key, value in cell.swept.items() if key not in ("q", "n")}
        for label, directory in zip(cell.estimators, cell.estimator_directories):
            paths = expand(rules.fit.log.usage, estimator=directory, **get_replicate_wildcards(cell))
            yield dict(scenario=cell.scenario, q=cell.q, n=cell.n, estimator=label, fits=len(paths), swept=swept), paths
    for name, draws in selection.hidden_factor_draws.items():
        for label in study.datasets[draws[0]].estimators:
            paths = expand(rules.fit_dataset.log.usage, dataset=draws, estimator=label)
            yield dict(scenario=name, q=None, n=None, estimator=label, fits=len(paths), swept={}), paths


def get_results_directory():
    """Return results/<study>, after any prefix of a `module` statement."""
    return Path(rules.scoring.output.metrics).parents[1]


# Tables and figures


def add_to_report(path, category):
    """Return the output `path`, marked for `snakemake --report` under `category`."""

    def get_labels(wildcards, params):
        return {"Title": params.caption["title"], "File": path.removeprefix("results/<study>/").format(**wildcards)}

    return report(path, caption=str(WORKFLOW / "report/caption.rst"), category=category, labels=get_labels)


@cache
def get_study_note():
    return get_reduced_note(study)


def get_caption(name, note="", is_marked_reduced=True):
    """Return the title and text of `name` in captions.py, or else `name` as the title, with `note`."""
    title, text = CAPTIONS.get(name, (name, ""))
    note = f"{get_study_note()} {note}".strip() if is_marked_reduced else note
    return {"title": title, "text": text, "note": note, "titles": sort_keys(study.titles)}


def check_requirement(rule_name):
    """Return an input function that fails unless the study has this job of `rule_name`, and gives `STATE_MARKER`."""

    def get_marker(wildcards):
        requirement = selection.requirements[rule_name]
        if dict(wildcards.items()) not in requirement.jobs:
            raise WorkflowError(f"{' for '.join([rule_name, *wildcards])} requires {requirement.description}.")
        return STATE_MARKER

    return get_marker


def get_report_paths(*rule_names):
    """Return the outputs of the study's jobs of `rule_names`, which write tables or figures."""
    return [
        path
        for name in rule_names
        for wildcards in selection.requirements[name].jobs
        for path in expand(getattr(rules, name).output, **wildcards)
    ]


# Targets


def get_target_input(target, *rule_names):
    """Return the outputs of those of `rule_names` that apply, or an input function that fails if none does."""
    if paths := get_report_paths(*rule_names):
        return paths

    def fail(wildcards):
        descriptions = dict.fromkeys(selection.requirements[name].description for name in rule_names)
        raise WorkflowError(f"{target} requires {'; or '.join(descriptions)}.")

    return fail


def get_dataset_paths(name):
    """Return the traces, the exported fits and the comparison of groups of the data set `name`."""
    paths = expand(rules.traces.output, dataset=name) if name in selection.traced else []
    if name in selection.exported:
        paths += getattr(rules, f"export_{name}").output
    if study.datasets[name].groups:
        paths += expand(rules.compare_groups.output[0], dataset=name, kind="compare_groups")
    return paths


def get_dataset_target_input(name):
    def get_paths(wildcards):
        if paths := get_dataset_paths(name):
            return paths
        raise WorkflowError(f"dataset_{name} requires a sampler or your own data, without hidden_factors, or groups.")

    return get_paths


def iter_jobs():
    """Yield the rule and the wildcards of each job that writes data or runs an estimator."""

    def combine(rule_name, **values):
        return ((rule_name, dict(zip(values, combination))) for combination in product(*values.values()))

    for cell in study.cells:
        yield from combine("fit", estimator=cell.estimator_directories, **get_replicate_wildcards(cell))
        yield from combine("simulate", **get_replicate_wildcards(cell))
    for name, dataset in study.datasets.items():
        yield from combine("read_dataset", dataset=[name])
        yield from combine("fit_dataset", dataset=[name], estimator=dataset.estimators)
        yield from combine("simulate_from_fit", dataset=[name], replicate=dataset.refit_numbers)
        yield from combine("refit", dataset=[name], estimator=dataset.estimators, replicate=dataset.refit_numbers)
        for kind in ("held_out", "compare"):
            yield from combine("cross_validate", kind=[kind], dataset=[name], estimator=dataset.get_estimators(kind))
        if splits := dataset.splits:
            yield from combine("splits", kind=["splits"], dataset=[name], n=splits.n, estimator=splits.estimators)


def get_job_paths(wildcards):
    paths = (path for name, values in iter_jobs() for path in expand(getattr(rules, name).output[0], **values))
    return list(dict.fromkeys(paths))


def get_presentation_paths():
    """Return every table, figure and exported file of the study."""
    dataset_paths = [path for name in study.datasets for path in get_dataset_paths(name)]
    return list(dict.fromkeys(get_report_paths(*selection.requirements) + dataset_paths))


def get_outdated_paths():
    results = get_results_directory()
    return list_outdated_files(results, [Path(path).relative_to(results) for path in get_presentation_paths()])


def get_all_paths(wildcards):
    paths = get_job_paths(wildcards) + get_presentation_paths()
    if outdated := get_outdated_paths():
        paths += expand(rules.set_aside.output[0], archive=get_archive_name(outdated))
    return paths


def find_rule_name(target):
    """Return the name in these files of the rule `target`, to which a parent workflow may add a prefix, or None."""
    suffixes = (target[start:] for start in range(len(target) if IS_MODULE and os.sep not in target else 1))
    return next(filter(rules.has, suffixes), None)


def get_other_target_paths(wildcards):
    """Return the files of the targets on the command line, other than `verify`."""
    paths = []
    for target in sorted(workflow.dag_settings.targets):
        if (name := find_rule_name(target)) is None:
            paths += [os.path.relpath(target)] if os.sep in target else []
        elif name in ("all", "study"):
            paths += get_all_paths(wildcards)
        elif name == "publish":
            paths += flatten(list(get_publish_inputs(wildcards).values()))
        elif name != "verify":
            proxy = getattr(rules, name)
            paths += flatten([item(wildcards) if callable(item) else item for item in proxy.output or proxy.input])
    return [local(str(path)) for path in paths]


def get_publish_inputs(wildcards):
    """Return the inputs of `publish`. A study that may not be published has none, so no job runs before the error."""
    if get_publishing_error(study):
        return {"outputs": [], "jobs": [], "fits": []}
    datasets = selection.datasets.items()
    return {
        "outputs": select_published_outputs(study.name, get_report_paths(*selection.requirements)),
        "jobs": get_job_paths(wildcards),
        "fits": [path for name, dataset in datasets for path in get_dataset_fit_paths(name, *dataset.estimators)],
    }


# Handlers


def validate_stored_outputs(forced_rules):
    """Exit if a stored output, unless it is of `forced_rules`, is outdated without Snakemake knowing it.

    Snakemake takes a file of which it has no record as up to date. So the task beside each file that was written
    under another .snakemake directory is compared with the parameters of its rule.
    """
    state_id = Path(STATE_MARKER).read_text()
    comparisons = [("compare_groups", dict(kind="compare_groups", dataset=name)) for name in selection.grouped]
    for name, values in [*iter_jobs(), *comparisons]:
        proxy = getattr(rules, name)
        path = str(proxy.output[0]).format(**values)
        if name in forced_rules or not Path(path).exists():
            continue
        try:
            usage = read_usage(path)
        except InputError as error:
            sys.exit(f"{error}. Delete {path} to have both made again.")
        if usage.get("state_id", "") == state_id:
            continue
        wildcards = SimpleNamespace({key: str(value) for key, value in values.items()})
        for key, stored in usage.get("task", {}).items():
            if key in proxy.params.keys() and proxy.params[key](wildcards) not in (stored, to_json(stored)):
                sys.exit(
                    f"{path} was made with other config or code, and .snakemake has no record of that; "
                    "delete the files that are out of date, or run with --forceall"
                )


def prepare_run(workflow):
    """Check the stored outputs before the first job of `workflow`. A parent workflow calls this in its `onstart`."""
    settings = workflow.dag_settings
    is_read_only = settings.targets and set(map(find_rule_name, settings.targets)) <= {"verify", "results_page"}
    if not (settings.forceall or is_read_only):
        validate_stored_outputs(set(map(find_rule_name, settings.forcerun)))

    # Under its default limit of 100 job starts a second, Snakemake adds a timer for each finished job, and each timer
    # has all waiting jobs scheduled again every second. No option removes the limit. A stricter one stays.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter is not None and limiter.max_jobs >= 100 * limiter.timespan:
        workflow.scheduler.job_rate_limiter = None


def record_run_start():
    try:
        stage_provenance(get_results_directory(), collect_provenance(study.config, tasks.collect_r_versions(study)))
    except InputError as error:
        sys.exit(str(error))


def record_run_end(succeeded):
    commit_provenance(get_results_directory())
    record_run(get_results_directory(), START_TIME, succeeded)
