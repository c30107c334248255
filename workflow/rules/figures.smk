# The paper's figures


rule figure1:
    """Figure 1: the sample, Bayesian and LOREC estimates of the CEU genes' covariance."""
    input:
        check_requirement("figure1"),
        sample="results/<study>/fits/datasets/ceu/sample.npz",
        bayes="results/<study>/fits/datasets/ceu/bayes.npz",
        lorec="results/<study>/fits/datasets/ceu/lorec.npz",
    output:
        add_to_report("results/<study>/figures/figure1.png", PAPER),
        "results/<study>/figures/figure1.pdf",
    log:
        "results/<study>/logs/reports/figure1.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("figure1", selection.get_replaced_note("ceu")),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


rule figure2:
    """Figure 2: the Bayesian loadings against LOREC's, on the CEU genes."""
    input:
        check_requirement("figure2"),
        bayes="results/<study>/fits/datasets/ceu/bayes.npz",
        lorec="results/<study>/fits/datasets/ceu/lorec.npz",
    output:
        add_to_report("results/<study>/figures/figure2.png", PAPER),
        "results/<study>/figures/figure2.pdf",
    log:
        "results/<study>/logs/reports/figure2.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("figure2", selection.get_replaced_note("ceu")),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


rule figure3:
    """Figure 3: the pairs that each method selects among the CEU genes."""
    input:
        check_requirement("figure3"),
        bayes="results/<study>/fits/datasets/ceu/bayes.npz",
        lorec="results/<study>/fits/datasets/ceu/lorec.npz",
    output:
        add_to_report("results/<study>/figures/figure3.png", PAPER),
        "results/<study>/figures/figure3.pdf",
    log:
        "results/<study>/logs/reports/figure3.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("figure3", selection.get_replaced_note("ceu")),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


rule figure4:
    """Figure 4: the residual graph of Model 6."""
    input:
        check_requirement("figure4"),
        data=[f"results/<study>/data/scenarios/{cell.key}/1.npz" for cell in selection.figure4_cells],
    output:
        add_to_report("results/<study>/figures/figure4.png", PAPER),
        "results/<study>/figures/figure4.pdf",
    log:
        "results/<study>/logs/reports/figure4.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("figure4", get_departure_note(selection.figure4_cells)),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


rule figure5:
    """Figure 5: the residual graphs of the ER pathway, on the data and on simulations from their fit."""
    input:
        check_requirement("figure5"),
        hiw="results/<study>/fits/datasets/er_pathway/bayes-hiw.npz",
        lasso="results/<study>/fits/datasets/er_pathway/bayes-glasso.npz",
        hiw_refits=get_refit_paths("er_pathway", "bayes-hiw"),
        lasso_refits=get_refit_paths("er_pathway", "bayes-glasso"),
    output:
        add_to_report("results/<study>/figures/figure5.png", PAPER),
        "results/<study>/figures/figure5.pdf",
    log:
        "results/<study>/logs/reports/figure5.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("figure5", get_stand_in_note(study.datasets.get("er_pathway"))),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


rule comparison_figure:
    """How far each reproduced value is from the published one."""
    input:
        check_requirement("comparison_figure"),
        comparison="results/<study>/tables/comparison.csv",
    output:
        add_to_report("results/<study>/figures/comparison.png", COMPARISON),
        "results/<study>/figures/comparison.pdf",
    log:
        "results/<study>/logs/reports/comparison_figure.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("comparison"),
        code=hash_script("paper_figure.py"),
    script:
        "../scripts/paper_figure.py"


# Figures of any study


rule losses:
    """The mean losses in every scenario."""
    input:
        check_requirement("losses"),
        scores=get_score_paths(selection.unswept_cells),
    output:
        add_to_report("results/<study>/figures/losses.png", "Scenarios"),
        "results/<study>/figures/losses.pdf",
    log:
        "results/<study>/logs/reports/losses.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("losses", get_departure_note(selection.unswept_cells)),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule sweep_figure:
    """The metrics of one scenario against its swept values."""
    input:
        check_requirement("sweep_figure"),
        scores=lambda wildcards: get_score_paths(selection.get_cells(wildcards.scenario)),
    output:
        add_to_report("results/<study>/figures/sweep-{scenario}.png", "Scenarios"),
        "results/<study>/figures/sweep-{scenario}.pdf",
    log:
        "results/<study>/logs/reports/sweep-{scenario}.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        swept_keys=lambda wildcards: selection.swept_keys[wildcards.scenario],
        sweep_metrics=lambda wildcards: selection.get_cells(wildcards.scenario)[0].sweep_metrics,
        caption=get_caption("sweep"),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule sweeps_figure:
    """The loss, the rank and the pairs of several sweeps, side by side."""
    input:
        check_requirement("sweeps_figure"),
        scores=get_score_paths(selection.get_cells(*selection.single_key_sweeps)),
    output:
        add_to_report("results/<study>/figures/sweeps.png", "Scenarios"),
        "results/<study>/figures/sweeps.pdf",
    log:
        "results/<study>/logs/reports/sweeps_figure.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        swept_keys=selection.single_key_sweeps,
        caption=get_caption("sweeps"),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule precision_recall:
    """Each estimator's precision against its recall."""
    input:
        check_requirement("precision_recall"),
        curves=get_curve_paths,
    output:
        add_to_report("results/<study>/figures/precision_recall.png", "Networks"),
        "results/<study>/figures/precision_recall.pdf",
    log:
        "results/<study>/logs/reports/precision_recall.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("precision_recall"),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule calibration:
    """The fraction of true pairs against the probability that they were given."""
    input:
        check_requirement("calibration"),
        curves=get_curve_paths,
    output:
        add_to_report("results/<study>/figures/calibration.png", "Networks"),
        "results/<study>/figures/calibration.pdf",
    log:
        "results/<study>/logs/reports/calibration.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("calibration"),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule start_rank_figure:
    """Final rank against start rank."""
    input:
        check_requirement("start_rank_figure"),
        chain_ranks="results/<study>/tables/start_rank.csv",
    output:
        add_to_report("results/<study>/figures/start_rank.png", "Diagnostics"),
        "results/<study>/figures/start_rank.pdf",
    log:
        "results/<study>/logs/reports/start_rank_figure.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("start_rank"),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"


rule traces:
    """The traces of the chains on one data set."""
    input:
        check_requirement("traces"),
        fits=lambda wildcards: get_dataset_fit_paths(wildcards.dataset, *get_sampler_labels(wildcards)),
    output:
        add_to_report("results/<study>/figures/traces-{dataset}.png", "Diagnostics"),
        "results/<study>/figures/traces-{dataset}.pdf",
    log:
        "results/<study>/logs/reports/traces-{dataset}.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        labels=get_sampler_labels,
        caption=lambda wildcards: get_caption("traces", get_stand_in_note(get_dataset(wildcards))),
        code=hash_script("study_figure.py"),
    script:
        "../scripts/study_figure.py"
