# These rules declare no outputs, because Snakemake would delete the committed files before a job that may then fail.


rule publish:
    """Copy this study's tables and figures to results/reference, with a manifest, and refresh results/README.md."""
    input:
        unpack(get_publish_inputs),
    log:
        "results/<study>/logs/publish.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        study=study,
        results=lambda wildcards: get_results_directory(),
    script:
        "../scripts/publish.py"


rule results_page:
    """Refresh results/README.md, and the tables that join published runs, from results/reference alone."""
    log:
        "results/<study>/logs/results_page.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/publish.py"
