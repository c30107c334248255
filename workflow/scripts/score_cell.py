"""Write a row for each fit of one cell: its metrics, its diagnostics, its curves or the ranks of its chains."""

from lrs_study.design import Cell
from lrs_study.reporting import get_output_name, read_replicates, run_script
from lrs_study.tables.diagnostics import diagnose_cell, list_chain_ranks
from lrs_study.tables.formats import write_csv
from lrs_study.tables.networks import compute_cell_curves
from lrs_study.tables.summary import score_cell

with run_script(snakemake):
    cell = Cell.from_dict(snakemake.params.cell)
    replicates = read_replicates(cell, snakemake.input.get("data", []), snakemake.input.fits)
    match get_output_name(snakemake):
        case "scores":
            table = score_cell(cell, replicates, snakemake.params.contaminated)
        case "diagnostics":
            table = diagnose_cell(cell, replicates)
        case "curves":
            table = compute_cell_curves(cell, replicates)
        case "chain_ends":
            table = list_chain_ranks(cell, replicates)
    write_csv(table, snakemake.output[0])
