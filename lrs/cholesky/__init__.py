"""The chain of `bayes-cholesky`, whose iteration takes time in proportion to q. README.md states its model."""
