"""The second stage of `bayes-cholesky`: an undirected graph among the errors. All of it is internal."""
