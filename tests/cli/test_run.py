import pytest

from lrs.cli import main
from lrs.cli.run import snakemake_arguments
from lrs_study.location import ROOT


def test_packaged_configs_and_profiles_are_found_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = ["--configfile", "quick.yaml", "config/stress.yaml", "absent.yaml", "--profile=slurm", "-d", "config"]
    assert snakemake_arguments(given) == [
        f"--snakefile={ROOT / 'Snakefile'}",
        *("--configfile", str(ROOT / "config/quick.yaml"), str(ROOT / "config/stress.yaml"), "absent.yaml"),
        *(f"--profile={ROOT / 'workflow/profiles/slurm'}", "-d", "config"),
    ]


def test_the_users_own_file_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quick.yaml").touch()
    assert snakemake_arguments(["--configfile", "quick.yaml"])[-1] == "quick.yaml"


@pytest.mark.parametrize("option", [["--configfile", "deep.yaml"], ["--configfile=deep.yaml"]])
def test_a_config_that_would_stall_snakemake_is_refused_first(tmp_path, monkeypatch, capsys, option):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deep.yaml").write_text("name: " + "[" * 5_000 + "]" * 5_000)
    assert main(["run", "-n", *option]) == 1
    assert "limit" in capsys.readouterr().err
