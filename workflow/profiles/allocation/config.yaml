# A whole study inside one SLURM job, which starts Snakemake on the cores that it was given:
#     sbatch --cpus-per-task 32 --mem-per-cpu 1G --time 30 --wrap 'envs/run snakemake --profile workflow/profiles/allocation'
cores: $SLURM_CPUS_PER_TASK
keep-going: true
rerun-incomplete: true # after a job that ran out of time
