import io
import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resources import known_networks
from resources.real_data import provide_dataset

SHARED = Path(__file__).parents[3] / "shared" / "gold"


def test_rows_drawn_from_a_network_have_its_moral_graph_as_their_precision():
    def node(variance, **weights):
        terms = {term: [value] for term, value in {"(Intercept)": 1.0, **weights}.items()}
        return {"coefficients": terms, "variance": [variance], "parents": list(weights)}

    class Local:
        def read_wheel_file(self, *_):
            return json.dumps({"cpds": {"d": node(1, c=1), "c": node(1, a=1, b=-1), "a": node(4), "b": node(1)}})

    rows = known_networks.sample_bayesian_network(Local(), "", n=100_000)
    expected = [[1, -1, 0, 0], [-1, 2, -1, 1], [0, -1, 1.25, -1], [0, 1, -1, 2]]
    np.testing.assert_allclose(np.linalg.inv(rows.cov()), expected, atol=0.05)
    assert known_networks.load_moral_pairs(Local(), "").sum(axis=1).tolist() == ["ab", "ac", "bc", "cd"]


def archive(name, content):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as opened:
        member = tarfile.TarInfo(name)
        member.size = len(content)
        opened.addfile(member, io.BytesIO(content))
    return stream.getvalue()


class Rebuilt:
    """Stands in for the network, with a prepared copy of a set put back into the layout of its source."""

    def __init__(self, name, scratch):
        self.rows, self.pairs = (pd.read_csv(SHARED / f"{name}.{suffix}") for suffix in ("csv.gz", "truth.csv"))
        self.scratch = scratch

    def download(self, url):
        rows, pairs, name = self.rows, self.pairs, url.rpartition("/")[2]
        if name.startswith("lightly"):
            return archive("data/insilico_size100_2/multifactorial.tsv", rows.to_csv(sep="\t", index=False).encode())
        if url == known_networks.NETGWAS:
            pytest.importorskip("rdata").write_rda(self.scratch / "x.rda", {"CviCol": rows.astype("Int32")})
            return archive("netgwas/data/CviCol.RData", (self.scratch / "x.rda").read_bytes())
        if name == "sub01_net.txt":
            weights = pd.crosstab(pairs.a, pairs.b).reindex(index=rows.columns, columns=rows.columns, fill_value=0)
            return (weights - np.eye(50)).to_csv(sep=" ", index=False, header=False).encode()
        layouts = {
            "goldstandard": lambda: pd.DataFrame([*pairs.to_numpy(), *pairs.to_numpy()[:5, ::-1]]).to_csv(index=False),
            "sub01_ts": lambda: (rows + 1e-12).to_csv(sep=" ", index=False, header=False),
            "continuous": lambda: np.exp(pd.concat([rows, rows])).to_csv(sep="\t", index=False),
            "graph": lambda: "".join(f"1. {a} --> {b}\n" for a, b in pairs.to_numpy()),
        }
        return next(write() for word, write in layouts.items() if word in name).encode()


@pytest.mark.skipif(not SHARED.is_dir(), reason="there is no copy of the data sets in ../shared/gold")
@pytest.mark.parametrize("name", ["dream4_mf2", "netsim4", "sachs", "arabidopsis_cvicol"])
def test_a_set_is_read_from_its_sources_layout_and_a_changed_pair_is_noticed(tmp_path, name):
    provide_dataset(name, tmp_path, Rebuilt(name, tmp_path), known_networks.KNOWN_NETWORKS)
    truth = tmp_path / f"{name}.truth.csv"
    pd.read_csv(truth).iloc[1:].to_csv(truth, index=False)
    with pytest.raises(ValueError, match="does not hold the published values"):
        provide_dataset(name, tmp_path, None, known_networks.KNOWN_NETWORKS)
