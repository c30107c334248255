# The paper's sampler as it is printed, beside ours on the same data. D is as tabulated, and the chains have the
# paper's length. Both samplers run at the paper's even odds for a pair, and at the odds of 0.65 in readings.yaml.
# A scenario is named after the paper's model, then a dot. A label is the sampler, then `-odds-`, then the odds.
#
# The question is whether the printed sampler closes the gap to the paper's FN and FP on Models 2 and 3 at q = 100
# and 200. It is answered by the paired difference between the samplers, averaged over those four cells at each odds.
#
# The four fits of a replicate take about 20, 70 and 280 CPU-seconds at q = 50, 100 and 200, and the study 2.6 hours.
# Model 1 has no pair to miss, so it gets half the replicates. Raising `replicates` adds fits and changes none.
name: printed
seed: 61803
replicates: 10
paper: false

scenarios:
  model1.printed:
    <<: &paired
      n: 50
      estimators:
        - {label: ours-odds-1, method: bayes}
        - {label: printed-odds-1, method: bayes, kernel: printed}
        - {label: ours-odds-0.65, method: bayes, a_rho: 0.325}
        - {label: printed-odds-0.65, method: bayes, a_rho: 0.325, kernel: printed}
    q: [50, 100, 200]
    replicates: 5
    low_rank: {kind: orthonormal, variances: [1, 1, 1], scale: {50: 10, 100: 8, 200: 16}}
    residual: {kind: identity}

  model2.q50:
    <<:
      - *paired
      - &model2
        low_rank: {kind: constant, value: 0.3}
        residual: &blocks {kind: blocks, size: 5, correlation: 0.7}
    q: 50
  model2.q100: {<<: [*paired, *model2], q: 100}
  model2.q200: {<<: [*paired, *model2], q: 200}

  model3.q50:
    <<:
      - *paired
      - &model3
        low_rank: {kind: orthonormal, variances: [1, 1, 1], scale: {50: 8, 100: 12, 200: 16}}
        residual: *blocks
    q: 50
  model3.q100: {<<: [*paired, *model3], q: 100}
  model3.q200: {<<: [*paired, *model3], q: 200}
