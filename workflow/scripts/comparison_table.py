"""Write a table that compares the results with the paper: its values, the closed form, or its claims."""

from lrs_study.reporting import get_output_name, load_fits, read_optional_tables, run_script, save_table_outputs
from lrs_study.tables.claims import tabulate_claims
from lrs_study.tables.comparison import compare_with_published, tabulate_closed_form, tabulate_comparison
from lrs_study.tables.formats import read_tables, round_as_csv
from lrs_study.tables.summary import summarise

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake):
    match get_output_name(snakemake):
        case "comparison":
            summary = round_as_csv(summarise(read_tables(inputs.scores)))
            published = read_tables([inputs.published])
            comparison = compare_with_published(summary, published, params.incomparable_reasons, params.tabulated)
            table = tabulate_comparison(comparison, read_optional_tables(inputs.diagnostics))
        case "closed_form":
            table = tabulate_closed_form(read_tables(inputs.scores), read_tables([inputs.published]))
        case "claims":
            table = tabulate_claims(
                read_optional_tables(inputs.models),
                read_optional_tables(inputs.wide),
                load_fits(inputs.ceu),
                load_fits(inputs.pathway),
                load_fits(inputs.hiw_refits),
                load_fits(inputs.lasso_refits),
                params.replaced,
            )
    save_table_outputs(table, snakemake.output, params.caption)
