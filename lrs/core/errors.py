"""The error and the warning that users are meant to read."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

lazy from numpy.linalg import LinAlgError

# SciPy and numpy report some numerical failures as a plain ValueError or RuntimeError.
_NUMERICAL = re.compile(r"singular|positive.definite|converge|\b(nans?|infs?)\b", re.IGNORECASE)


class InputError(ValueError):
    """Data, settings or a stored file that cannot be used. The message is one line and names the cause."""


class NumericalError(InputError):
    """A computation that broke down on these data."""


class FitWarning(UserWarning):
    """A fit that finished but should be read with care."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of an error message: the nearest valid word, or all of them if none is near."""
    choices = sorted(valid)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"


@contextmanager
def explaining_numerical_errors(what: str, ours: bool = True) -> Iterator[None]:
    """Turn a failed factorisation, an overflow and their kin into a `NumericalError` that names `what` was at work.

    In code that is not `ours`, only the first is turned: the others may be its author's bugs, who needs the traceback.
    """
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, ValueError, RuntimeError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        akin = isinstance(error, ArithmeticError) or _NUMERICAL.search(cause)
        if not (isinstance(error, LinAlgError) or (ours and akin)):
            raise
        raise NumericalError(
            f"{what} broke down numerically ({cause}); look for rows or columns that repeat others and for extreme "
            "values, or use another method"
        ) from error
