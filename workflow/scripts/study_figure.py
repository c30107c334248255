"""Draw a figure of a study's scenarios, networks or chains."""

from lrs.presentation.style import journal_style
from lrs_study.figures.diagnostics import draw_start_ranks, draw_traces
from lrs_study.figures.networks import draw_calibration, draw_precision_recall
from lrs_study.figures.scenarios import draw_mean_losses, draw_sweep, draw_sweeps
from lrs_study.reporting import get_output_name, load_fits, run_script, save_figure_outputs
from lrs_study.tables.formats import read_tables
from lrs_study.tables.summary import summarise

inputs, params = snakemake.input, snakemake.params

with run_script(snakemake), journal_style():
    match get_output_name(snakemake):
        case "losses":
            figure = draw_mean_losses(summarise(read_tables(inputs.scores)))
        case "sweep":
            figure = draw_sweep(read_tables(inputs.scores), params.swept_keys, params.sweep_metrics)
        case "sweeps":
            figure = draw_sweeps(read_tables(inputs.scores), params.swept_keys)
        case "precision_recall":
            figure = draw_precision_recall(read_tables(inputs.curves))
        case "calibration":
            figure = draw_calibration(read_tables(inputs.curves))
        case "start_rank":
            figure = draw_start_ranks(read_tables([inputs.chain_ranks]))
        case "traces":
            figure = draw_traces(load_fits(inputs.fits), snakemake.wildcards.dataset, params.labels)
    save_figure_outputs(figure, snakemake.output, params.caption)
