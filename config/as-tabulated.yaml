# The five cells in which the paper's Sample rows imply another D than the printed 8 q / n.
name: as-tabulated

scenarios:
  model1:
    low_rank: {variances: [1, 1, 1], scale: {50: 10, 100: 8, 200: 16}}
  model2: null
  model3:
    q: [100, 200]
    low_rank: {variances: [1, 1, 1], scale: {100: 12, 200: 16}}
  model4: null
  model5: null
  model6: null

datasets: null
