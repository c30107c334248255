executor: slurm
jobs: 100 # submitted at a time
local-cores: 2 # simulations and tables run where Snakemake does
retries: 2 # each with twice the memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60
default-resources:
  runtime: 30
  mem_mb: 2000
  # slurm_account: my_account
  # slurm_partition: my_partition
