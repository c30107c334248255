# Ours, not the paper's: how each estimator fares as the factors, the residual correlation, the gaps or the outliers grow.
name: stress
paper: false
replicates: 5

scenarios:
  # Each sweep changes one thing in this truth. Blocks are sparse in S and in its inverse, so they suit every method.
  factor_strength:
    <<: &common
      q: 40
      n: 50
      on_failure: count
      low_rank: {kind: orthonormal, variances: [8, 8, 8]}
      residual: {kind: blocks, size: 5, correlation: 0.7}
      estimators:
        - bayes-cholesky
        - {method: adaptive, draws: 1000, burn_in: 500}
        - {method: bayes, draws: 1000, burn_in: 500}
        - lorec
        - latent-glasso
        - glasso
        - poet
        - nonlinear-shrinkage
    sweep:
      low_rank.scale: [0.25, 0.5, 1, 4]

  large_blocks:
    <<: *common
    residual: {kind: blocks, size: 10}
    sweep:
      residual.correlation: [0.1, 0.3, 0.5, 0.7]

  gaps:
    <<: *common
    estimators:
      - bayes-cholesky
      - {method: adaptive, draws: 1000, burn_in: 500, missing: model}
      - {method: bayes, draws: 1000, burn_in: 500, missing: model}
      - {method: lorec, impute: iterative}
      - {method: latent-glasso, impute: iterative}
      - {method: glasso, impute: iterative}
      - {method: poet, impute: iterative}
      - {method: nonlinear-shrinkage, impute: iterative}
    gaps: {kind: random}
    sweep:
      gaps.share: [0, 0.1, 0.2, 0.4]

  outliers:
    <<: *common
    outliers: {scale: 5}
    sweep:
      outliers.share: [0, 0.04, 0.1, 0.2]

tables:
  losses:
    caption: The loss of the covariance along three sweeps
    metrics: frobenius
    scenarios: [factor_strength, large_blocks, gaps]
  outliers:
    caption: The loss of the correlations, where some rows are outliers
    metrics: correlation_frobenius
    scenarios: outliers
