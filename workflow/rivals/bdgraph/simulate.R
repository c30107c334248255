# BDgraph's own simulator, as the generator of a scenario: a graph, a G-Wishart precision on it, and Gaussian rows.

draw <- function(q, n, graph = "random") {
  simulated <- BDgraph::bdgraph.sim(p = q, n = n, graph = graph)
  list(residual = simulated$sigma, rows = simulated$data)
}
