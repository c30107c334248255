"""The kinds of each part of a scenario: their keys, and whether they give a covariance at a given q."""

import json
from functools import cache
from math import isqrt
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from lrs.core.errors import InputError, suggest
from lrs.core.matrices import is_positive_definite
from lrs.core.settings import Count, Number, Positive
from lrs.core.types import Array
from lrs_study.config.merging import drop_nulls
from lrs_study.config.validation import StrictModel, parse_strictly, require_mapping
from lrs_study.simulation.structures import RESIDUAL, ROUNDING_TOLERANCE, build_part
from lrs_study.simulation.truth import MAX_DENSE_Q, is_sparse_positive_definite
from lrs_study.simulation.user_parts import read_matrix

# Lets a single value stand for a list of one.
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
PositiveCount = Annotated[Count, Field(ge=1)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Fraction = Annotated[Number, Field(ge=0, le=1)]


def _validate_scale(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValueError:
        raise ValueError("expected a positive number, q, q/n, or a positive number for each q") from None


class Part(StrictModel):
    kind: str

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        """Return the part as built-in types at `q` and `n`, or raise `InputError` if it does not fit them."""
        return self.model_dump(mode="json")


class FactorPart(Part):
    variances: Annotated[list[Positive], ONE_OR_MORE, Field(min_length=1)]
    scale: Annotated[Positive | Literal["q", "q/n"] | dict[Count, Positive], WrapValidator(_validate_scale)] = 1.0

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        if len(self.variances) >= q:
            raise InputError(f"variances: {len(self.variances)} factors are too many for q = {q}")
        if isinstance(self.scale, dict):
            if q not in self.scale:
                raise InputError(f"scale has no value for q = {q}")
            scale = self.scale[q]
        else:
            scale = {"q": q, "q/n": q / n}[self.scale] if isinstance(self.scale, str) else self.scale
        return {"kind": self.kind, "variances": [variance * scale for variance in self.variances]}


class ConstantPart(Part):
    value: Positive
    negative: Fraction = 0.0


class MatrixFile(Part):
    path: str

    def matrix(self, q: int) -> Array:
        """Return the matrix in the file, which must be `q` x `q`."""
        if q > MAX_DENSE_Q:
            raise InputError(
                f"a q x q matrix from a file is too large above {MAX_DENSE_Q:,} variables; use another kind"
            )
        matrix = read_matrix(self.path)
        if len(matrix) != q:
            raise InputError(f"path: {self.path} is {len(matrix)} x {len(matrix)}, but q = {q}")
        return matrix


class LowRankFile(MatrixFile):
    tolerance: Annotated[Positive, Field(lt=1)] = 1e-5

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        values = np.linalg.eigvalsh(self.matrix(q))
        if values[0] < -self.tolerance * values[-1]:
            raise InputError(
                f"path: {self.path} is not positive semidefinite (its eigenvalues run from {values[0]:.3g} to "
                f"{values[-1]:.3g}); if rounding is the cause, raise tolerance"
            )
        return super().resolve(q, n)


class ResidualFile(MatrixFile):
    def resolve(self, q: int, n: int) -> dict[str, Any]:
        if not is_positive_definite(self.matrix(q), ROUNDING_TOLERANCE):
            raise InputError(f"path: {self.path} is not positive definite")
        return super().resolve(q, n)


@cache  # the cells of a scenario often have the same residual
def _is_covariance(part: str, q: int) -> bool:
    """Return whether the residual that the JSON text `part` describes is positive definite at `q`."""
    residual = build_part(RESIDUAL, json.loads(part), q, np.random.default_rng(0))
    if q > MAX_DENSE_Q or (q > 300 and residual.pairs.size < 20 * q):
        return is_sparse_positive_definite(residual.matrix(), ROUNDING_TOLERANCE)
    try:
        return is_positive_definite(residual.covariance, ROUNDING_TOLERANCE)
    except np.linalg.LinAlgError:
        return False


class ResidualPart(Part):
    """A residual that is positive definite only while the key that `strength` names is small enough."""

    strength: ClassVar[str] = "correlation"
    always_definite: ClassVar[bool] = False  # then only its size is checked

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        return self.resolve_and_validate(q, self.strength)

    def resolve_and_validate(self, q: int, strength: str, **resolved: Any) -> dict[str, Any]:
        """Return the part updated by `resolved`. If it is not positive definite at `q`, blame the key `strength`."""
        part = self.model_dump(mode="json", exclude_none=True) | resolved
        if (q > MAX_DENSE_Q or not self.always_definite) and not _is_covariance(json.dumps(part), q):
            raise InputError(f"{strength} = {part[strength]}: the covariance is not positive definite at q = {q}")
        return part


class Blocks(ResidualPart):
    size: PositiveCount
    correlation: Number

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        if q % self.size:
            raise InputError(f"size = {self.size} does not divide q = {q}")
        return super().resolve(q, n)


class Banded(ResidualPart):
    strength = "correlations"
    correlations: Annotated[list[Number], ONE_OR_MORE, Field(min_length=1)]


class Autoregression(ResidualPart):
    correlation: Correlation


class GraphPart(ResidualPart):
    strength = "weight"
    weight: Number


class GridPart(GraphPart):
    rows: PositiveCount | None = None  # as near to a square as q allows
    negative: Fraction | None = None

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        rows = self.rows or max(rows for rows in range(1, isqrt(q) + 1) if q % rows == 0)
        if q % rows:
            raise InputError(f"rows = {rows} does not divide q = {q}")
        if self.negative:  # mixed signs never lower the least eigenvalue, so this holds for every replicate
            self.resolve_and_validate(q, "weight", rows=rows, negative=0.0)
        return self.resolve_and_validate(q, "weight", rows=rows)


class CliqueRing(GraphPart):
    size: Annotated[Count, Field(ge=2)]

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        if q % (self.size - 1) or q < 3 * (self.size - 1):
            raise InputError(
                f"size = {self.size}: a ring of three or more such cliques needs q to be a multiple of "
                f"{self.size - 1} and at least {3 * (self.size - 1)}, but q = {q}"
            )
        return super().resolve(q, n)


class EdgeList(GraphPart):
    edges: list[tuple[Count, Count]]

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        for edge in self.edges:
            if not 1 <= min(edge) < max(edge) <= q:
                raise InputError(f"edges: {list(edge)} is not a pair of different variables from 1 to q = {q}")
        return self.resolve_and_validate(q, "weight", edges=sorted(map(sorted, self.edges)))


class RandomGraph(GraphPart):
    always_definite = True
    probability: Fraction
    negative: Fraction | None = None


class RandomWeights(GraphPart):
    always_definite = True
    weight: Annotated[Number, Field(ge=0, le=0.999)] = 0.9


class ScaleFree(RandomWeights):
    links: PositiveCount = 2

    def resolve(self, q: int, n: int) -> dict[str, Any]:
        if self.links >= q:
            raise InputError(f"links = {self.links} must be less than q = {q}")
        return super().resolve(q, n)


class Clustered(RandomWeights):
    size: PositiveCount = 20
    probability: Fraction = 0.2


class RandomDag(RandomWeights):
    parents: Annotated[Number, Field(ge=0, le=10)] = 1.2


class Student(Part):
    df: Annotated[Number, Field(gt=2)]


KINDS: dict[str, dict[str, type[Part]]] = {
    "low_rank": {
        "none": Part,
        "orthonormal": FactorPart,
        "constant": ConstantPart,
        "disjoint": FactorPart,
        "file": LowRankFile,
    },
    "residual": {
        "identity": Part,
        "blocks": Blocks,
        "banded": Banded,
        "ar1": Autoregression,
        "file": ResidualFile,
        "cycle": GraphPart,
        "grid": GridPart,
        "clique_ring": CliqueRing,
        "random_graph": RandomGraph,
        "edges": EdgeList,
        "scale_free": ScaleFree,
        "clustered": Clustered,
        "random_dag": RandomDag,
    },
    "distribution": {"gaussian": Part, "student_t": Student},
}


def parse_part(name: str, value: Any) -> Part:
    """Return the part `name` of a scenario. `value` is a mapping of its keys, or its kind alone."""
    values = {"kind": value} if isinstance(value, str) else drop_nulls(require_mapping(value))
    kinds = KINDS[name]
    if "kind" not in values:
        raise InputError(f"the key 'kind' is missing; choose from {', '.join(kinds)}")
    kind = str(values["kind"])
    if kind not in kinds:
        raise InputError(f"unknown kind {kind!r}; {suggest(kind, kinds)}")
    return parse_strictly(kinds[kind], values)


class MissingValueKeys(StrictModel):
    kind: Literal["random", "dropout", "censored"] = "random"
    share: Annotated[Number, Field(ge=0, lt=1)]


class OutlierKeys(StrictModel):
    share: Fraction
    scale: Annotated[Positive, Field(le=1e6)] = 5.0


CONTAMINATION: dict[str, type[StrictModel]] = {"gaps": MissingValueKeys, "outliers": OutlierKeys}


def parse_contamination(name: str, value: Any) -> dict[str, Any]:
    """Return `value`, a scenario's `gaps` or `outliers` according to `name`, as built-in types."""
    return parse_strictly(CONTAMINATION[name], value).model_dump(mode="json")


class GroupKeys(StrictModel):
    """The keys of a scenario's `groups`."""

    shares: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=5)] = (1.0, 1.0)
    changes: Count
    factor: Number = 0.0

    def resolve(self, n: int) -> dict[str, Any]:
        """Return the group sizes, `changes` and `factor` for a cell of `n` rows in total."""
        if self.factor == 1:
            raise InputError("factor = 1 changes no edge; for groups that do not differ, write `changes: 0`")
        ends = np.round(n * np.cumsum([0, *self.shares]) / sum(self.shares)).astype(int)
        return {"sizes": np.diff(ends).tolist(), "changes": self.changes, "factor": self.factor}
