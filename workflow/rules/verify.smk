rule verify:
    """Compare whatever has been run with the published run, and fail if a table, a figure or a fit differs."""
    input:
        # It starts no job of its own, but waits for the targets that are named with it.
        get_other_target_paths,
    log:
        "results/<study>/logs/verify.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        study=study,
        results=lambda wildcards: get_results_directory(),
        contaminated=selection.contaminated,
    script:
        "../scripts/verify.py"
