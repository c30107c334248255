"""Write Table 1, 2 or 3, and the same table with the published values."""

from lrs_study.reporting import read_optional_tables, run_script, save_table_outputs
from lrs_study.tables.formats import read_tables
from lrs_study.tables.paper import tabulate_models

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake):
    scores = read_tables(inputs.scores)
    diagnostics = read_optional_tables(inputs.get("diagnostics", []))
    published = read_tables([inputs.published])
    rates = params.get("nominal_rates")

    table = tabulate_models(scores, params.table_number, diagnostics, None, rates)
    save_table_outputs(table, [*snakemake.output.table, snakemake.output.html], params.caption)

    table = tabulate_models(scores, params.table_number, diagnostics, published, rates)
    caption = params.caption | {
        "title": f"{params.caption['title']}, ours and the paper's",
        "text": f"Each row of ours has the paper's below it, as printed. {params.caption['text']}",
    }
    save_table_outputs(table, [*snakemake.output.with_paper, snakemake.output.with_paper_html], caption)
