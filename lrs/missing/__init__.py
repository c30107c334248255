"""Missing values in the paper's chain."""
