"""Estimators by other authors, for comparison: one module each. README.md describes them."""
