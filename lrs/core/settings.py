"""Every setting of every estimator, with the paper's values as defaults."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from lrs.core.errors import InputError, suggest


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Count = Annotated[int, BeforeValidator(_refuse_boolean), Field(ge=0)]
Number = Annotated[float, BeforeValidator(_refuse_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]


class Settings(BaseModel):
    """Settings of a fit. Symbols are the paper's; `None` is a default that depends on q or on the estimator."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    center: bool = True
    standardize: bool = True
    missing: Literal["refuse", "model"] = "refuse"  # what a sampler does with NaN
    impute: Literal["mean", "iterative"] | None = None  # fill missing values first, and fit as if none were
    margins: Literal["gaussian", "ranks"] = "gaussian"  # "ranks" fits each variable's normal scores
    threads: Annotated[Count, Field(ge=1, le=1_024)] = 1  # never changes a result

    draws: Annotated[Count, Field(ge=1, le=10_000_000)] = 10_000
    max_draws: Annotated[Count, Field(ge=1, le=10_000_000)] | None = None  # chains that disagree run on, up to this
    stored_draws: Count | None = None  # over all chains: 200, or as many as fit in 100 MB
    burn_in: Count = 5_000
    chains: Annotated[Count, Field(ge=1, le=100)] = 1
    max_rank: Count = 10  # r; at most q - 1 is used
    rank: Count | None = None  # a fixed number of factors
    start_rank: Count | None = None  # chosen from the data
    rank_moves: Literal["auto", "free", "local"] = "auto"
    fdr: Annotated[Number, Field(ge=0, lt=1)] = 0.2
    kernel: Literal["column", "elementwise", "printed"] = "column"

    a_tau: Positive = 1.0
    b_tau: Positive = 1.0
    a_pi: Positive | None = None  # 1 / q
    b_pi: Positive | None = None  # 1 - 1 / q
    a_p: Positive = 1.0
    b_p: Positive | None = None  # r

    a_lambda: Positive = 1.0
    b_lambda: Positive = 1.0
    a_rho: Positive | None = None  # 0.5 for the covariance, 1 for the precision
    b_rho: Positive | None = None  # 0.5 for the covariance, q for the precision

    hiw_delta: Positive = 3.0
    hiw_phi: Positive = 1.0  # Phi = hiw_phi I
    xi_max: Annotated[Positive, Field(le=20)] = 5.0
    graph_moves: Annotated[Count, Field(ge=1)] | None = None  # a quarter of the pairs, and at least 400

    folds: Annotated[Count, Field(ge=2)] = 5
    cv_loss: Literal["frobenius", "likelihood"] = "frobenius"
    cv_grid: Literal["fine", "coarse"] = "fine"

    options: dict[str, Any] = Field(default_factory=dict)  # keyword arguments of a user's own estimator

    @model_validator(mode="after")
    def _ranks_agree(self) -> Settings:
        if self.rank is not None and "max_rank" in self.model_fields_set and self.rank > self.max_rank:
            raise ValueError(f"rank {self.rank} is above max_rank {self.max_rank}")
        if self.rank is not None and self.start_rank not in (None, self.rank):
            raise ValueError(f"start_rank {self.start_rank} differs from the fixed rank {self.rank}; give one of them")
        if self.rank is None and self.start_rank is not None and self.start_rank > self.max_rank:
            raise ValueError(f"start_rank {self.start_rank} is above max_rank {self.max_rank}")
        return self

    @model_validator(mode="after")
    def _validate_max_draws(self) -> Settings:
        if self.max_draws is not None and "draws" in self.model_fields_set and self.max_draws < self.draws:
            raise ValueError(f"max_draws {self.max_draws} is below draws {self.draws}")
        return self


def first_fault(error: ValidationError, values: Mapping[str, Any]) -> InputError:
    """The first thing wrong with `values`, in one line that names its key."""
    fault = error.errors()[0]
    message = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:
        return InputError(message)
    key = str(fault["loc"][0])
    if key not in values:
        return InputError(f"the key {key!r} is missing")
    return InputError(f"{key} = {values[key]!r}: {message[0].lower()}{message[1:]}")


def parse_settings(values: dict[str, Any]) -> Settings:
    """Validate settings; the first fault becomes a one-line `InputError`."""
    for key in values:
        if key not in Settings.model_fields:
            raise InputError(f"unknown setting {key!r}; {suggest(key, Settings.model_fields)}")
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise first_fault(error, values) from None
