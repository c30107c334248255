"""An R function as an estimator: a user's `file.R:function`, or a rival in workflow/rivals. Internal.

The registry imports this module, so it loads no numpy.
"""

from dataclasses import dataclass
from pathlib import Path

lazy from numpy.random import SeedSequence

from lrs.core.entry import Estimator
from lrs.core.errors import InputError, suggest
from lrs.core.settings import Settings
from lrs.custom.r_session import RFunction
lazy from lrs.core.fit import EstimatorFunction, Fit
lazy from lrs.core.types import Array, Progress
lazy from lrs.custom.r_fit import fit_own, fit_rival
lazy from lrs.rivals.components import check_components

_ROOT = Path(__file__).resolve().parents[2]
_IN_WHEEL = _ROOT / "lrs_study/bundled/workflow/rivals"
RIVALS = _IN_WHEEL if _IN_WHEEL.is_dir() else _ROOT / "workflow/rivals"


@dataclass(frozen=True)
class REstimator(Estimator):
    """`target` is `file.R:function`. A user's file starts from the working directory, a shipped one from `RIVALS`."""

    shipped: bool = False  # it then takes the option `components`, and has a conda environment

    @property
    def file(self) -> Path:
        name = self.target.rpartition(":")[0]
        return RIVALS / name if self.shipped else Path(name).expanduser().absolute()

    @property
    def function(self) -> RFunction:
        subject = self.title if self.shipped else f"estimator {self.target!r}"
        return RFunction(self.file, self.target.rpartition(":")[2], subject)

    @property
    def module(self) -> str:
        return "lrs.custom.r_fit"

    @property
    def environment(self) -> Path | None:
        """The conda environment file of a shipped rival. It provides `Rscript`, and no Python."""
        return self.file.with_name("environment.yaml") if self.shipped else None

    def load(self) -> EstimatorFunction:
        def estimate(rows: Array, settings: Settings, seed: SeedSequence, progress: Progress) -> Fit:
            self.check(settings)
            return (fit_rival if self.shipped else fit_own)(self.function, rows, settings, seed, progress)

        self.function.parameters()
        return estimate

    def source_hash(self) -> str:
        """A hash of the file and of the R code that calls it; not of what the file sources. Needs no R."""
        return self.function.source_hash()

    def versions(self) -> dict[str, str]:
        """The versions of R and of the packages on which a fit depends. Empty if they are not installed here."""
        return self.function.versions()

    def check_without_r(self, settings: Settings) -> None:
        """The part of `check` that can be done where R is not installed, as when conda will provide it."""
        self.function.source_hash()
        self.function.check_options(settings.options)
        if self.shipped and settings.options.get("components") is not None:
            check_components(settings.options["components"])

    def check(self, settings: Settings) -> None:
        """Raise `InputError` unless R, the function and its packages are there, and it takes `settings.options`."""
        self.check_without_r(settings)
        parameters, subject = self.function.parameters(), self.function.subject
        if not parameters:
            raise InputError(f"{subject} has no parameter, and needs one for the rows")
        known = [*parameters[1:], *(["components"] if self.shipped else [])]
        for name in settings.options:
            if name not in known and ("..." not in parameters or name == parameters[0]):
                advice = suggest(name, known) if known else "it takes the rows alone"
                raise InputError(f"{subject} has no option {name!r}; {advice}")
