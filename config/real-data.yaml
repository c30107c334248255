# Ours, not the paper's: how well each estimator predicts held-out rows of real data.
# The first jobs download the data sets; workflow/resources/README.md gives their credits and terms.
name: real-data
paper: false

datasets:
  leukemia:
    source: leukemia
    estimators: []
    splits: &splits
      n: [40, 100]
      q: 40
      count: 8
      estimators:
        - bayes-cholesky
        - {method: adaptive, draws: 1000, burn_in: 500}
        - {method: bayes, draws: 1000, burn_in: 500}
        - {method: lorec, cv_loss: likelihood} # tuned for the score that it is judged by, as the other rivals are
        - latent-glasso
        - glasso
        - poet
        - nonlinear-shrinkage
        - ledoit-wolf
        - factor-analysis
  bfi: {source: bfi, estimators: [], splits: *splits}
  breast: {source: breast, estimators: [], splits: *splits}

  # Time series are split by time.
  stocks: {source: stocks, estimators: [], splits: {<<: *splits, ordered: true, portfolio: true}}
  fredmd: {source: fredmd, estimators: [], splits: {<<: *splits, ordered: true}}

  # These have only 52 and 60 rows.
  metabolites: {source: metabolites, estimators: [], splits: {<<: *splits, n: [20, 40]}}
  gasoline: {source: gasoline, estimators: [], splits: {<<: *splits, n: [20, 40]}}

  metabolites_gaps:
    source: metabolites_gaps
    estimators: []
    splits: &with_gaps
      <<: *splits
      n: 40
      estimators:
        - bayes-cholesky
        - {method: adaptive, draws: 1000, burn_in: 500, missing: model}
        - {method: bayes, draws: 1000, burn_in: 500, missing: model}
        - {method: lorec, cv_loss: likelihood, impute: iterative}
        - {method: latent-glasso, impute: iterative}
        - {method: glasso, impute: iterative}
        - {method: poet, impute: iterative}
        - {method: nonlinear-shrinkage, impute: iterative}
        - {method: ledoit-wolf, impute: iterative}
        - {method: factor-analysis, impute: iterative}
  bfi_gaps: {source: bfi_gaps, estimators: [], splits: *with_gaps}
