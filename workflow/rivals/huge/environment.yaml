channels:
  - conda-forge
  - nodefaults
dependencies:
  - r-base >=4.1
  - r-huge >=1.3.5
