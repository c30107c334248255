# Names for several outputs at once, and the archiving that `all` does.


rule fits:
    """All data and fits, and no tables or figures."""
    input:
        get_job_paths,


rule tables:
    """Tables 1-3, and the table and the figure of every scenario."""
    input:
        get_target_input("tables", "scenarios", "losses", "table1", "table2", "table3"),


rule sweeps:
    """The figures of the swept scenarios."""
    input:
        get_target_input("sweeps", "sweep_figure", "sweeps_figure"),


rule comparison:
    """The comparison with the paper: its table, its figure and the closed form."""
    input:
        get_target_input("comparison", "comparison_table", "comparison_figure", "closed_form"),


rule start_rank:
    """The table and the figure of start ranks."""
    input:
        get_target_input("start_rank", "start_rank_table", "start_rank_figure"),


rule prediction:
    """The tables of held-out densities, of model choice and of splits."""
    input:
        get_target_input("prediction", "held_out_table", "model_choice", "splits_table"),


rule networks:
    """The scores against known networks, and the figures of precision, recall and calibration."""
    input:
        get_target_input("networks", "networks_table", "precision_recall", "calibration"),


for dataset_name in study.datasets:

    rule:
        """The traces and the exported fits of one data set."""
        name:
            f"dataset_{dataset_name}"
        input:
            get_dataset_target_input(dataset_name),


rule set_aside:
    """Move the tables and figures of an earlier config to outdated/, so that they do not look current."""
    output:
        "results/<study>/outdated/{archive}/moved.txt",
    log:
        "results/<study>/logs/outdated/{archive}.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        results=lambda wildcards: get_results_directory(),
        outdated=lambda wildcards: get_outdated_paths(),
    script:
        "../scripts/set_aside.py"
