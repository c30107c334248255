# Every reading of the paper that was tried, on the fitted cells alone: q = 50 with D as tabulated, and n = 100.
# A label names a reading. results/readings.md explains each, and says what it did.
# A scenario is named after the paper's model, then a dot, so that each estimator can have its own replicates.
# For each estimator the reading is chosen that leaves the fewest numbers differing, and then the least sum of z^2.
# Run the target `fits` before `publish`, which by itself does not ask for the fits to the CEU genes.
name: readings-tried
paper: false
seed: 5081

scenarios:
  model1.bayes:
    <<:
      - &model1
        q: 50
        n: 50
        low_rank: {kind: orthonormal, variances: [1, 1, 1], scale: 10}
        residual: {kind: identity}
      - &bayes
        replicates: 6
        burn_in: 1000
        estimators: # the prior odds of a pair are a_rho / b_rho, and b_rho is 0.5
          - {label: odds-0.5, method: bayes, a_rho: 0.25}
          - {label: odds-0.65, method: bayes, a_rho: 0.325}
          - {label: odds-0.2-short, method: bayes, a_rho: 0.1, draws: 1000}
          - {label: odds-0.5-short, method: bayes, a_rho: 0.25, draws: 1000}
          - {label: odds-0.65-short, method: bayes, a_rho: 0.325, draws: 1000}
          - {label: odds-0.5-noisy, method: bayes, a_rho: 0.25, draws: 200}
          - {label: fdr-0.1-short, method: bayes, fdr: 0.1, draws: 1000}
  model2.bayes:
    <<:
      - &model2
        q: 50
        n: 50
        low_rank: {kind: constant, value: 0.3}
        residual: &blocks {kind: blocks, size: 5, correlation: 0.7}
      - *bayes
  model3.bayes:
    <<:
      - &model3
        q: 50
        n: 50
        low_rank: {kind: orthonormal, variances: [8, 8, 8]}
        residual: *blocks
      - *bayes

  model1.lorec:
    <<:
      - *model1
      - &lorec
        replicates: 8
        estimators:
          - {label: coarse-grid, method: lorec, cv_grid: coarse}
          - {label: likelihood, method: lorec, cv_loss: likelihood}
          - {label: two-folds, method: lorec, folds: 2}
          - {label: centred, method: lorec, center: true}
  model2.lorec:
    <<: [*model2, *lorec]
  model3.lorec:
    <<: [*model3, *lorec]

  model4.hiw:
    <<: &hiw
      q: 30
      n: 100
      replicates: 6
      estimators:
        - {label: one-move, method: bayes-hiw, graph_moves: 1}
        - {label: five-moves, method: bayes-hiw, graph_moves: 5}
        - {label: five-moves-free, method: bayes-hiw, graph_moves: 5, rank_moves: free}
        - {label: twenty-moves, method: bayes-hiw, graph_moves: 20}
    low_rank: {kind: orthonormal, variances: [4]}
    residual: {kind: ar1, correlation: 0.7}
  model5.hiw:
    <<: *hiw
    low_rank: {kind: disjoint, variances: [4, 4]}
    residual: *blocks

  # Whether the paper's element-wise kernel leaves noisier probabilities than ours, at the same length.
  kernels:
    <<: *model2
    replicates: 3
    draws: 1000
    burn_in: 300
    a_rho: 0.325
    estimators:
      - {label: column, method: bayes}
      - {label: elementwise, method: bayes, kernel: elementwise}

datasets:
  ceu:
    path: workflow/resources/ceu.csv
    standardize: false
    draws: 1000
    burn_in: 1000
    estimators:
      - {label: bayes-scaled, method: bayes, standardize: true}
      - {label: bayes-uncentred, method: bayes, center: false}
      - {label: bayes-start-0, method: bayes, start_rank: 0}
      - {label: bayes-start-2, method: bayes, start_rank: 2}
      - {label: bayes-start-2-local, method: bayes, start_rank: 2, rank_moves: local}
      - {label: bayes-r-3, method: bayes, max_rank: 3}
      - {label: lorec-scaled, method: lorec, standardize: true}
      - {label: lorec-uncentred, method: lorec, center: false}
      - {label: lorec-likelihood, method: lorec, cv_loss: likelihood}
      - {label: lorec-coarse-grid, method: lorec, cv_grid: coarse}
      - {label: lorec-two-folds, method: lorec, folds: 2}
