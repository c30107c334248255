from snakemake.utils import min_version

min_version("9.27.2")


include: "workflow/rules/common.smk"


study = load_config(config)  # config/config.yaml with the user's config merged into it, validated
selection = Selection(study)  # which tables and figures apply, and to which cells and data sets


pathvars:
    study=study.name,


report: "workflow/report/workflow.rst"


include: "workflow/rules/simulate.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/verify.smk"
include: "workflow/rules/publish.smk"


rule all:
    """Every fit, table and figure that applies to the study."""
    input:
        get_all_paths,


onstart:
    prepare_run(workflow)
    record_run_start()


onsuccess:
    record_run_end(succeeded=True)


onerror:
    record_run_end(succeeded=False)
