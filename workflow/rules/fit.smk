# The jobs that run an estimator. They alone are submitted to a cluster.


rule fit:
    """Run one estimator on one replicate of a scenario."""
    input:
        data="results/<study>/data/scenarios/{scenario}/q{q}_n{n}/{replicate}.npz",
    output:
        "results/<study>/fits/scenarios/{scenario}/q{q}_n{n}/{estimator}/{replicate}.npz",
    log:
        messages="results/<study>/logs/fits/scenarios/{scenario}/q{q}_n{n}/{estimator}/{replicate}.log",
        usage="results/<study>/fits/scenarios/{scenario}/q{q}_n{n}/{estimator}/{replicate}.usage.json",
    priority: get_priority
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        seed=lambda wildcards: get_cell(wildcards).get_fit_seed(
            get_estimator(wildcards).label, int(wildcards.replicate)
        ),
        on_failure=lambda wildcards, output: get_cell(wildcards).on_failure,
        code=lambda wildcards: tasks.hash_simulated_fit(
            get_estimator(wildcards), "groups" in get_cell(wildcards).recipe
        ),
    shell:
        "{params.python:q} -m lrs_study.jobs.fit --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --on-failure {params.on_failure} --output {output:q} 2>&1 | tee {log.messages:q}"


rule fit_dataset:
    """Run one estimator on a data set."""
    input:
        data="results/<study>/data/datasets/{dataset}.npz",
    output:
        "results/<study>/fits/datasets/{dataset}/{estimator}.npz",
    log:
        messages="results/<study>/logs/fits/datasets/{dataset}/{estimator}.log",
        usage="results/<study>/fits/datasets/{dataset}/{estimator}.usage.json",
    priority: DATASET_PRIORITY
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        seed=lambda wildcards: get_dataset(wildcards).get_seed("fit", wildcards.estimator),
        code=lambda wildcards: tasks.hash_estimator_job("lrs_study.jobs.fit_dataset", get_method(wildcards)),
    shell:
        "{params.python:q} -m lrs_study.jobs.fit_dataset --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --output {output:q} 2>&1 | tee {log.messages:q}"


rule refit:
    """Run one estimator on a replicate that was drawn from a data set's fit."""
    input:
        data="results/<study>/data/refits/{dataset}/{replicate}.npz",
    output:
        "results/<study>/fits/refits/{dataset}/{estimator}/{replicate}.npz",
    log:
        "results/<study>/logs/fits/refits/{dataset}/{estimator}/{replicate}.log",
    priority: DATASET_PRIORITY
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        seed=lambda wildcards: get_dataset(wildcards).get_seed("refit", int(wildcards.replicate), wildcards.estimator),
        code=lambda wildcards: tasks.hash_simulated_fit(get_estimator(wildcards)),
    shell:
        "{params.python:q} -m lrs_study.jobs.fit --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --output {output:q} 2>&1 | tee {log:q}"


# The wildcard `kind` says which key of the data set lists the estimator. All estimators of a data set share a seed,
# and so their folds or splits.


rule cross_validate:
    """Score one estimator on a data set by held-out log density and, for `compare`, by marginal likelihood."""
    input:
        data="results/<study>/data/datasets/{dataset}.npz",
    output:
        "results/<study>/fits/{kind,held_out|compare}/{dataset}/{estimator}.json",
    log:
        "results/<study>/logs/fits/{kind}/{dataset}/{estimator}.log",
    priority: DATASET_PRIORITY
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        options=lambda wildcards: to_json(get_dataset(wildcards).compare_options if wildcards.kind == "compare" else {}),
        seed=lambda wildcards: get_dataset(wildcards).get_seed("folds"),
        code=lambda wildcards: tasks.hash_estimator_job("lrs_study.jobs.predict", get_method(wildcards)),
    shell:
        "{params.python:q} -m lrs_study.jobs.predict --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --kind {wildcards.kind} --options {params.options:q} --output {output:q} 2>&1 | tee {log:q}"


rule splits:
    """Score one estimator on every split of a data set into n training rows and some test rows."""
    input:
        data="results/<study>/data/datasets/{dataset}.npz",
    output:
        "results/<study>/fits/{kind,splits}/{dataset}/n{n}/{estimator}.json",
    log:
        "results/<study>/logs/fits/{kind}/{dataset}/n{n}/{estimator}.log",
    priority: DATASET_PRIORITY
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        options=lambda wildcards: to_json(get_dataset(wildcards).splits.get_options(int(wildcards.n))),
        seed=lambda wildcards: get_dataset(wildcards).get_seed("splits"),
        code=lambda wildcards: tasks.hash_estimator_job("lrs_study.jobs.predict", get_method(wildcards)),
    shell:
        "{params.python:q} -m lrs_study.jobs.predict --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --kind splits --options {params.options:q} --output {output:q} 2>&1 | tee {log:q}"


rule compare_groups:
    """Find the edges that differ between the groups of a data set, and write what `lrs fit --groups` does."""
    input:
        data="results/<study>/data/datasets/{dataset}.npz",
    output:
        "results/<study>/datasets/{dataset}/{kind,compare_groups}/differences.csv",
    log:
        "results/<study>/logs/fits/{kind}/{dataset}.log",
    priority: DATASET_PRIORITY
    conda:
        get_conda_file
    threads: get_threads
    resources:
        runtime=get_runtime,
        mem_mb=get_memory,
    params:
        python=get_estimator_python,
        method=get_method,
        settings=get_settings,
        groups=lambda wildcards: get_dataset(wildcards).groups,
        seed=lambda wildcards: get_dataset(wildcards).get_seed("groups"),
        code=lambda wildcards: tasks.hash_estimator_job("lrs_study.jobs.compare_groups", get_method(wildcards)),
    shell:
        "{params.python:q} -m lrs_study.jobs.compare_groups --data {input.data:q} --method {params.method:q}"
        " --settings {params.settings:q} --seed {params.seed} --threads {threads} --code {params.code}"
        " --groups={params.groups:q} --output {output:q} 2>&1 | tee {log:q}"
