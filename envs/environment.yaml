# The dependencies of lrs for conda users; requirements.lock, which envs/run installs, has the exact versions.
name: lrs
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.15
  - arviz-base >=1.4.0
  - arviz-stats >=1.4.0
  - jinja2 >=3.1.6
  - matplotlib-base >=3.11.2
  - narwhals >=2.31.0
  - networkx >=3.7
  - numba >=0.68.1,<0.69
  - numpy >=2.5.5
  - openpyxl >=3.1.5
  - pandas >=3.1.2
  - pyarrow >=27.0.0
  - pydantic >=2.14.4
  - pyyaml >=6.0.5
  - rdata >=1.1.0
  - rich >=15.0.0
  - scikit-learn >=1.10.0
  - scipy >=1.18.1
  - seaborn-base >=0.13.2
  - snakemake >=9.27.2,<9.28
  - snakemake-executor-plugin-slurm >=2.8.0
  - threadpoolctl >=3.8.0
  - typer >=0.37.1
