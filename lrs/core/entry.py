"""All that others need to know of an estimator, without importing its code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal

from lrs.core.errors import InputError
from lrs.core.settings import Settings
lazy from lrs.core.fit import EstimatorFunction

# Recorded only where they are in force, so that a fit which does without them keeps its record.
_UNLESS_DEFAULT = ("missing", "impute", "margins", "rank", "cv_grid", "stored_draws")
_MAX_DRAWS_TIMES_Q = 80_000  # limits the default `max_draws`, since a draw costs more among more variables
_DISTRIBUTIONS = {"sklearn": "scikit-learn"}


@dataclass(frozen=True)
class Cost:
    """Seconds for one pass (an iteration of a chain, else the whole fit), and memory, on one core."""

    fixed: float
    per_q2: float
    per_q3: float
    per_nq2: float
    matrices: int  # q x q float64 arrays alive at once
    base_megabytes: int  # the interpreter and its libraries


@dataclass(frozen=True)
class LinearCost:
    """Seconds for one iteration of a chain that holds no q x q matrix, on one core."""

    fixed: float
    per_q: float
    per_nq: float
    per_factor: float  # and per variable
    base_megabytes: int
    per_score: float = 0.0  # of one factor in one row


@dataclass(frozen=True)
class Estimator:
    """An entry of the registry: where an estimator's code is, and what it takes, gives and costs."""

    target: str  # module:function
    title: str
    settings: tuple[str, ...]  # those that it reads
    sparse: Literal["covariance", "precision"] | None = None  # what `support` describes; None if it has no L + S form
    sampler: bool = False
    max_q: int = 5_000
    cost: Cost | LinearCost = Cost(0.2, 1e-5, 8e-8, 1e-9, 40, 150)  # a guess, for a user's own estimator
    defaults: Mapping[str, Any] = field(default_factory=dict, hash=False)  # where they are not those of `Settings`
    needs: tuple[str, ...] = ()  # modules of the `peers` extra
    evidence: bool = False  # its module has a `residual_prior`, so `lrs.compare` can find its marginal likelihood
    factored: bool = False  # it returns a `FactoredFit`, and holds no q x q matrix at large q
    takes_design: bool = False  # its function takes all n rows, and any covariates as `design`, and draws the mean
    names_findings: bool = False  # its module has a `with_names`, which finishes a fit once its variables are known
    kernels: tuple[str, ...] = ("column", "elementwise", "printed")  # the values of `kernel` that it records

    @property
    def module(self) -> str:
        return self.target.rpartition(":")[0]

    @property
    def modules(self) -> tuple[str, ...]:
        """The modules whose code a fit's fingerprint starts from."""
        return (self.module,)

    @property
    def identity(self) -> str:
        """What else in this entry can change a fit, for its fingerprint."""
        return repr((self.target, self.sampler, self.sparse, self.factored, self.takes_design))

    def extensions(self, settings: Settings, covariates: bool = False) -> tuple[str, ...] | None:
        """The lazily imported modules that a fit runs, for its fingerprint. None, for all, unless it is the paper's."""
        if not self.module.startswith("lrs.paper."):
            return None
        called = {
            "lrs.printed.elementwise": settings.kernel != "column",
            "lrs.printed.chain": settings.kernel == "printed",
            "lrs.printed.moves": settings.kernel == "printed",
            "lrs.missing.start": self.models_gaps(settings),
            "lrs.fitting.filling": settings.impute is not None,
            "lrs.fitting.ranks": settings.margins == "ranks",
            "lrs.fitting.design": covariates,
            "lrs.fitting.adjustment": covariates,
        }
        return tuple(module for module, is_called in called.items() if is_called)

    def load(self) -> EstimatorFunction:
        """Import the estimator's function."""
        loaded: EstimatorFunction = getattr(import_module(self.module), self.target.rpartition(":")[2])
        return loaded

    def check(self, settings: Settings) -> None:
        """Raise `InputError` if the estimator cannot run here. Does not import it."""
        for module in self.needs:
            if find_spec(module) is None:
                package = _DISTRIBUTIONS.get(module, module)
                raise InputError(f"{self.title} needs the `peers` extra; run `pip install {package}`")
        if self.used(settings).get("kernel") == "printed" and settings.rank_moves == "local" and settings.rank is None:
            raise InputError(
                "rank_moves 'local' needs births and deaths, which kernel 'printed' does not have; set `rank` to hold "
                "the rank, or use another kernel"
            )

    def check_rank(self, settings: Settings, n: int, q: int) -> None:
        """Raise `InputError` if the fixed rank would leave nothing of n rows of q variables for the sparse part."""
        most = min(q, n - settings.center) - 1
        if "rank" in self.settings and settings.rank is not None and settings.rank > most:
            raise InputError(f"rank {settings.rank} is too high: {n:,} rows of {q:,} variables allow at most {most:,}")

    def unread(self, settings: Settings) -> list[str]:
        """The settings that differ from their defaults, but that this estimator does not read."""
        return [key for key in settings.model_dump(exclude_defaults=True) if key not in (*self.settings, "threads")]

    def resolve(self, settings: Settings, q: int = 1) -> Settings:
        """Return `settings` with this estimator's defaults for `q` variables wherever the user gave no value."""
        unset = {key: value for key, value in self.defaults.items() if key not in settings.model_fields_set}
        if "max_draws" in unset:
            unset["max_draws"] = max(min(unset["max_draws"], _MAX_DRAWS_TIMES_Q // q), self.defaults["draws"])
        if "rank" in self.settings and (settings.rank or 0) > unset.get("max_rank", settings.max_rank):
            unset["max_rank"] = settings.rank  # only a default can be lower, since `Settings` refuses the rest
        if "draws" in settings.model_fields_set:
            unset.pop("max_draws", None)  # the user's `draws` is exact unless `max_draws` is given too
        elif "max_draws" in self.settings and settings.max_draws is not None and "draws" in unset:
            unset["draws"] = min(unset["draws"], settings.max_draws)
        return settings.model_copy(update=unset) if unset else settings

    def models_gaps(self, settings: Settings) -> bool:
        """Whether the estimator itself takes NaN under these settings."""
        return "missing" in self.settings and self.resolve(settings).missing == "model"

    def takes_gaps(self, settings: Settings) -> bool:
        """Whether a fit takes NaN, by modelling it or by the imputation that `impute` names."""
        return settings.impute is not None or self.models_gaps(settings)

    def used(self, settings: Settings) -> dict[str, Any]:
        """The settings that can change this estimator's result, as plain values."""
        values = self.resolve(settings).model_dump(include=set(self.settings) - {"threads"})
        for key in _UNLESS_DEFAULT:
            if key in values and values[key] == self.defaults.get(key, Settings.model_fields[key].default):
                del values[key]
        if values.get("max_draws") is None:
            values.pop("max_draws", None)  # the recorded `draws` implies it
        if values.get("kernel") not in self.kernels:
            values.pop("kernel", None)
        return values


@dataclass(frozen=True, kw_only=True)
class BySize(Estimator):
    """An entry that stands for one of two others: the first up to `limit` variables, and the second beyond."""

    choices: Mapping[str, Estimator] = field(hash=False)
    limit: int

    def choose(self, q: int) -> str:
        """The name of the estimator that fits q variables."""
        small, large = self.choices
        return small if q <= self.limit else large

    @property
    def modules(self) -> tuple[str, ...]:
        return tuple(choice.module for choice in self.choices.values())

    @property
    def identity(self) -> str:
        return repr((self.limit, [(choice.identity, choice.defaults) for choice in self.choices.values()]))

    def load(self) -> EstimatorFunction:
        functions = {name: choice.load() for name, choice in self.choices.items()}

        def fit(rows: Any, settings: Settings, *arguments: Any, **keywords: Any) -> Any:
            name = self.choose(rows.shape[1])
            return functions[name](rows, self.choices[name].resolve(settings, rows.shape[1]), *arguments, **keywords)

        return fit

    def used(self, settings: Settings) -> dict[str, Any]:
        """As for any entry, but without the settings that were left to defaults on which the two differ."""
        small, large = (choice.used(settings) for choice in self.choices.values())
        values = {key: value for key, value in small.items() if key in large and large[key] == value}
        if "max_draws" in settings.model_fields_set:  # only the first choice reads it
            values["max_draws"] = settings.max_draws
        return values
