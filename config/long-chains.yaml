# Whether the paper's chains are long enough. The seed, names and burn-in are those of config.yaml, so each fit here
# is to one of the published data sets, with three times the draws.
name: long-chains
replicates: 1
draws: 30000

scenarios:
  model1: null
  model2: &widest
    q: 200
    estimators: [bayes]
  model3: *widest
  model4: null
  model5: null
  model6:
    n: 100
    replicates: 12 # the twelfth has the largest R-hat of the published run

datasets: null
