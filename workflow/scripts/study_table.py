"""Write a table of a study's scenarios, or of the convergence and cost of its fits."""

from lrs_study.reporting import get_output_name, read_optional_tables, read_records, run_script, save_table_outputs
from lrs_study.tables.custom import tabulate_custom
from lrs_study.tables.diagnostics import tabulate_cost, tabulate_diagnostics, tabulate_start_ranks
from lrs_study.tables.formats import read_tables
from lrs_study.tables.scenarios import tabulate_paired, tabulate_scenarios

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake):
    match get_output_name(snakemake):
        case "scenarios":
            summary, scores = read_tables([inputs.summary]), read_tables([inputs.scores])
            table = tabulate_scenarios(summary, scores, read_optional_tables(inputs.diagnostics), params.nominal_rates)
        case "paired":
            table = tabulate_paired(read_tables(inputs.scores))
        case "table":
            scores = read_tables(inputs.scores)
            table = tabulate_custom(scores, snakemake.wildcards.table, params.metrics, params.estimators)
        case "cost":
            table = tabulate_cost(read_records(inputs.usage), params.groups)
        case "diagnostics":
            table = tabulate_diagnostics(read_tables(inputs.diagnostics))
        case "start_rank":
            table = tabulate_start_ranks(read_tables(inputs.chain_ranks))
    save_table_outputs(table, snakemake.output, params.caption)
