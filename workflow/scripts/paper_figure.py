"""Draw one of the paper's figures, or the figure of the comparison with its tables."""

from lrs.core.storage import load_fit
from lrs.presentation.style import journal_style
from lrs_study.figures.paper import (
    draw_comparison,
    draw_covariances,
    draw_loadings,
    draw_pathway,
    draw_supports,
    draw_true_graph,
)
from lrs_study.reporting import get_output_name, load_fits, run_script, save_figure_outputs
from lrs_study.storage import load_dense_truth
from lrs_study.tables.formats import read_tables

inputs = snakemake.input

with run_script(snakemake), journal_style():
    match get_output_name(snakemake):
        case "figure1":
            figure = draw_covariances(load_fit(inputs.sample), load_fit(inputs.bayes), load_fit(inputs.lorec))
        case "figure2":
            figure = draw_loadings(load_fit(inputs.bayes), load_fit(inputs.lorec))
        case "figure3":
            figure = draw_supports(load_fit(inputs.bayes), load_fit(inputs.lorec))
        case "figure4":
            figure = draw_true_graph(load_dense_truth(inputs.data[0]))
        case "figure5":
            hiw, lasso = load_fit(inputs.hiw), load_fit(inputs.lasso)
            figure = draw_pathway(hiw, lasso, load_fits(inputs.hiw_refits), load_fits(inputs.lasso_refits))
        case "comparison":
            figure = draw_comparison(read_tables([inputs.comparison]))
    save_figure_outputs(figure, snakemake.output, snakemake.params.caption)
