# The paper's tables


rule table1:
    """Table 1: the losses of the covariance estimates on Models 1-3."""
    input:
        check_requirement("table1"),
        scores=get_score_paths(selection.table1_cells),
        published=PUBLISHED_TABLES,
    output:
        table=expand("results/<study>/tables/table1{suffix}", suffix=[".csv", ".md", ".tex"]),
        html=add_to_report("results/<study>/tables/table1.html", PAPER),
        with_paper=expand("results/<study>/tables/table1_with_paper{suffix}", suffix=[".csv", ".md", ".tex"]),
        with_paper_html=add_to_report("results/<study>/tables/table1_with_paper.html", COMPARISON),
    log:
        "results/<study>/logs/reports/table1.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        table_number=1,
        caption=get_caption("table1", get_departure_note(selection.table1_cells)),
        code=hash_script("paper_table.py"),
    script:
        "../scripts/paper_table.py"


rule table2:
    """Table 2: the rank of L and the support of S on Models 1-3."""
    input:
        check_requirement("table2"),
        scores=get_score_paths(selection.table1_cells),
        diagnostics=get_diagnostics_paths(selection.table1_cells),
        published=PUBLISHED_TABLES,
    output:
        table=expand("results/<study>/tables/table2{suffix}", suffix=[".csv", ".md", ".tex"]),
        html=add_to_report("results/<study>/tables/table2.html", PAPER),
        with_paper=expand("results/<study>/tables/table2_with_paper{suffix}", suffix=[".csv", ".md", ".tex"]),
        with_paper_html=add_to_report("results/<study>/tables/table2_with_paper.html", COMPARISON),
    log:
        "results/<study>/logs/reports/table2.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        table_number=2,
        nominal_rates=sort_keys(get_nominal_rates(selection.table1_cells)),
        caption=get_caption("table2", get_departure_note(selection.table1_cells)),
        code=hash_script("paper_table.py"),
    script:
        "../scripts/paper_table.py"


rule table3:
    """Table 3: the number of factors and the residual graph on Models 4-6."""
    input:
        check_requirement("table3"),
        scores=get_score_paths(selection.table3_cells),
        diagnostics=get_diagnostics_paths(selection.table3_cells),
        published=PUBLISHED_TABLES,
    output:
        table=expand("results/<study>/tables/table3{suffix}", suffix=[".csv", ".md", ".tex"]),
        html=add_to_report("results/<study>/tables/table3.html", PAPER),
        with_paper=expand("results/<study>/tables/table3_with_paper{suffix}", suffix=[".csv", ".md", ".tex"]),
        with_paper_html=add_to_report("results/<study>/tables/table3_with_paper.html", COMPARISON),
    log:
        "results/<study>/logs/reports/table3.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        table_number=3,
        nominal_rates=sort_keys(get_nominal_rates(selection.table3_cells)),
        caption=get_caption("table3", get_departure_note(selection.table3_cells)),
        code=hash_script("paper_table.py"),
    script:
        "../scripts/paper_table.py"


# The comparison with the paper


rule comparison_table:
    """Each published value beside the reproduced one, with a verdict."""
    input:
        check_requirement("comparison_table"),
        scores=get_score_paths(selection.published_cells),
        diagnostics=get_diagnostics_paths(selection.published_cells),
        published=PUBLISHED_TABLES,
    output:
        multiext("results/<study>/tables/comparison", ".csv", ".md"),
        add_to_report("results/<study>/tables/comparison.html", COMPARISON),
    log:
        "results/<study>/logs/reports/comparison_table.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        incomparable_reasons=sort_keys(selection.incomparable_reasons),
        tabulated=study.name == AS_TABULATED,
        caption=get_caption("comparison"),
        code=hash_script("comparison_table.py"),
    script:
        "../scripts/comparison_table.py"


rule closed_form:
    """The published and the reproduced loss of the sample covariance, against its closed form."""
    input:
        check_requirement("closed_form"),
        scores=get_score_paths(selection.closed_form_cells),
        published=PUBLISHED_TABLES,
    output:
        multiext("results/<study>/tables/closed_form", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/closed_form.html", COMPARISON),
    log:
        "results/<study>/logs/reports/closed_form.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("closed_form"),
        code=hash_script("comparison_table.py"),
    script:
        "../scripts/comparison_table.py"


rule claims:
    """The claims of the paper's text, judged against the results."""
    input:
        check_requirement("claims"),
        models=get_score_paths(selection.claim_cells),
        wide=get_score_paths(selection.wide_cells),
        ceu=get_dataset_fit_paths("ceu", "bayes", "lorec") if selection.has_ceu else [],
        pathway=get_dataset_fit_paths("er_pathway", "bayes-hiw", "bayes-glasso") if selection.has_pathway else [],
        hiw_refits=get_refit_paths("er_pathway", "bayes-hiw") if selection.has_pathway else [],
        lasso_refits=get_refit_paths("er_pathway", "bayes-glasso") if selection.has_pathway else [],
    output:
        multiext("results/<study>/tables/claims", ".csv", ".md"),
        add_to_report("results/<study>/tables/claims.html", COMPARISON),
    log:
        "results/<study>/logs/reports/claims.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        replaced=selection.replaced,
        caption=get_caption("claims"),
        code=hash_script("comparison_table.py"),
    script:
        "../scripts/comparison_table.py"


# Scenarios and fits


rule scenarios:
    """Every metric of every scenario, laid out for reading."""
    input:
        check_requirement("scenarios"),
        summary="results/<study>/tables/summary.csv",
        scores="results/<study>/tables/metrics.csv",
        diagnostics=get_diagnostics_paths(selection.cells),
    output:
        multiext("results/<study>/tables/scenarios", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/scenarios.html", "Scenarios"),
    log:
        "results/<study>/logs/reports/scenarios.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        nominal_rates=sort_keys(get_nominal_rates(selection.cells)),
        caption=get_caption("scenarios", get_departure_note(selection.unswept_cells)),
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


rule paired:
    """Each estimator's metrics less those of its scenario's first estimator."""
    input:
        check_requirement("paired"),
        scores=get_score_paths(selection.paired_cells),
    output:
        multiext("results/<study>/tables/paired", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/paired.html", "Scenarios"),
    log:
        "results/<study>/logs/reports/paired.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("paired"),
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


rule custom_table:
    """A table that config defines under `tables`. It is for the user's paper, so it has no note of a reduced run."""
    input:
        check_requirement("custom_table"),
        scores=lambda wildcards: get_score_paths(selection.get_table_cells(wildcards.table)),
    output:
        multiext("results/<study>/tables/table-{table}", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/table-{table}.html", "Scenarios"),
    log:
        "results/<study>/logs/reports/table-{table}.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        metrics=lambda wildcards: study.tables[wildcards.table].metrics,
        estimators=lambda wildcards: study.tables[wildcards.table].estimators,
        caption=lambda wildcards: get_caption("", is_marked_reduced=False)
        | {"title": study.tables[wildcards.table].caption},
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


rule cost:
    """The CPU time and the memory of each estimator's fits."""
    input:
        check_requirement("cost"),
        usage=lambda wildcards: [path for _, paths in iter_cost_groups() for path in paths],
    output:
        multiext("results/<study>/tables/cost", ".csv", ".md"),
        add_to_report("results/<study>/tables/cost.html", "Scenarios"),
    log:
        "results/<study>/logs/reports/cost.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        groups=lambda wildcards: sort_keys([group for group, _ in iter_cost_groups()]),
        caption=get_caption("cost"),
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


rule diagnostics:
    """The convergence of every chain."""
    input:
        check_requirement("diagnostics"),
        diagnostics=get_diagnostics_paths(selection.cells)
        + expand("results/<study>/cells/{dataset}.diagnostics.csv", dataset=selection.sampled),
    output:
        multiext("results/<study>/tables/diagnostics", ".csv", ".md"),
        add_to_report("results/<study>/tables/diagnostics.html", "Diagnostics"),
    log:
        "results/<study>/logs/reports/diagnostics.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("diagnostics"),
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


rule start_rank_table:
    """The rank at which each chain ends, against the rank at which it started."""
    input:
        check_requirement("start_rank_table"),
        chain_ranks=[f"results/<study>/cells/{cell.name}/chain_ends.csv" for cell in selection.start_rank_cells],
    output:
        multiext("results/<study>/tables/start_rank", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/start_rank.html", "Diagnostics"),
    log:
        "results/<study>/logs/reports/start_rank_table.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("start_rank"),
        code=hash_script("study_table.py"),
    script:
        "../scripts/study_table.py"


# Data sets


rule held_out_table:
    """The held-out log density of each estimator on each data set."""
    input:
        check_requirement("held_out_table"),
        records=[f"results/<study>/fits/held_out/{name}/{label}.json" for name, label in selection.held_out],
    output:
        multiext("results/<study>/tables/held_out", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/held_out.html", BEYOND),
    log:
        "results/<study>/logs/reports/held_out_table.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        names=selection.held_out,
        caption=get_caption("held_out", get_extension_note(study)),
        code=hash_script("dataset_table.py"),
    script:
        "../scripts/dataset_table.py"


rule model_choice:
    """The Bayesian models' predictive densities and marginal likelihoods on each data set."""
    input:
        check_requirement("model_choice"),
        records=[f"results/<study>/fits/compare/{name}/{label}.json" for name, label in selection.compared],
    output:
        multiext("results/<study>/tables/model_choice", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/model_choice.html", BEYOND),
    log:
        "results/<study>/logs/reports/model_choice.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        names=selection.compared,
        caption=get_caption("model_choice", " ".join([get_extension_note(study), *selection.compared_notes])),
        code=hash_script("dataset_table.py"),
    script:
        "../scripts/dataset_table.py"


rule split_scores:
    """The scores of every estimator on every split of the data sets."""
    input:
        check_requirement("split_scores"),
        records=[f"results/<study>/fits/splits/{name}/n{n}/{label}.json" for name, n, label in selection.splits],
    output:
        add_to_report("results/<study>/tables/split_scores.csv", BEYOND),
    log:
        "results/<study>/logs/reports/split_scores.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        names=selection.splits,
        portfolios=selection.portfolios,
        caption=get_caption("split_scores", is_marked_reduced=False),
        code=hash_script("dataset_table.py"),
    script:
        "../scripts/dataset_table.py"


rule splits_table:
    """Each estimator against the best, over the splits of each data set."""
    input:
        check_requirement("splits_table"),
        scores="results/<study>/tables/split_scores.csv",
    output:
        multiext("results/<study>/tables/splits", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/splits.html", BEYOND),
    log:
        "results/<study>/logs/reports/splits_table.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("splits"),
        code=hash_script("dataset_table.py"),
    script:
        "../scripts/dataset_table.py"


rule networks_table:
    """How well each estimator ranks and selects the known pairs of each data set."""
    input:
        check_requirement("networks_table"),
        scores=expand("results/<study>/cells/{dataset}.network.csv", dataset=selection.networks),
    output:
        multiext("results/<study>/tables/networks", ".csv", ".md", ".tex"),
        add_to_report("results/<study>/tables/networks.html", "Networks"),
    log:
        "results/<study>/logs/reports/networks_table.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        caption=get_caption("networks"),
        code=hash_script("dataset_table.py"),
    script:
        "../scripts/dataset_table.py"
