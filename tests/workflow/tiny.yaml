# Every table and figure at the smallest size. It is merged into config/quick.yaml or the paper's config.
name: tiny
seed: 1
replicates: 1
draws: 20
burn_in: 10
max_rank: 3
scenarios:
  model1: null
  model2: {q: 10}
  model3: null
  model4: {q: 6, n: 40}
  model5: null
  model6: {q: 9, n: 40}
datasets:
  ceu: {top_variance: 10}
