"""Write a row for each fit to one data set: its metrics against the known pairs, or its diagnostics."""

from lrs_study.reporting import load_fits, read_records, run_script
from lrs_study.tables.diagnostics import diagnose_dataset
from lrs_study.tables.formats import write_csv
from lrs_study.tables.networks import score_dataset

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake):
    fits = load_fits(inputs.fits)
    if snakemake.output[0].endswith(".network.csv"):
        (truth,) = read_records([inputs.truth])
        table = score_dataset(fits, truth, params.dataset, params.labels)
    else:
        table = diagnose_dataset(fits, load_fits(inputs.refits), params.dataset, params.labels)
    write_csv(table, snakemake.output[0])
