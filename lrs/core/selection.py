"""Selecting pairs by their posterior probabilities."""

import numpy as np

from lrs.core.types import Array, Mask


def within_fdr(probabilities: Array, fdr: float) -> Mask:
    """The most entries, taken by falling probability, whose mean chance of being false is at most `fdr`.

    Ties go by position, and an entry of probability zero is never taken.
    """
    order = np.argsort(-probabilities, kind="stable")
    expected_false = np.cumsum(1.0 - probabilities[order]) / np.arange(1, len(order) + 1)
    chosen = np.zeros(len(order), bool)
    chosen[order] = expected_false <= fdr + 1e-12
    return chosen & (probabilities > 0)


def likely_within_fdr(probabilities: Array, fdr: float) -> Mask:
    """As `within_fdr`, but only entries that are likelier than not, so that a sure graph is not padded."""
    likely = probabilities > 0.5
    likely[likely] = within_fdr(probabilities[likely], fdr)
    return likely
