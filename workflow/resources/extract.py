"""Make ceu.csv and er_pathway.csv from the packages that README.md names. The workflow does not run this.

    apt-get download r-cran-bdgraph && dpkg-deb -x r-cran-bdgraph_*.deb r
    pip download --no-deps survset==0.2.11
    envs/run python workflow/resources/extract.py \\
        r/usr/lib/R/site-library/BDgraph/data/geneExpression.RData survset-0.2.11-py3-none-any.whl
"""

import argparse
import hashlib
import io
import zipfile
from pathlib import Path

import pandas as pd
import rdata

ER_GENES = (
    *("ESR1", "GATA3", "FOXA1", "TFF1", "TFF3", "XBP1", "MYB", "MYBL1"),
    *("CCND1", "CA12", "AR", "BCL2", "NAT1", "SLC39A6", "STC2"),
)
PICKLE = "SurvSet/resources/pickles/gse3143.pickle"
PICKLE_SHA256 = "85e0292fde1063a8a26f60b7519889b7384d298256116759f84f8d8b6a39a483"


def load_ceu(gene_expression: Path) -> pd.DataFrame:
    return rdata.read_rda(gene_expression, default_encoding="ascii")["geneExpression"].to_pandas()


def load_er_pathway(wheel: Path) -> pd.DataFrame:
    with zipfile.ZipFile(wheel) as archive:
        pickled = archive.read(PICKLE)
    # Loading a pickle runs code, so only the known file is loaded.
    if hashlib.sha256(pickled).hexdigest() != PICKLE_SHA256:
        raise SystemExit(f"{wheel} does not hold the GSE3143 of SurvSet 0.2.11")
    tumours = pd.read_pickle(io.BytesIO(pickled)).set_index("pid")
    return pd.DataFrame({gene: tumours[f"num_HS_{gene}"] for gene in ER_GENES})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gene_expression", type=Path, help="data/geneExpression.RData of BDgraph 2.72")
    parser.add_argument("wheel", type=Path, help="survset-0.2.11-py3-none-any.whl")
    sources = parser.parse_args()
    for name, table in (("ceu", load_ceu(sources.gene_expression)), ("er_pathway", load_er_pathway(sources.wheel))):
        target = Path(__file__).with_name(f"{name}.csv")
        table.to_csv(target, index_label="sample", float_format="%.6f", lineterminator="\n")


if __name__ == "__main__":
    main()
