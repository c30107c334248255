"""A user's own function, in Python or R, as an estimator."""
