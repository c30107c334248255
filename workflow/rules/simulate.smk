# Jobs that write data or run an estimator use `python -m`. With `script:`, a checkout would change the script's date
# and rerun every fit. Their parameter `code` is a hash of the source that they run.


rule simulate:
    """Draw one replicate of a scenario: its true covariance, and then its rows."""
    input:
        lambda wildcards: get_user_inputs(*list_matrix_paths(get_cell(wildcards).recipe)),
    output:
        "results/<study>/data/scenarios/{scenario}/q{q}_n{n}/{replicate}.npz",
    log:
        "results/<study>/logs/data/scenarios/{scenario}/q{q}_n{n}/{replicate}.log",
    priority: get_priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=get_python,
        recipe=lambda wildcards: to_json(get_cell(wildcards).recipe),
        seed=lambda wildcards: get_cell(wildcards).get_data_seed(int(wildcards.replicate)),
        code=hash_simulation,
    shell:
        "{params.python:q} -m lrs_study.jobs.simulate --recipe {params.recipe:q} --q {wildcards.q} --n {wildcards.n}"
        " --seed {params.seed} --code {params.code} --output {output:q} 2>&1 | tee {log:q}"


rule simulate_from_fit:
    """Draw one replicate from the fit to a data set that `refit_from` names."""
    input:
        fit=lambda wildcards: get_dataset_fit_paths(wildcards.dataset, get_dataset(wildcards).refit_from),
    output:
        "results/<study>/data/refits/{dataset}/{replicate}.npz",
    log:
        "results/<study>/logs/data/refits/{dataset}/{replicate}.log",
    priority: DATASET_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=get_python,
        seed=lambda wildcards: get_dataset(wildcards).get_seed("refit", int(wildcards.replicate)),
        code=lambda wildcards: source_hash("lrs_study.jobs.simulate_from_fit"),
    shell:
        "{params.python:q} -m lrs_study.jobs.simulate_from_fit --fit {input.fit:q} --seed {params.seed}"
        " --code {params.code} --output {output:q} 2>&1 | tee {log:q}"
