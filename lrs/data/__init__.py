"""The one reader of users' data files. It loads on first use, so that importing `lrs.data.options` stays light."""

import os

lazy from lrs.core.types import Array
lazy from lrs.data.options import ReadOptions
lazy from lrs.data.reader import read, read_matrix
lazy from lrs.data.table import Dataset


def read_data(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    keep_gaps: bool = False,
    max_q: int | None = None,
) -> Dataset:
    """Read a table of numbers from a file, as `lrs fit` and the workflow do.

    Parameters
    ----------
    path : str or path
        A text table, a workbook, a Parquet or .npy file, or a GEO series matrix. The format is known from the content.
    options : ReadOptions, optional
        What to take from the file, and how to read one that is ambiguous.
    keep_gaps : bool, default False
        Whether a missing cell becomes NaN. Otherwise it is refused, as text and infinities always are.
    max_q : int, optional
        Refuse more variables than this, as early as possible. The default is the most that any method takes.

    Returns
    -------
    Dataset
        The n x q values, their names, and notes on whatever was left out or assumed.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mice.csv")
    ...     _ = path.write_text("mouse,weight,length\\nm1,21.5,8.1\\nm2,NA,7.6\\nm3,24.0,8.8\\n")
    ...     data = read_data(path, keep_gaps=True)
    >>> data.variables, data.values[1].tolist()
    (('weight', 'length'), [nan, 7.6])
    """
    return read(path, options, keep_gaps, max_q)


def read_numbers(path: str | os.PathLike[str], encoding: str | None = None) -> Array:
    """The numbers of a file, without its labels, where they are not samples and a column may be constant.

    The file may have any format that `read_data` takes. A cell that is not a finite number raises an `InputError`.
    """
    return read_matrix(path, encoding)
