"""A config that is too large is rejected within a cap on memory and CPU time, however it grows."""

import json
import subprocess
import sys

import pytest

CAPPED = """
import json, resource, sys, yaml
from pathlib import Path
from lrs.core.errors import InputError
from lrs_study.config.merging import convert_scalars, read_config
from lrs_study.config.schema import load_study

mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
messages = {}
for path in map(Path, sys.argv[1:]):
    try:  # a parent workflow hands over values in which an alias is a shared object
        load_study(convert_scalars(yaml.safe_load(path.read_text())) if path.stem == "module" else read_config(path))
    except InputError as error:
        messages[path.name] = str(error)
print(json.dumps(messages))
"""


def build_alias_chain(first, step):
    steps = (f"  a{level + 1}: &a{level + 1} {step % ', '.join([f'*a{level}'] * 9)}\n" for level in range(12))
    return f"options:\n  a0: &a0 {first}\n" + "".join(steps)


SIZES = list(range(2, 2_002))
JOBS, LENGTH, DEPTH = "the limit is 100,000", "the limit of 1,000,000", "the limit is 32 levels"
CASES = {
    "lists.yaml": (f"scenarios: {{a: {{q: {SIZES}, n: {SIZES}}}}}", JOBS),
    "sweep.yaml": (f"scenarios: {{a: {{q: 4, n: 9, sweep: {{draws: {SIZES}, burn_in: {SIZES}}}}}}}", JOBS),
    "entries.yaml": (
        f"scenarios:\n  a: &a {{q: 4, n: {SIZES[:200]}}}\n" + "".join(f"  a{k}: *a\n" for k in range(200)),
        JOBS,
    ),
    "replicates.yaml": ("replicates: 100000", JOBS),
    "refits.yaml": ("datasets: {er_pathway: {replicates: 100000}}", JOBS),
    "draws.yaml": ("datasets: {er_pathway: {replicates: 50, hidden_factors: {replicates: 1000}}}", JOBS),
    "aliases.yaml": (build_alias_chain("[1]", "[%s]"), LENGTH),
    "module.yaml": (build_alias_chain("[1]", "[%s]"), LENGTH),
    "merges.yaml": (build_alias_chain("{b: 1}", "{<<: [%s]}"), LENGTH),
    "text.yaml": (f"options: {{a: &a {'x' * 20_000}, b: [{'*a, ' * 100}]}}", LENGTH),
    "long.yaml": ("#" * 1_000_001, LENGTH),
    "loop.yaml": ("options: &a {a: *a}", DEPTH),
    "deep.yaml": ("fdr: " + "[" * 5_000 + "]" * 5_000, DEPTH),
    "nested.yaml": ("fdr: " + "[" * 32 + "]" * 32, DEPTH),
    "deep.json": ("[" * 100_000 + "]" * 100_000, DEPTH),
    "list.yaml": ("[1]", "expected keys with values"),
    "broken.yaml": ("a: [1", "line 1"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    directory = tmp_path_factory.mktemp("limits")
    for name, (text, _) in CASES.items():
        (directory / name).write_text(text)
    command = [sys.executable, "-c", CAPPED, *(directory / name for name in CASES)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize("name", CASES)
def test_the_error_names_the_limit_in_one_short_line(name, messages):
    assert CASES[name][1] in messages[name] and "\n" not in messages[name] and len(messages[name]) < 400
