"""envs/run builds one environment for each checkout and lock file, or says what is missing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Stands in for `python -m venv` and `python -m pip`, and logs their calls. pip fails while the file `fail` exists.
MOCK_MODULES = {
    "venv": """
import pathlib, shutil, sys
env = pathlib.Path(sys.argv[-1])
if "--clear" in sys.argv:
    shutil.rmtree(env, ignore_errors=True)
(env / "bin").mkdir(parents=True)
(env / "bin/python").symlink_to(sys.executable)
""",
    "pip": """
import pathlib, sys, time
with open("pip.log", "a") as log:
    print(pathlib.Path(sys.argv[-1]).name, file=log)
time.sleep(0.2)
sys.exit(pathlib.Path("fail").exists())
""",
}


@pytest.fixture
def start_run(tmp_path, monkeypatch):
    """Return a function that starts envs/run in a checkout whose path has a space. The PATH has only `python3`."""
    monkeypatch.chdir(tmp_path)
    root, bin_directory = tmp_path / "my checkout", tmp_path / "bin"
    (root / "envs").mkdir(parents=True)
    (root / "requirements.lock").touch()
    script = shutil.copy(Path(__file__).parents[2] / "envs/run", root / "envs")
    bin_directory.mkdir()
    for tool in ("cat", "cksum", "cut", "dirname", "mkdir", "printenv"):
        (bin_directory / tool).symlink_to(shutil.which(tool))
    (bin_directory / "python3").symlink_to(Path(sys.executable).resolve())
    for name, source in MOCK_MODULES.items():
        (bin_directory / f"{name}.py").write_text(source)
    defaults = {"PATH": str(bin_directory), "PYTHONPATH": str(bin_directory), "LRS_ENVS": "my envs"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return lambda **variables: subprocess.Popen([script, "printenv", "VIRTUAL_ENV"], env=defaults | variables, **pipes)


def test_concurrent_commands_share_one_build(start_run, tmp_path):
    processes = [start_run(), start_run()]
    (env,) = {process.communicate()[0].strip() for process in processes}
    assert [process.returncode for process in processes] == [0, 0]
    assert Path(env).parent.samefile(tmp_path / "my envs") and Path(env).is_absolute()
    assert Path("pip.log").read_text().splitlines() == ["requirements.lock", "my checkout"]


def test_failed_build_is_repeated_from_scratch(start_run):
    Path("fail").touch()
    process = start_run()
    stdout, stderr = process.communicate()
    assert process.returncode == 1 and stdout == "" and "C compiler" in stderr
    Path("fail").unlink()
    assert "building the environment" in start_run().communicate()[1]
    stdout, stderr = start_run().communicate()
    assert stdout and stderr == ""


def test_changed_lock_file_gets_new_environment(start_run):
    first_env = start_run().communicate()[0]
    Path("my checkout/requirements.lock").write_text("# changed")
    assert start_run().communicate()[0] not in ("", first_env)


def test_python_variable_selects_interpreter(start_run, tmp_path):
    Path("bin/python3").rename("my python")
    assert start_run(PYTHON=str(tmp_path / "my python")).communicate()[0]


@pytest.mark.parametrize("variables", [{}, {"PYTHON": "missing"}, {"PYTHON": "python3.14"}], ids=str)
def test_unsupported_python_gets_one_line_error(start_run, variables):
    Path("bin/python3.14").symlink_to(shutil.which("false", path=os.defpath))
    if not variables:
        Path("bin/python3").unlink()
    process = start_run(**variables)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1 and f"{variables.get('PYTHON', 'python3')} is not Python 3.15" in line
