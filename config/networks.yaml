# Ours, not the paper's: how well each estimator finds a known network, with and without three hidden factors.
# It needs R and three packages (lrs/rivals/README.md). The first jobs download the data sets, whose credits and limits
# are in workflow/resources/README.md. Our samplers were developed on those sets and on graphs of these kinds.
#
# A label that ends in -pc3 has three principal components removed first. Where factors were added, three is their true
# number: that favours these rivals, since the others have to find it.
# To save time, the slower estimators run on only some of the data. The study still takes over a CPU hour.
name: networks
paper: false
replicates: 10

scenarios:
  scale_free: &plain
    title: Scale-free
    q: 20
    n: 200
    graph: precision
    shuffle: true
    residual: scale_free
    estimators: [auto, bayes-glasso, glasso, genenet, bdgraph-mpl, bdgraph]
  random_dag: {<<: *plain, title: DAG, residual: random_dag}
  grid: {<<: *plain, title: Grid, residual: &grid {kind: grid, weight: 0.25, negative: 0.5}}

  scale_free_hidden: &hidden
    <<: *plain
    title: Scale-free, with factors
    q: [20, 50]
    low_rank: {kind: orthonormal, variances: [0.3, 0.3, 0.3], scale: q}
    estimators:
      - auto
      - bayes-cholesky
      - bayes-glasso
      - latent-glasso
      - &clr3 {label: clr-pc3, title: PCA + CLR, method: "lrs.rivals.clr:clr", options: &three {components: 3}}
      - &genenet3 {label: genenet-pc3, title: PCA + GeneNet, method: genenet, options: *three}
      - &mpl3 {label: bdgraph-mpl-pc3, title: PCA + BDgraph MPL, method: bdgraph-mpl, options: *three}
  random_dag_hidden: {<<: *hidden, title: "DAG, with factors", residual: random_dag}
  grid_hidden: {<<: *hidden, title: "Grid, with factors", residual: *grid}

  # BDgraph's own simulator. AUROC also ranks the weakest pairs, so BDgraph keeps more draws than by
  # default, and visits nearly every pair. `threshold` is the tolerance of each draw of the precision.
  bdgraph_random: &theirs
    title: Random
    q: 50
    n: 100
    graph: precision
    generator: workflow/rivals/bdgraph/simulate.R:draw
    options: {graph: random}
    estimators:
      - auto
      - glasso
      - genenet
      - {method: bdgraph-mpl, options: {iter: 50000, burnin: 5000}}
      - {method: bdgraph, options: {iter: 13500, burnin: 1000, threshold: 1e-3}}
  bdgraph_cluster: {<<: *theirs, title: Cluster, options: {graph: cluster}}
  bdgraph_scale_free: {<<: *theirs, title: Scale-free, options: {graph: scale-free}}

tables:
  plain:
    caption: Ranking the edges of graphs without factors
    metrics: average_precision
    scenarios: [scale_free, random_dag, grid]
  hidden:
    caption: Ranking the edges of graphs beside three hidden factors
    metrics: average_precision
    scenarios: [scale_free_hidden, random_dag_hidden, grid_hidden]
  bdgraph:
    caption: Ranking the edges of graphs from BDgraph's simulator
    metrics: auroc
    scenarios: [bdgraph_random, bdgraph_cluster, bdgraph_scale_free]
  selection:
    caption: The edges and the rank that each estimator selects beside three hidden factors
    metrics: [fdp, recall, rank_correct_percent]
    scenarios: [scale_free_hidden, random_dag_hidden, grid_hidden]

datasets:
  bn_ecoli70: &small
    source: bn_ecoli70
    truth: source
    estimators: [auto, bayes-cholesky, bayes-hiw, bayes-glasso, glasso, &clr {label: clr, title: CLR,
      method: "lrs.rivals.clr:clr"}, huge, genenet, bdgraph-mpl]
  bn_magic_niab: {<<: *small, source: bn_magic_niab}
  netsim4: {<<: *small, source: netsim4}
  sachs: {<<: *small, source: sachs}

  # Removing components can also harm a rival, so the quick ones run both ways.
  bn_ecoli70_hidden: &small_hidden
    <<: *small
    hidden_factors: {count: 3}
    estimators: [auto, bayes-cholesky, bayes-hiw, bayes-glasso, latent-glasso, *clr, *clr3, genenet, *genenet3,
      {label: huge-pc3, title: PCA + huge, method: huge, options: *three}, *mpl3]
  bn_magic_niab_hidden: {<<: *small_hidden, source: bn_magic_niab}
  netsim4_hidden: {<<: *small_hidden, source: netsim4}
  sachs_hidden: {<<: *small_hidden, source: sachs}

  dream4_mf1: &medium
    source: dream4_mf1
    truth: source
    estimators: [auto, bayes-cholesky, bayes-glasso, glasso, *clr, genenet]
  dream4_mf2: {<<: *medium, source: dream4_mf2}
  dream4_mf3: {<<: *medium, source: dream4_mf3}
  dream4_mf4: {<<: *medium, source: dream4_mf4}
  dream4_mf5: {<<: *medium, source: dream4_mf5}
  # Its 72 missing genotypes are filled in, in the same way for every estimator.
  arabidopsis_cvicol: {<<: *medium, source: arabidopsis_cvicol, impute: iterative}

  # At 2,000 variables `auto` is bayes-cholesky. These data have many strong factors, so none is added.
  all_leukemia:
    source: all_leukemia
    truth: source
    estimators:
      - auto
      - *clr
      - {<<: *clr, label: clr-pc20, title: PCA (20) + CLR, options: &twenty {components: 20}}
      - {label: genenet-pc20, title: PCA (20) + GeneNet, method: genenet, options: *twenty}
