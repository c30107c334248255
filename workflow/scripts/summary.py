"""Write the scores of all cells to metrics.csv, and their means to summary.csv."""

from lrs_study.reporting import run_script, save_table_outputs
from lrs_study.tables.formats import read_tables
from lrs_study.tables.summary import order_score_columns, summarise

with run_script(snakemake):
    scores = order_score_columns(read_tables(snakemake.input.scores))
    save_table_outputs(scores, [snakemake.output.metrics], snakemake.params.caption)
    save_table_outputs(summarise(scores), [snakemake.output.summary], snakemake.params.caption)
