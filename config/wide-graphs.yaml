# Tests the paper's remark that graphs come out too sparse when q is far above n. Few replicates and short chains.
name: wide-graphs
paper: false
replicates: 4
draws: 1000
burn_in: 500

scenarios:
  wide_ar1: # Model 4 with more variables
    q: 100
    n: [20, 200]
    estimators: [bayes-hiw, bayes-glasso]
    low_rank: {kind: orthonormal, variances: [4]}
    residual: {kind: ar1, correlation: 0.7}
  wide_blocks: # Model 5 with more variables
    q: 100
    n: [20, 200]
    estimators: [bayes-hiw, bayes-glasso]
    low_rank: {kind: disjoint, variances: [4, 4]}
    residual: {kind: blocks, size: 5, correlation: 0.7}
