# Birth-death MCMC on Gaussian graphical models, by the package BDgraph of Mohammadi and Wit.
# By default both chains run for at least 20 births or deaths a pair, of which the first half are discarded.

# The G-Wishart posterior. BDgraph changes q / 10 edges in each iteration.
g_wishart <- function(rows, iter = max(5000, 100 * ncol(rows)), burnin = iter / 2, g.prior = 0.2, cut = 0.5,
                      threshold = 1e-8) {
  chain <- BDgraph::bdgraph(
    rows, iter = iter, burnin = burnin, g.prior = g.prior, threshold = threshold, cores = 1, verbose = FALSE
  )
  c(edges(chain, cut), list(precision = chain$K_hat))
}

# The marginal pseudo-likelihood, which gives no precision matrix. It makes one change at a time, which is no slower.
pseudo_likelihood <- function(rows, iter = max(1000 * ncol(rows), 10 * ncol(rows)^2), burnin = iter / 2, g.prior = 0.2,
                              cut = 0.5) {
  if (utils::packageVersion("BDgraph") < "2.73") warning("before version 2.73 this chain is not exact; update BDgraph")
  chain <- BDgraph::bdgraph.mpl(
    rows, iter = iter, burnin = burnin, g.prior = g.prior, jump = 1, cores = 1, verbose = FALSE
  )
  edges(chain, cut)
}

edges <- function(chain, cut) {
  upper <- chain$p_links * upper.tri(chain$p_links) # BDgraph::plinks() would round them to two digits
  inclusion <- pmin(upper + t(upper), 1)
  list(inclusion = inclusion, support = inclusion > cut)
}
