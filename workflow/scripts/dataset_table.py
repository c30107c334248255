"""Write a table of the estimators on a study's data sets: their predictions, or their networks."""

from lrs_study.reporting import get_output_name, read_records, run_script, save_table_outputs
from lrs_study.tables.formats import read_tables
from lrs_study.tables.networks import tabulate_networks
from lrs_study.tables.prediction import tabulate_held_out, tabulate_model_choice, tabulate_split_scores, tabulate_splits

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake):
    match get_output_name(snakemake):
        case "held_out":
            table = tabulate_held_out(read_records(inputs.records), params.names)
        case "model_choice":
            table = tabulate_model_choice(read_records(inputs.records), params.names)
        case "split_scores":
            table = tabulate_split_scores(read_records(inputs.records), params.names, params.portfolios)
        case "splits":
            table = tabulate_splits(read_tables([inputs.scores]))
        case "networks":
            table = tabulate_networks(read_tables(inputs.scores))
    save_table_outputs(table, snakemake.output, params.caption)
