rule real_data:
    """Download the data set that `source` names from the package that publishes it."""
    output:
        "results/<study>/sources/{source,[a-z0-9_]+}.csv.gz",
    log:
        "results/<study>/logs/sources/{source}.log",
    priority: DATASET_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=get_python,
        script=lambda wildcards, output: WORKFLOW / "resources/real_data.py",
        directory=subpath(output[0], parent=True),
    shell:
        "{params.python:q} {params.script:q} {wildcards.source} --out {params.directory:q} 2>&1 | tee {log:q}"


rule known_network:
    """Download a data set whose network is known, with the file of its true pairs."""
    output:
        "results/<study>/sources/{source}.csv.gz",
        "results/<study>/sources/{source}.truth.csv",
    log:
        "results/<study>/logs/sources/{source}.log",
    wildcard_constraints:
        source="|".join(selection.network_sources) or "$^",
    priority: DATASET_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=get_python,
        script=lambda wildcards, output: WORKFLOW / "resources/known_networks.py",
        directory=subpath(output[0], parent=True),
    shell:
        "{params.python:q} {params.script:q} {wildcards.source} --out {params.directory:q} 2>&1 | tee {log:q}"


ruleorder: known_network > real_data


rule read_dataset:
    """Read a data file, and print its n and q."""
    input:
        file=get_data_file,
        samples=lambda wildcards: get_user_inputs(get_dataset(wildcards).samples),
    output:
        "results/<study>/data/datasets/{dataset}.npz",
    log:
        "results/<study>/logs/data/datasets/{dataset}.log",
    priority: DATASET_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=get_python,
        shipped=lambda wildcards: get_dataset(wildcards).path if get_dataset(wildcards).shipped else "",
        options=lambda wildcards: to_json(get_dataset(wildcards).options),
        adjust=lambda wildcards: to_json(get_dataset(wildcards).adjust),
        hidden_factors=lambda wildcards: to_json(get_dataset(wildcards).get_seeded_hidden_factors()),
        limits=lambda wildcards, output: to_json(tasks.get_reading_limits(get_dataset(wildcards))),
        code=hash_reading,
    shell:
        "{params.python:q} -m lrs_study.jobs.read_dataset --file {input.file:q} --samples {input.samples:q}"
        " --shipped {params.shipped:q} --options {params.options:q} --adjust {params.adjust:q}"
        " --hidden-factors {params.hidden_factors:q} --limits {params.limits:q} --code {params.code}"
        " --output {output:q} 2>&1 | tee {log:q}"


rule read_truth:
    """Read the pairs that are known to be true in a data set."""
    input:
        STATE_MARKER,
        pairs=get_truth_file,
        data="results/<study>/data/datasets/{dataset}.npz",
    output:
        "results/<study>/data/truths/{dataset}.json",
    log:
        "results/<study>/logs/data/truths/{dataset}.log",
    priority: 2 * DATASET_PRIORITY  # so that an error in the file is found before the fits start
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        options=lambda wildcards: sort_keys(get_dataset(wildcards).options),
        content=lambda wildcards: hash_user_files(get_dataset(wildcards).truth),
        code=hash_script("read_truth.py"),
    script:
        "../scripts/read_truth.py"


for dataset_name in selection.exported:

    rule:
        """Write each fit to a user's data set as `lrs fit` does, in datasets/<data set>/<estimator>/."""
        name:
            f"export_{dataset_name}"
        input:
            STATE_MARKER,
            data=f"results/<study>/data/datasets/{dataset_name}.npz",
            fits=[
                f"results/<study>/fits/datasets/{dataset_name}/{label}.npz"
                for label in study.datasets[dataset_name].estimators
            ],
        output:
            [add_to_report(path, "Data sets") for path in get_export_paths(dataset_name)["summary.png"]],
            [
                paths
                for name, paths in get_export_paths(dataset_name).items()
                if name not in ("summary.png", "warnings.txt")
            ],
            warnings=get_export_paths(dataset_name)["warnings.txt"],
        log:
            f"results/<study>/logs/reports/export_{dataset_name}.log",
        localrule: True
        conda:
            "../../envs/environment.yaml"
        params:
            caption=get_caption("fit"),
            code=hash_script("export.py"),
        script:
            "../scripts/export.py"
