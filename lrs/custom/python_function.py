"""A user's own function as an estimator, named as `module:function` or `file.py:function`.

It is called as `function(rows, **options)`, where `rows` is n x q, of known mean zero, and standardised if that was
asked for. If it has a parameter named `seed` it also gets an integer below 2^32. It returns a q x q covariance matrix,
a dict of the parts that README.md lists, or a `Fit` if it has a decomposition to report.
"""

import inspect
from annotationlib import Format
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from lrs.core.entry import Estimator
from lrs.core.errors import InputError
from lrs.core.fit import EstimatorFunction, Fit
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.custom.returned import as_fit
from lrs.custom.user_functions import find_function, function_hash


class CustomEstimator(Estimator):
    """Every method imports the user's code. A relative file name starts from the working directory."""

    def load(self) -> EstimatorFunction:
        return partial(self._estimate, self._find()[1])

    def check(self, settings: Settings) -> None:
        """Raise `InputError` unless the function exists and accepts `settings.options`. Does not call it."""
        self._keywords(self._find()[1], settings, 0)

    def source_hash(self) -> str:
        """A hash of the named file or module and of the one that defines the function; not of what they import."""
        return function_hash(*self._find())

    def _find(self) -> tuple[ModuleType, Callable[..., Any]]:
        return find_function(self.target, "estimator")

    def _keywords(self, function: Callable[..., Any], settings: Settings, seed: int) -> dict[str, Any]:
        try:  # an annotation may name a type that is imported only under TYPE_CHECKING
            signature = inspect.signature(function, annotation_format=Format.FORWARDREF)
        except ValueError:  # compiled functions may not show one
            return settings.options
        keywords = ({"seed": seed} if "seed" in signature.parameters else {}) | settings.options
        try:
            signature.bind(None, **keywords)
        except TypeError as error:
            raise InputError(f"estimator {self.target!r} cannot take the rows and these options: {error}") from None
        return keywords

    def _estimate(
        self,
        function: Callable[..., Any],
        rows: Array,
        settings: Settings,
        seed: np.random.SeedSequence,
        progress: Progress,
    ) -> Fit:
        returned = function(rows.copy(), **self._keywords(function, settings, int(seed.generate_state(1)[0])))
        result = as_fit(returned, f"the result of {self.target!r}", rows.shape[1])
        progress(1.0)
        return result
