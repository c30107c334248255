"""The paper's chain: one set of moves for the factors, with interchangeable priors on the residual covariance."""
