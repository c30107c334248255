"""`lrs.fit`, and what it adds around the core's fit: covariates, margins, imputation and warnings."""
