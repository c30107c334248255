"""The paper's simulated fits run on `lrs.core` and `lrs.paper` alone. Everything else is an extension."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lrs
from lrs.core.fingerprint import NOT_FOLLOWED, reached_from
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings

PACKAGE = Path(lrs.__file__).parent
PAPERS = ("bayes", "bayes-hiw", "bayes-glasso", "lorec", "sample")
OF_A_JOB = ("lrs.core.fitting", "lrs.core.storage", "lrs.core.warm")
FITS = f"""
import sys
import numpy as np
from lrs.core.fitting import fit_bare
from lrs.core.settings import Settings
from lrs.core.storage import load_fit, save_fit
from lrs.core.warm import ensure_compiled

for method in {PAPERS}:
    settings = Settings(draws=5, burn_in=5, max_rank=1, folds=2, cv_grid="coarse")
    ensure_compiled(method, settings)
    save_fit(fit_bare(np.random.default_rng(0).normal(size=(20, 4)), method, settings, 0), "fit.npz")
    load_fit("fit.npz")
print(*(name for name in sys.modules if name.startswith("lrs.")))
"""
FINGERPRINTS = f"""
from lrs.core.fingerprint import source_hash
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings

for method in {PAPERS}:
    estimator = ESTIMATORS[method]
    print(source_hash(*{OF_A_JOB}, *estimator.modules, extensions=estimator.extensions(Settings())))
"""


def printed_by(program, folder):
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True).split()


def test_the_papers_fits_import_no_extension(tmp_path):
    loaded = printed_by(FITS, tmp_path)
    assert {"lrs.paper.bayes_hiw", "lrs.paper.lorec"} <= set(loaded)
    others = {name for name in loaded if name.split(".")[1] not in ("core", "paper")}
    assert others == set()


@pytest.fixture(scope="module")
def unedited():
    return printed_by(FINGERPRINTS, PACKAGE.parent)


@pytest.mark.parametrize(
    ("files", "addition", "refitted"),
    [
        ("every extension", "X = 1", []),
        ("paper/moves/factors.py", "# a comment", []),
        ("paper/moves/factors.py", "X = 1", PAPERS[:3]),
        ("core/numerics/chordal.py", "X = 1", ["bayes-hiw"]),
        ("paper/lorec/solver.py", "X = 1", ["lorec"]),
        ("core/scaling.py", "X = 1", PAPERS),
    ],
)
def test_only_an_edit_of_its_own_code_refits_an_estimator(files, addition, refitted, unedited, tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "lrs", ignore=shutil.ignore_patterns("__pycache__"))
    others = [file for file in copy.glob("*/**/*.py") if file.relative_to(copy).parts[0] not in ("core", "paper")]
    for file in others if files == "every extension" else [copy / files]:
        file.write_text(f"{file.read_text()}\n{addition}\n")
    edited = printed_by(FINGERPRINTS, tmp_path)
    assert [method for method, old, new in zip(PAPERS, unedited, edited, strict=True) if old != new] == list(refitted)


FIT_WITH_SETTINGS = """
import sys
import numpy as np
from lrs.core.fitting import fit_bare
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.core.storage import save_fit

y, settings = np.random.default_rng(0).normal(size=(20, 4)), Settings(draws=2, burn_in=0, max_rank=1, **{settings})
if ESTIMATORS["bayes"].takes_gaps(settings):
    y[0, 0] = np.nan
save_fit(fit_bare(y, "bayes", settings, 0, covariates={covariates}), "fit.npz")
print(*(name for name in sys.modules if name.startswith("lrs.")))
"""


@pytest.mark.parametrize(
    ("settings", "covariates"),
    [
        ({"kernel": "printed"}, None),
        ({"kernel": "elementwise"}, None),
        ({"missing": "model"}, None),
        ({"impute": "mean"}, None),
        ({"margins": "ranks"}, None),
        ({}, range(20)),
    ],
    ids=str,
)
def test_fingerprint_covers_every_module_that_a_fit_loads(settings, covariates, tmp_path):
    program = FIT_WITH_SETTINGS.format(settings=settings, covariates=covariates and f"np.array({covariates})")
    loaded_modules, estimator = set(printed_by(program, tmp_path)), ESTIMATORS["bayes"]
    extensions = estimator.extensions(Settings(**settings), covariates is not None)
    hashed_modules = reached_from(*OF_A_JOB, *estimator.modules, extensions=extensions)
    assert extensions and set(extensions) <= loaded_modules
    assert loaded_modules - hashed_modules <= NOT_FOLLOWED


def test_other_fingerprints_follow_every_lazy_import():
    assert ESTIMATORS["bayes-cholesky"].extensions(Settings()) is None
    assert {"lrs.result.rows", "lrs.result.factored"} <= reached_from("lrs.core.storage")


@pytest.mark.parametrize(
    ("source", "is_followed"),
    [
        ("lazy from lrs.rivals.poet import fit\nfit()", True),
        ("lazy from lrs.rivals import poet as rival\ndef run(x: rival.Fit): rival.fit()", True),
        ("lazy import lrs.rivals.poet\nlrs.rivals.poet.fit()", True),
        ("lazy from lrs.rivals.poet import fit", True),  # a re-export
        ("lazy from lrs.rivals.poet import Fit\nclass Record:\n    fit: Fit", True),
        ("lazy from lrs.rivals.poet import Fit\ndef run(x: Fit) -> list[Fit]: ...", False),
        ("from lrs.rivals.poet import Fit\ndef run(x: Fit): ...", True),
        ("def run():\n    from lrs.rivals.poet import fit", True),
    ],
)
def test_import_in_script_is_followed_unless_lazy_and_only_in_annotations(source, is_followed, tmp_path):
    (script := tmp_path / "script.py").write_text(source)
    for extensions in (None, ()):
        assert ("lrs.rivals.poet" in reached_from(script, extensions=extensions)) == is_followed
