# Shrunk partial correlations, with local false discovery rates: GeneNet, by Schaefer, Opgen-Rhein and Strimmer.

estimate <- function(rows, cutoff = 0.8) {
  partial <- unclass(GeneNet::ggm.estimate.pcor(rows, verbose = FALSE))
  tests <- GeneNet::network.test.edges(partial, plot = FALSE, verbose = FALSE)
  inclusion <- matrix(0, ncol(rows), ncol(rows))
  inclusion[cbind(tests$node1, tests$node2)] <- tests$prob
  inclusion <- inclusion + t(inclusion)
  list(edge_scores = abs(partial), inclusion = inclusion, support = inclusion > cutoff)
}
