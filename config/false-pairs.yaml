# How the false pairs of `bayes` depend on the length of its chain. Model 1 has no true pairs.
name: false-pairs
replicates: 3
burn_in: 300

scenarios:
  model1:
    q: 100
    estimators:
      - {label: draws-100, method: bayes, draws: 100}
      - {label: draws-300, method: bayes, draws: 300}
      - {label: draws-1000, method: bayes, draws: 1000}
      - {label: draws-3000, method: bayes, draws: 3000}
  model2: null
  model3: null
  model4: null
  model5: null
  model6: null

datasets: null
