"""The three lists of dependencies agree."""

import re
import tomllib

import yaml
from packaging.requirements import Requirement

from lrs_study.location import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
DECLARED = [Requirement(line) for line in PROJECT["dependencies"] + EXTRAS["peers"] + EXTRAS["real-data"]]


def test_the_conda_environment_has_the_declared_bounds():
    listed = map(Requirement, yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"])
    conda = {re.sub("(matplotlib|seaborn)-base", r"\1", each.name): each.specifier for each in listed}
    assert conda == {"python": PROJECT["requires-python"]} | {each.name: each.specifier for each in DECLARED}


def test_the_locked_versions_are_within_the_bounds():
    lock = (ROOT / "requirements.lock").read_text()
    for each in DECLARED:
        versions = re.findall(rf"^{each.name}==(\S+)", lock, re.MULTILINE)
        assert versions and all(version in each.specifier for version in versions), each.name
