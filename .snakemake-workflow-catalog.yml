usage:
  mandatory-flags:
    desc: >-
      Install lrs beside Snakemake first, with `pip install ".[peers]"` in a clone, since planning imports it.
      Name your study's config with this flag; config/README.md explains every key.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
