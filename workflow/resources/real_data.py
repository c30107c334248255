"""Make the data sets of the real-data study from the packages that publish them. README.md gives credits and terms."""

import argparse
import hashlib
import io
import lzma
import shutil
import struct
import subprocess
import sys
import tarfile
import urllib.request
import warnings
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from lrs.core.errors import InputError, suggest
from lrs.core.files import atomic_path

DIGITS = "%.6g"  # as the files hold the values
LARGEST_RETURN = 0.35  # prices are not adjusted for splits
BVAR = "https://raw.githubusercontent.com/nk027/bvar/6919c2fbea6625c8c870a71a35f7b376a0a95474"
FRED_TRANSFORMS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "none": lambda series: series,
    "1st-diff": lambda series: series.diff(),
    "2nd-diff": lambda series: series.diff().diff(),
    "log": lambda series: np.log(series),
    "log-diff": lambda series: np.log(series).diff(),
    "log-2nd-diff": lambda series: np.log(series).diff().diff(),
    "pct-ch-diff": lambda series: (series / series.shift() - 1).diff(),
}


@dataclass(frozen=True)
class Sources:
    """Gets the files of a package."""

    debs: Path | None  # a directory of .deb files; without one, apt-get downloads them
    scratch: Path

    def read_r_data(self, package: str, name: str) -> bytes:
        """Return the file `name` in the `data` directory of the R `package` that Debian distributes."""
        directory = self.debs or self.scratch
        if self.debs is None and not any(directory.glob(f"{package}_*.deb")):
            _run_command("apt-get", "download", package, directory=directory)
        deb = max(directory.glob(f"{package}_*.deb"), default=None)
        if deb is None:
            raise InputError(f"{directory} holds no {package}_*.deb; get it with `apt-get download {package}`")
        with tarfile.open(
            fileobj=io.BytesIO(_run_command("dpkg-deb", "--fsys-tarfile", deb.name, directory=directory))
        ) as archive:
            for member in archive:
                if member.name.endswith(f"/data/{name}") and (file := archive.extractfile(member)):
                    return file.read()
        raise InputError(f"{deb} holds no data/{name}; use the version that the credit names")

    def download_bvar_file(self, path: str) -> bytes:
        """Return the file at `path` in the R package BVAR, which Debian does not distribute."""
        return self.download(f"{BVAR}/{path}")

    def download(self, url: str) -> bytes:
        """Return the content at `url`."""
        try:
            with urllib.request.urlopen(url, timeout=60) as response:
                return bytes(response.read())
        except OSError as error:
            raise InputError(f"could not download {url} ({error}); check the network") from None

    def read_wheel_file(self, package: str, version: str, path: str) -> bytes:
        """Return the file at `path` in `version` of the Python `package`, which pip downloads and does not install."""
        _run_command(
            "pip", "download", "--no-deps", "--only-binary=:all:", f"{package}=={version}", directory=self.scratch
        )
        with zipfile.ZipFile(next(self.scratch.glob(f"{package}-{version}-*.whl"))) as wheel:
            return wheel.read(path)


def _run_command(*command: str, directory: Path) -> bytes:
    if shutil.which(command[0]) is None:
        raise InputError(f"{command[0]} is not installed; run this script on Debian 12, for example in a container")
    process = subprocess.run(command, cwd=directory, capture_output=True, check=False)
    if process.returncode:
        raise InputError(f"`{' '.join(command)}` failed: {' '.join(process.stderr.decode(errors='replace').split())}")
    return process.stdout


def read_r(content: bytes, extension: str = ".rda") -> Any:
    """Return the objects in the `content` of an .rda file by name, or the one object of an .rds file."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # R classes that have no counterpart are read as plain values
        parsed = rdata.parser.parse_data(content, extension=extension)
        # A data frame stays a dictionary of columns, because a column of gasoline is a whole matrix.
        return rdata.conversion.convert(parsed, constructor_dict={}, default_encoding="ascii")


def read_lazy_data(sources: Sources, package: str, name: str) -> Any:
    """Return the object `name` from `package`'s lazy-load database, whose chunks are a length and a zlib stream."""
    start, length = read_r(sources.read_r_data(package, "Rdata.rdx"), ".rds")["variables"][name]
    return read_r(zlib.decompress(sources.read_r_data(package, "Rdata.rdb")[start + 4 : start + length]), ".rds")


def _to_float_frame(columns: dict[str, Any]) -> pd.DataFrame:
    """Return `columns` as floats, with NaN where R's integer columns are masked."""
    return pd.DataFrame({str(name): np.ma.filled(column.astype(float), np.nan) for name, column in columns.items()})


def load_stocks(sources: Sources) -> pd.DataFrame:
    """Daily log returns, with those that look like a split set to zero."""
    stored = read_r(sources.read_r_data("r-cran-huge", "stockdata.rda"))["stockdata"]
    returns = np.diff(np.log(np.asarray(stored["data"])), axis=0)
    tickers = np.ravel(stored["info"], order="F")[: returns.shape[1]]
    return pd.DataFrame(np.where(np.abs(returns) > LARGEST_RETURN, 0.0, returns), columns=tickers)


def load_fredmd(sources: Sources, gaps: bool) -> pd.DataFrame:
    """Return each monthly series under its stationarity transformation; with `gaps`, also the incomplete ones."""
    levels = _to_float_frame(read_r(sources.download_bvar_file("data/fred_md.rda"))["fred_md"])
    codes = pd.read_csv(io.BytesIO(sources.download_bvar_file("inst/fred_trans.csv")), index_col="variable")[
        "fred_md"
    ].dropna()
    # BVAR leaves a series without a code as it is. Second differences use up the first two months.
    table = levels.apply(lambda series: FRED_TRANSFORMS[codes.get(series.name, "none")](series)).iloc[2:]
    return table if gaps else table.dropna(axis="columns")


def load_leukemia(sources: Sources) -> pd.DataFrame:
    """Return the expression matrix. `rdata` cannot parse the object around it, so it is found by type and length."""
    probes, patients = 12_625, 128
    stream = io.BytesIO(content := lzma.decompress(sources.read_r_data("r-bioc-all", "ALL.rda")))
    stream.seek(content.index(struct.pack(">Bi", 14, probes * patients)) + 5)  # 14 marks a vector of doubles
    values = np.frombuffer(stream.read(8 * probes * patients), ">f8").astype(float)
    stream.seek(content.index(struct.pack(">Bi", 16, probes), stream.tell()) + 5)  # and 16 one of strings
    names = [stream.read(struct.unpack(">ii", stream.read(8))[1]).decode() for _ in range(probes)]
    return pd.DataFrame(values.reshape(patients, probes), columns=names)


def load_metabolites(sources: Sources, name: str) -> pd.DataFrame:
    """The matrix of this name, turned so that the time points are rows."""
    return read_r(sources.read_r_data("r-bioc-pcamethods", f"{name}.RData"))[name].to_pandas().T


def load_bfi(sources: Sources, gaps: bool) -> pd.DataFrame:
    """The 25 personality items, without the columns that describe the respondent."""
    items = _to_float_frame(read_lazy_data(sources, "r-cran-psych", "bfi")).iloc[:, :25]
    return items if gaps else items.dropna()


def load_gasoline(sources: Sources) -> pd.DataFrame:
    """The spectra, with columns named after their wavelengths."""
    spectra = np.asarray(read_lazy_data(sources, "r-cran-pls", "gasoline")["NIR"])
    return pd.DataFrame(spectra, columns=[f"nm{wavelength}" for wavelength in range(900, 1701, 2)])


def load_breast(sources: Sources) -> pd.DataFrame:
    """The logarithms of the 30 measurements, some of which are zero."""
    from sklearn.datasets import load_breast_cancer

    return np.log(load_breast_cancer(as_frame=True).data + 0.001).rename(columns=lambda name: name.replace(" ", "_"))


@dataclass(frozen=True)
class PublicDataset:
    """How to make a data set, whom to credit, and the `checksum` that it must have."""

    make: Callable[[Sources], pd.DataFrame]
    credit: str
    checksum: str
    truth: PublicDataset | None = None  # the table of its known pairs


_STOCKS = "Yahoo Finance, through huge 1.3.5 by Jiang, Fei, Liu, Roeder, Lafferty, Wasserman, Li and Zhao; GPL-2"
_FRED = (
    "McCracken and Ng (2016) and the Federal Reserve Bank of St. Louis, through BVAR 1.0.5 by Kuschnig and Vashold; "
    "modified ODC-BY 1.0"
)
_LEUKEMIA = "the Ritz Laboratory at the DFCI, through ALL 1.40.0 by Xiaochun Li; Artistic-2.0"
_METABOLITES = (
    "Scholz, Kaplan, Guy, Kopka and Selbig (2005), through pcaMethods 1.90.0 by Stacklies, Redestig and Wright; "
    "GPL-3 or later"
)
_BFI = "Revelle, Wilt and Rosenthal (2010), with items by Goldberg (1999), through psych 2.2.9; GPL-2 or later"
_GASOLINE = "Kalivas (1997), through pls 2.8-1 by Liland, Mevik and others; GPL-2"
_BREAST = "Wolberg, Street and Mangasarian, through scikit-learn; BSD-3-Clause"

DATASETS = {
    "stocks": PublicDataset(load_stocks, _STOCKS, "dbfb05d07cecfb24"),
    "fredmd": PublicDataset(partial(load_fredmd, gaps=False), _FRED, "cc014be721faa8b8"),
    "fredmd_gaps": PublicDataset(partial(load_fredmd, gaps=True), _FRED, "5eeb00d152da8a79"),
    "leukemia": PublicDataset(load_leukemia, _LEUKEMIA, "a305321ab4dbea32"),
    "metabolites": PublicDataset(
        partial(load_metabolites, name="metaboliteDataComplete"), _METABOLITES, "11a2ee224d181956"
    ),
    "metabolites_gaps": PublicDataset(
        partial(load_metabolites, name="metaboliteData"), _METABOLITES, "734cc53d1a783a70"
    ),
    "bfi": PublicDataset(partial(load_bfi, gaps=False), _BFI, "86dbba00513f549d"),
    "bfi_gaps": PublicDataset(partial(load_bfi, gaps=True), _BFI, "9703cc4ff9869448"),
    "gasoline": PublicDataset(load_gasoline, _GASOLINE, "0de56877c94e5977"),
    "breast": PublicDataset(load_breast, _BREAST, "d685c84adeca6391"),
}


def compute_checksum(path: Path) -> str:
    """Return a SHA-256 prefix of the shape and values at `path`, which ignores compression and the header."""
    try:
        values = pd.read_csv(path, dtype=float).to_numpy()
    except ValueError, OSError, EOFError, zlib.error:
        raise InputError(f"{path} is not a compressed table of numbers; delete it and run this again") from None
    # Single precision keeps all six digits. Below 1e-12 there is only the rounding error of a difference.
    numbers = np.nan_to_num(np.where(np.abs(values) < 1e-12, 0.0, values), nan=1e30).astype("<f4")
    return hashlib.sha256(repr(values.shape).encode() + numbers.tobytes()).hexdigest()[:16]


def compute_pairs_checksum(path: Path) -> str:
    """Return a SHA-256 prefix of the pairs of names at `path`, which ignores their order and quotes."""
    try:
        pairs = sorted(sorted(pair) for pair in pd.read_csv(path, dtype=str, keep_default_na=False).to_numpy())
    except ValueError, OSError:
        raise InputError(f"{path} is not a table of pairs; delete it and run this again") from None
    return hashlib.sha256(repr(pairs).encode()).hexdigest()[:16]


def _provide_file(target: Path, dataset: PublicDataset, sources: Sources, hash_file: Callable[[Path], str]) -> None:
    if target.exists():
        if hash_file(target) != dataset.checksum:
            raise InputError(f"{target} does not hold the published values; delete it and run this again")
        return
    message = f"the package does not hold the published values; use the version in this credit: {dataset.credit}"
    try:
        table = dataset.make(sources)
    except InputError:
        raise
    except KeyError, ValueError, NotImplementedError, lzma.LZMAError, zlib.error, tarfile.TarError:  # another layout
        raise InputError(message) from None
    with atomic_path(target) as temporary:
        compression = {"method": "gzip", "compresslevel": 6} if target.suffix == ".gz" else None
        table.to_csv(temporary, index=False, float_format=DIGITS, lineterminator="\n", compression=compression)
        if hash_file(temporary) != dataset.checksum:
            raise InputError(message)


def provide_dataset(
    name: str, directory: Path, sources: Sources, datasets: Mapping[str, PublicDataset] = DATASETS
) -> Path:
    """Return the path of a verified `name`.csv.gz in `directory`, creating it and any `name`.truth.csv if absent."""
    dataset, target = datasets[name], directory / f"{name}.csv.gz"
    _provide_file(target, dataset, sources, compute_checksum)
    if dataset.truth is not None:
        _provide_file(directory / f"{name}.truth.csv", dataset.truth, sources, compute_pairs_checksum)
    return target


def main(
    arguments: list[str] | None = None, datasets: Mapping[str, PublicDataset] = DATASETS, study: str = "real-data"
) -> int:
    """Provide each data set in `arguments`, continuing after a failure, and return the exit status."""
    parser = argparse.ArgumentParser(description=f"Make the data sets of the study {study} from their sources.")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(datasets)} (default: all)")
    parser.add_argument("--out", type=Path, default=f"results/{study}/sources", help="default: %(default)s")
    parser.add_argument("--debs", type=Path, help="a directory of .deb files, to use in place of `apt-get download`")
    args, status = parser.parse_args(arguments), 0
    for name in args.names:
        if name not in datasets:
            parser.error(f"unknown data set {name!r}; {suggest(name, datasets)}")
    with TemporaryDirectory() as scratch:
        for name in args.names or datasets:
            try:
                path = provide_dataset(name, args.out, Sources(args.debs, Path(scratch)), datasets)
                print(f"{path} is verified. Credit: {datasets[name].credit}.")
            except (InputError, OSError, ModuleNotFoundError) as error:
                remedy = "; install the extras `real-data` and `peers`" if isinstance(error, ImportError) else ""
                print(f"{name}: {error}{remedy}", file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
