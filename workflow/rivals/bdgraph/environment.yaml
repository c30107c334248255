channels:
  - conda-forge
  - nodefaults
dependencies:
  - r-base >=4.1
  - r-bdgraph >=2.73
