# The one reading that readings-tried.yaml chose for each estimator, on every cell, with a fresh seed.
# The cells with q = 50 or n = 100 are those that it was chosen on; the others are the test. D is as tabulated.
# A scenario is named after the paper's model, then a dot. results/readings.md has the outcome.
name: readings
paper: false
seed: 90417
replicates: 20

scenarios:
  model1.lorec:
    <<:
      - &model1
        n: 50
        low_rank: {kind: orthonormal, variances: [1, 1, 1], scale: {50: 10, 100: 8, 200: 16}}
        residual: {kind: identity}
      - &lorec
        q: [50, 100, 200]
        estimators: [{label: coarse-grid, method: lorec, cv_grid: coarse}]
  model2.lorec:
    <<:
      - &model2
        n: 50
        low_rank: {kind: constant, value: 0.3}
        residual: &blocks {kind: blocks, size: 5, correlation: 0.7}
      - *lorec
  model3.lorec:
    <<:
      - &model3
        n: 50
        low_rank: {kind: orthonormal, variances: [1, 1, 1], scale: {50: 8, 100: 12, 200: 16}}
        residual: *blocks
      - *lorec

  model1.bayes:
    <<:
      - *model1
      - &bayes
        q: [50, 100]
        estimators: [{label: odds-0.65, method: bayes, a_rho: 0.325, burn_in: 1000}]
  model2.bayes:
    <<: [*model2, *bayes]
  model3.bayes:
    <<: [*model3, *bayes]

  # A fit at q = 200 takes up to a minute. These cells stand apart so that a quicker run can give them fewer replicates.
  model1.bayes.wide:
    <<: [&wide {q: 200}, *model1, *bayes]
  model2.bayes.wide:
    <<: [*wide, *model2, *bayes]
  model3.bayes.wide:
    <<: [*wide, *model3, *bayes]

  model4.hiw:
    <<: &hiw
      q: 30
      n: [100, 300]
      estimators: [{label: twenty-moves, method: bayes-hiw, graph_moves: 20}]
    low_rank: {kind: orthonormal, variances: [4]}
    residual: {kind: ar1, correlation: 0.7}
  model5.hiw:
    <<: *hiw
    low_rank: {kind: disjoint, variances: [4, 4]}
    residual: *blocks
