"""Read a data set's file of known pairs, and print what was assumed or omitted."""

import json

from lrs.core.files import write_text
from lrs_study.known_pairs import read_pairs
from lrs_study.location import resolve_link
from lrs_study.reporting import run_script
from lrs_study.storage import load_dropped, load_rows

with run_script(snakemake):
    path, data_path = resolve_link(snakemake.input.pairs), snakemake.input.data
    variables = load_rows(data_path)[1]
    known_pairs, notes = read_pairs(path, variables, snakemake.params.options, load_dropped(data_path))
    print(f"{path.name}: {len(known_pairs.codes)} known pairs.", *notes)
    record = {"q": known_pairs.q, "codes": known_pairs.codes.tolist(), "notes": notes}
    write_text(snakemake.output[0], json.dumps(record))
