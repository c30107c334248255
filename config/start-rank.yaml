# How the rank at which a chain ends depends on the rank at which it starts. Few replicates and short chains.
name: start-rank
replicates: 5
draws: 1000
burn_in: 1000

scenarios:
  model1: &starts
    q: 50
    estimators:
      - bayes # its start is chosen from the data
      - {label: free, method: bayes, rank_moves: free, draws: 8000} # the same start, and time to leave it
      - {label: start-0, method: bayes, start_rank: 0}
      - {label: start-3, method: bayes, start_rank: 3}
      - {label: start-6, method: bayes, start_rank: 6}
      - {label: start-10, method: bayes, start_rank: 10}
  model2: *starts
  model3: *starts
  model4: null
  model5: null
  model6: null

datasets:
  ceu: null
  er_pathway: {rank_moves: free, refit_from: null, draws: 10000}
