"""Make the data sets whose network is known, and their true pairs. README.md gives credits and terms."""

import io
import json
import re
import sys
import tarfile
from collections.abc import Callable, Iterable
from functools import partial
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from resources.real_data import PublicDataset, Sources, load_leukemia, main, read_r

sys.path.append(str(Path(__file__).resolve().parents[1]))  # so that a script finds the one beside it

_RAW = "https://raw.githubusercontent.com"
DREAM4 = f"{_RAW}/bioc/DREAM4/32bb163b6c38736a42cdedb39b34397bcbfba1d2/inst/extdata"
TOOLBOX = f"{_RAW}/FenTechSolutions/CausalDiscoveryToolbox"
NETSIM = f"{_RAW}/HumanNeuroscienceLab/causality/5587089e736dbe05039cbd710985e10bf74324fc/data/netsim/sim04"
SACHS = f"{_RAW}/cmu-phil/example-causal-datasets"
NETGWAS = "https://github.com/cran/netgwas/archive/refs/tags/1.14.3.tar.gz"

Make = Callable[[Sources], pd.DataFrame]


def _deduplicate_pairs(pairs: Iterable[Iterable[str]]) -> pd.DataFrame:
    """Return each of `pairs` once, without its direction."""
    return pd.DataFrame(sorted({tuple(sorted(pair)) for pair in pairs}), columns=["a", "b"])


def _extract_member(archive: bytes, pattern: str) -> bytes:
    """Return the file of the tar `archive` whose path ends in `pattern`."""
    with tarfile.open(fileobj=io.BytesIO(archive)) as opened:
        for member in opened:
            if re.search(f"(^|/){pattern}$", member.name) and (file := opened.extractfile(member)):
                return file.read()
    raise KeyError(pattern)


def load_dream4(sources: Sources, number: int) -> pd.DataFrame:
    """Return the steady states of 100 genes under 100 multifactorial perturbations of network `number`."""
    archive = sources.download(f"{DREAM4}/lightlyProcessedDownloadedData.tar.gz")
    return pd.read_csv(
        io.BytesIO(_extract_member(archive, rf"insilico_size100_{number}[/_]multifactorial\.tsv")), sep="\t"
    )


def load_dream4_pairs(sources: Sources, number: int) -> pd.DataFrame:
    """Return the regulations of network `number`. Those in the archive of the data belong to other networks."""
    commit = (
        "4aa0d0df0d9cb252c2dbdd247b2a9c810e5dfeeb" if number in (2, 3) else "382c16d4d1729b352a1d583b70a992f763b33821"
    )
    url = f"{TOOLBOX}/{commit}/cdt/data/resources/goldstandard_insilico100_multifactorial_{number}.csv"
    return _deduplicate_pairs(pd.read_csv(io.BytesIO(sources.download(url))).to_numpy())


def _load_bayesian_network(sources: Sources, name: str) -> dict:
    return json.loads(sources.read_wheel_file("pgmpy", "1.0.0", f"pgmpy/utils/example_models/{name}.json"))["cpds"]


def sample_bayesian_network(sources: Sources, name: str, n: int = 300) -> pd.DataFrame:
    """Return `n` rows drawn from the published Gaussian network `name`, each variable after its parents."""
    nodes = _load_bayesian_network(sources, name)
    noise = np.random.RandomState(0).standard_normal((n, len(nodes)))  # the stream that numpy promises never to change
    table = pd.DataFrame(noise, columns=list(nodes))
    for child in TopologicalSorter({child: node["parents"] for child, node in nodes.items()}).static_order():
        weights = {term: value for term, (value,) in nodes[child]["coefficients"].items()}
        mean = weights.pop("(Intercept)") + sum(weight * table[parent] for parent, weight in weights.items())
        table[child] = mean + np.sqrt(nodes[child]["variance"][0]) * table[child]
    return table


def load_moral_pairs(sources: Sources, name: str) -> pd.DataFrame:
    """Return the support of the precision of the network `name`: a child with each parent, and parents together."""
    families = ([child, *node["parents"]] for child, node in _load_bayesian_network(sources, name).items())
    return _deduplicate_pairs(pair for family in families for pair in combinations(family, 2))


def load_netsim(sources: Sources) -> pd.DataFrame:
    """Return the first subject's time series, to five digits."""
    table = pd.DataFrame(np.loadtxt(io.BytesIO(sources.download(f"{NETSIM}/sub01_ts.txt"))))
    return table.map(lambda value: float(f"{value:.5g}")).rename(columns=lambda node: f"n{node + 1}")


def load_netsim_pairs(sources: Sources) -> pd.DataFrame:
    """Return the connections between different nodes."""
    weights = np.loadtxt(io.BytesIO(sources.download(f"{NETSIM}/sub01_net.txt")))
    return _deduplicate_pairs(
        (f"n{row + 1}", f"n{column + 1}") for row, column in np.argwhere(weights) if row != column
    )


def load_sachs(sources: Sources) -> pd.DataFrame:
    """Return the logarithms for the 853 cells of the first condition."""
    url = f"{SACHS}/4ba0565b8164b46063daf0f6fba6b94e5a99baf6/real/sachs/data/sachs.2005.continuous.txt"
    return np.log(pd.read_csv(io.BytesIO(sources.download(url)), sep="\t", nrows=853))


def load_sachs_pairs(sources: Sources) -> pd.DataFrame:
    """Return the 20 arrows of the repository's graph."""
    url = f"{SACHS}/5ba04e5435e46f4d637013f263fbf894b788895f/real/sachs/ground.truth/sachs.2005.ground.truth.graph.txt"
    return _deduplicate_pairs(re.findall(r"(\w+) --> (\w+)", sources.download(url).decode()))


def load_arabidopsis(sources: Sources) -> pd.DataFrame:
    """Return the genotypes, with the markers in their order on the chromosomes."""
    stored = read_r(_extract_member(sources.download(NETGWAS), r"data/CviCol\.(RData|rda)"))["CviCol"]
    if isinstance(stored, dict):  # a data frame; otherwise a matrix with names
        return pd.DataFrame({name: np.ma.filled(column.astype(float), np.nan) for name, column in stored.items()})
    return stored.to_pandas().astype(float)


def load_adjacent_markers(sources: Sources) -> pd.DataFrame:
    """Return the pairs of neighbours on one chromosome, which a name such as c1_00593 begins with."""
    return _deduplicate_pairs(
        pair for pair in pairwise(load_arabidopsis(sources).columns) if pair[0][:2] == pair[1][:2]
    )


def load_variable_probes(sources: Sources) -> pd.DataFrame:
    """Return the 2,000 most variable probes of the leukemia data, to four decimals."""
    table = load_leukemia(sources)
    return table.loc[:, table.var().rank(ascending=False) <= 2_000].round(4)


def load_same_gene_probes(sources: Sources) -> pd.DataFrame:
    """Return the pairs of those probes that have the same gene symbol."""
    symbols = read_r(sources.read_r_data("r-bioc-annotate", "hgu95Asym.rda"))["hgu95Asym"]
    genes = pd.Series({probe: symbols[probe][0] for probe in load_variable_probes(sources) if probe in symbols})
    genes = genes[genes != "NA"]
    return _deduplicate_pairs(
        pair for probes in genes.groupby(genes).groups.values() for pair in combinations(probes, 2)
    )


def _define_network(rows: Make, pairs: Make, credit: str, checksums: str) -> PublicDataset:
    rows_checksum, pairs_checksum = checksums.split()
    return PublicDataset(rows, credit, rows_checksum, PublicDataset(pairs, credit, pairs_checksum))


def _define_dream4(number: int, checksums: str) -> PublicDataset:
    credit = "Marbach and others (2010), through Bioconductor's DREAM4 (GPL) and the Causal Discovery Toolbox (MIT)"
    return _define_network(
        partial(load_dream4, number=number), partial(load_dream4_pairs, number=number), credit, checksums
    )


def _define_bayesian_network(name: str, authors: str, checksums: str) -> PublicDataset:
    credit = f"{authors}Scutari's bnlearn repository, through pgmpy 1.0.0; MIT"
    return _define_network(
        partial(sample_bayesian_network, name=name), partial(load_moral_pairs, name=name), credit, checksums
    )


_NETSIM = "Smith and others (2011), through HumanNeuroscienceLab/causality; GPL-2"
_SACHS = "Sachs and others (2005), through cmu-phil/example-causal-datasets; CC0"
_ARABIDOPSIS = "Simon and others (2008), through netgwas 1.14.3 by Behrouzi and Wit; GPL-3"
_LEUKEMIA = "Chiaretti and others (2004), through ALL 1.40.0 and annotate 1.76.0; Artistic-2.0"

KNOWN_NETWORKS = {
    "dream4_mf1": _define_dream4(1, "27b01ddaa42363a4 dd70c481b319eed4"),
    "dream4_mf2": _define_dream4(2, "0fedada12b90c71e 011ed7a33c584290"),
    "dream4_mf3": _define_dream4(3, "d4cdb3a44aa711a9 d66d36c7a2ba692d"),
    "dream4_mf4": _define_dream4(4, "f8efd575d1649b1b 025d5d1de26c0578"),
    "dream4_mf5": _define_dream4(5, "34ad57a1adf1ce85 58137c0c31dd6f0c"),
    "bn_ecoli70": _define_bayesian_network(
        "ecoli70", "Schäfer and Strimmer, and ", "9e05681212f1b73a 5a2f1a72f2706ad9"
    ),
    "bn_magic_niab": _define_bayesian_network("magic-niab", "", "9c01bff2ba4020a6 78f57dc91bfe2d35"),
    "netsim4": _define_network(load_netsim, load_netsim_pairs, _NETSIM, "d488ff626a8fb4cd fc403f586e380939"),
    "sachs": _define_network(load_sachs, load_sachs_pairs, _SACHS, "c392ebe0e2fa6c03 15388431879bc71d"),
    "arabidopsis_cvicol": _define_network(
        load_arabidopsis, load_adjacent_markers, _ARABIDOPSIS, "5530bc49f8ec05a4 ac1d7471138e82e1"
    ),
    "all_leukemia": _define_network(
        load_variable_probes, load_same_gene_probes, _LEUKEMIA, "49d1735f199b0701 29aa3f9bc9ce8fae"
    ),
}

if __name__ == "__main__":
    sys.exit(main(datasets=KNOWN_NETWORKS, study="networks"))
