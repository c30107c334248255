# Each cell and data set is scored separately, so that a table waits only for the fits that it shows.


rule score_cell:
    """Score every fit of one cell against its truth."""
    input:
        STATE_MARKER,
        data=lambda wildcards: get_data_paths(get_cell(wildcards)),
        fits=lambda wildcards: get_fit_paths(get_cell(wildcards)),
    output:
        "results/<study>/cells/{cell}/scores.csv",
    log:
        "results/<study>/logs/reports/cells/{cell}/scores.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        cell=lambda wildcards: sort_keys(get_cell(wildcards).to_dict()),
        contaminated=lambda wildcards: get_cell(wildcards).scenario in selection.contaminated,
        code=hash_script("score_cell.py"),
    script:
        "../scripts/score_cell.py"


rule diagnose_cell:
    """The convergence of the chains of one cell."""
    input:
        STATE_MARKER,
        fits=lambda wildcards: get_fit_paths(get_cell(wildcards).select_samplers()),
    output:
        "results/<study>/cells/{cell}/diagnostics.csv",
    log:
        "results/<study>/logs/reports/cells/{cell}/diagnostics.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        cell=lambda wildcards: sort_keys(get_cell(wildcards).select_samplers().to_dict()),
        code=hash_script("score_cell.py"),
    script:
        "../scripts/score_cell.py"


rule cell_curves:
    """The precision at each recall, and the calibration, of every fit of one cell."""
    input:
        STATE_MARKER,
        data=lambda wildcards: get_data_paths(get_cell(wildcards)),
        fits=lambda wildcards: get_fit_paths(get_cell(wildcards)),
    output:
        "results/<study>/cells/{cell}/curves.csv",
    log:
        "results/<study>/logs/reports/cells/{cell}/curves.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        cell=lambda wildcards: sort_keys(get_cell(wildcards).to_dict()),
        code=hash_script("score_cell.py"),
    script:
        "../scripts/score_cell.py"


rule chain_ends:
    """The rank at which each chain of one cell starts and ends."""
    input:
        STATE_MARKER,
        data=lambda wildcards: get_data_paths(get_cell(wildcards)),
        fits=lambda wildcards: get_fit_paths(get_cell(wildcards).select_samplers()),
    output:
        "results/<study>/cells/{cell}/chain_ends.csv",
    log:
        "results/<study>/logs/reports/cells/{cell}/chain_ends.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        cell=lambda wildcards: sort_keys(get_cell(wildcards).select_samplers().to_dict()),
        code=hash_script("score_cell.py"),
    script:
        "../scripts/score_cell.py"


rule diagnose_dataset:
    """The convergence of the chains on one data set, and of its refits."""
    input:
        STATE_MARKER,
        fits=lambda wildcards: get_dataset_fit_paths(wildcards.dataset, *get_sampler_labels(wildcards)),
        refits=lambda wildcards: get_refit_paths(wildcards.dataset, *get_sampler_labels(wildcards)),
    output:
        "results/<study>/cells/{dataset}.diagnostics.csv",
    log:
        "results/<study>/logs/reports/cells/{dataset}.diagnostics.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        dataset="{dataset}",
        labels=get_sampler_labels,
        code=hash_script("score_dataset.py"),
    script:
        "../scripts/score_dataset.py"


rule score_network:
    """Score every fit to one data set against its known pairs."""
    input:
        STATE_MARKER,
        fits=lambda wildcards: get_dataset_fit_paths(wildcards.dataset, *get_dataset(wildcards).estimators),
        truth="results/<study>/data/truths/{dataset}.json",
    output:
        "results/<study>/cells/{dataset}.network.csv",
    log:
        "results/<study>/logs/reports/cells/{dataset}.network.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        dataset=lambda wildcards: get_dataset(wildcards).replicate_of or wildcards.dataset,
        labels=lambda wildcards: list(get_dataset(wildcards).estimators),
        code=hash_script("score_dataset.py"),
    script:
        "../scripts/score_dataset.py"


rule scoring:
    """The scores of every fit of every scenario, and their means over the replicates."""
    input:
        check_requirement("scoring"),
        scores=get_score_paths(selection.cells),
    output:
        metrics=add_to_report("results/<study>/tables/metrics.csv", "Scenarios"),
        summary=add_to_report("results/<study>/tables/summary.csv", "Scenarios"),
    log:
        "results/<study>/logs/reports/scoring.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("metrics", is_marked_reduced=False),
        code=hash_script("summary.py"),
    script:
        "../scripts/summary.py"
