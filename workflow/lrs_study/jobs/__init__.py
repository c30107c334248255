"""The commands that rules start with `python -m`: those that write data or run an estimator."""
