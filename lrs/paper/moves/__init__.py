"""The moves of the paper's chain. Each keeps the posterior."""
