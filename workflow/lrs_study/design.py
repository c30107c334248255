"""The validated description of a study: what is simulated, read and fitted, and with which seeds."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from lrs.core.entry import Estimator
from lrs.core.fit import Fit
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings

JOINT_METHOD = "bayes-latent"  # the sampler that can fit several groups at once


def derive_seed(*identity: str | int) -> int:
    """Return 128 bits of entropy for a `SeedSequence`.

    They depend only on `identity`, the names that identify a job.
    """
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:16])


@dataclass(frozen=True)
class EstimatorSpec:
    """An estimator under a label, with its settings."""

    label: str
    method: str
    settings: Settings
    path_suffix: str = ""  # the directories of the swept settings that it follows, such as /fdr=0.05
    conda: str | None = None  # the file of its own environment
    title: str | None = field(default=None, compare=False)

    @property
    def estimator(self) -> Estimator:
        return find_estimator(self.method)


def filter_samplers(estimators: dict[str, EstimatorSpec]) -> dict[str, EstimatorSpec]:
    """Return those of `estimators`, by label, that are MCMC samplers."""
    return {label: spec for label, spec in estimators.items() if spec.estimator.sampler}


@dataclass(frozen=True)
class Cell:
    """A scenario at one q and n, and at one point of its sweep. Its replicates are numbered from 1.

    Cells that differ only in a swept setting share their data, and the fits of the estimators that ignore it.
    """

    scenario: str
    q: int
    n: int
    seed: int
    replicates: int
    recipe: dict[str, Any]  # low_rank, residual, distribution, shuffle, and any gaps and outliers, as built-in types
    estimators: dict[str, EstimatorSpec]
    on_failure: str = "stop"
    swept: dict[str, str | float] = field(default_factory=dict)  # the value of each swept key, as tables show it
    path_suffix: str = ""  # the directories of the swept keys that change the data, such as /gaps.share=0.1
    graph: Literal["covariance", "precision"] | None = None  # one truth for every estimator's pairs
    sweep_metrics: tuple[str, ...] = ()  # the panels of the sweep's figure, if not the default

    @property
    def key(self) -> str:
        """The scenario, the swept keys that change the data, q and n, as a relative path."""
        return f"{self.scenario}{self.path_suffix}/q{self.q}_n{self.n}"

    @property
    def name(self) -> str:
        """`key` followed by the swept settings, which distinguish cells that share their data."""
        segments = {segment for spec in self.estimators.values() for segment in spec.path_suffix.split("/")[1:]}
        return "/".join([self.key, *sorted(segments)])

    @property
    def replicate_numbers(self) -> range:
        return range(1, self.replicates + 1)

    @property
    def estimator_directories(self) -> list[str]:
        """The label of each estimator, followed by the swept settings that it follows."""
        return [spec.label + spec.path_suffix for spec in self.estimators.values()]

    def select_samplers(self) -> Cell:
        """Return the cell with only the estimators whose fits have traces. A fit of group differences has none."""
        return replace(self, estimators={} if "groups" in self.recipe else filter_samplers(self.estimators))

    def to_dict(self) -> dict[str, Any]:
        """Return the cell as built-in types, without the values that cannot change a score."""
        estimators = [
            [spec.label, spec.method, spec.estimator.used(spec.settings), spec.path_suffix]
            for spec in self.estimators.values()
        ]
        return vars(self) | {"estimators": estimators, "swept": list(self.swept.items()), "sweep_metrics": ()}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Cell:
        """Return the cell for which `to_dict` gave `values`."""
        estimators = {
            label: EstimatorSpec(label, method, Settings(**settings), path_suffix)
            for label, method, settings, path_suffix in values["estimators"]
        }
        return replace(cls(**values), estimators=estimators, swept=dict(values["swept"]))

    def _derive_seed(self, *purpose: str | int) -> int:
        """Return the seed for `purpose`. No swept value enters it, so the points of a sweep share random numbers."""
        q, n = (size if size in self.swept else getattr(self, size) for size in ("q", "n"))
        return derive_seed(self.seed, "scenario", self.scenario, q, n, *purpose)

    def get_data_seed(self, replicate: int) -> int:
        """Return the seed of the truth and the rows of `replicate`."""
        return self._derive_seed(replicate)

    def get_fit_seed(self, label: str, replicate: int) -> int:
        """Return the seed of the estimator `label` on `replicate`."""
        return self._derive_seed(replicate, label)


@dataclass(frozen=True)
class SplitSpec:
    """Repeated splits of a data set into training rows and test rows, and the estimators that are scored on them."""

    n: tuple[int, ...]  # the numbers of training rows
    q: int | None  # the maximum number of variables of a split
    count: int
    ordered: bool  # the rows are a time series
    portfolio: bool  # the variables are returns, so the variance of a portfolio means something
    estimators: dict[str, EstimatorSpec]

    def get_options(self, n: int) -> dict[str, Any]:
        """Return the keywords of `score_splits` for `n` training rows."""
        return {"n": n, "q": self.q, "splits": self.count, "ordered": self.ordered}


@dataclass(frozen=True)
class DatasetSpec:
    """A file of data, and what is done with it."""

    name: str
    path: str | None  # None if the data set has a `source`
    source: str | None  # the name of a public data set, which a job downloads
    shipped: bool  # one of the workflow's files, so that `path` is relative to `location.ROOT`
    options: dict[str, Any]  # the reader's, where they differ from its defaults
    seed: int
    replicates: int
    estimators: dict[str, EstimatorSpec]
    refit_from: str | None  # the label of the fit from which data are simulated, for all `estimators` to refit
    compare: dict[str, EstimatorSpec]
    compare_options: dict[str, Any]
    held_out: dict[str, EstimatorSpec]
    splits: SplitSpec | None = None
    truth: str | None = None  # a file of known pairs
    has_source_truth: bool = False  # the known pairs are downloaded with `source`
    hidden_factors: dict[str, Any] | None = None  # the keywords of `add_hidden_factors`
    replicate_of: str | None = None  # each draw of hidden factors is a data set; this is the name that they share
    samples: str | None = None  # a file of the rows' annotations
    adjust: tuple[str, ...] = ()  # the annotations that are covariates
    groups: str | None = None  # the annotation whose groups are compared
    group_estimator: EstimatorSpec | None = None  # the sampler that compares them

    @property
    def refit_numbers(self) -> range:
        """The numbers of the replicates that are drawn from the fit `refit_from`."""
        return range(1, self.replicates + 1 if self.refit_from else 1)

    def get_estimators(self, kind: str) -> dict[str, EstimatorSpec]:
        """Return the estimators, by label, of one `kind`: estimators, held_out, compare, splits or compare_groups."""
        return {
            "estimators": self.estimators,
            "held_out": self.held_out,
            "compare": self.compare,
            "splits": self.splits.estimators if self.splits else {},
            "compare_groups": {JOINT_METHOD: self.group_estimator} if self.group_estimator else {},
        }[kind]

    def get_seeded_hidden_factors(self) -> dict[str, Any] | None:
        """Return `hidden_factors` with their `seed`, or None."""
        return self.hidden_factors and self.hidden_factors | {"seed": self.get_seed("hidden_factors")}

    def get_seed(self, *purpose: str | int) -> int:
        """Return the seed of the job on this data set that `purpose` identifies."""
        return derive_seed(self.seed, "dataset", self.name, *purpose)


@dataclass(frozen=True)
class CustomTableSpec:
    """An entry of `tables` in config. Empty `estimators` selects all that its scenarios have."""

    metrics: tuple[str, ...]
    scenarios: tuple[str, ...]
    estimators: tuple[str, ...]
    caption: str


@dataclass(frozen=True)
class Study:
    """Everything that one config asks for."""

    name: str
    seed: int
    replicates: int
    cells: tuple[Cell, ...]
    datasets: dict[str, DatasetSpec]
    config: dict[str, Any]  # after merging
    tables: dict[str, CustomTableSpec] = field(default_factory=dict)
    titles: dict[str, dict[str, str]] = field(default_factory=dict)  # see tables/titles.py


class Replicate(NamedTuple):
    """One replicate of a cell: its truth, if loaded, and by label each fit or the message of its failure."""

    number: int
    truth: Any
    fits: dict[str, Fit]
    failures: dict[str, str]
