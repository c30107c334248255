"""Choosing between models, by prediction and by marginal likelihood."""

from lrs.choice.ranking import MAX_EVIDENCE_Q, compare

__all__ = ["MAX_EVIDENCE_Q", "compare"]
