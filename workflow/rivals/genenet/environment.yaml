channels:
  - conda-forge
  - nodefaults
dependencies:
  - r-base >=4.1
  - r-genenet >=1.2.16
