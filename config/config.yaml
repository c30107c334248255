# The paper. Any other config is merged into this one; README.md in this directory explains every key.
name: paper
seed: 13104195
replicates: 20
draws: 10000
burn_in: 5000
max_rank: 10
fdr: 0.2

# Simulated rows have mean zero, and are neither centred nor standardised unless a config says so.
scenarios:
  model1:
    q: [50, 100, 200]
    n: 50
    estimators: [bayes, lorec, sample]
    low_rank: {kind: orthonormal, variances: [8, 8, 8], scale: q/n}
    residual: {kind: identity}
  model2:
    q: [50, 100, 200]
    n: 50
    estimators: [bayes, lorec, sample]
    low_rank: {kind: constant, value: 0.3}
    residual: {kind: blocks, size: 5, correlation: 0.7}
  model3:
    q: [50, 100, 200]
    n: 50
    estimators: [bayes, lorec, sample]
    low_rank: {kind: orthonormal, variances: [8, 8, 8], scale: q/n}
    residual: {kind: blocks, size: 5, correlation: 0.7}
  model4:
    q: 30
    n: [100, 300]
    estimators: [bayes-hiw]
    low_rank: {kind: orthonormal, variances: [4]}
    residual: {kind: ar1, correlation: 0.7}
  model5:
    q: 30
    n: [100, 300]
    estimators: [bayes-hiw]
    low_rank: {kind: disjoint, variances: [4, 4]}
    residual: {kind: blocks, size: 5, correlation: 0.7}
  model6:
    q: 30
    n: [100, 300]
    estimators: [bayes-glasso]
    low_rank: {kind: orthonormal, variances: [4]}
    residual: {kind: clique_ring, size: 4, weight: 0.45} # our choice: the paper's graph is not available

datasets:
  ceu:
    path: workflow/resources/ceu.csv
    estimators: [bayes, lorec, sample]
    standardize: false
  er_pathway:
    path: workflow/resources/er_pathway.csv # a stand-in for the paper's cohort
    estimators: [bayes-hiw, bayes-glasso]
    refit_from: bayes-glasso
    standardize: false
