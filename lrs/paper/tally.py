"""How often each move is accepted."""

from collections import Counter


class Tally:
    """Counts of proposals and of acceptances, by the name of the move."""

    def __init__(self) -> None:
        self._accepted: Counter[str] = Counter()
        self._proposed: Counter[str] = Counter()

    def add(self, move: str, accepted: int, proposed: int = 1) -> None:
        """Record that `accepted` out of `proposed` proposals of this move were taken."""
        self._accepted[move] += accepted
        self._proposed[move] += proposed

    def take_from(self, other: Tally) -> None:
        """Add the counts of `other` to these, and empty it."""
        for move in list(other._proposed):
            self.add(move, other._accepted.pop(move), other._proposed.pop(move))

    def rates(self) -> dict[str, float]:
        """The share of proposals that were accepted, for each move that was proposed at all."""
        return {move: float(self._accepted[move] / count) for move, count in sorted(self._proposed.items()) if count}
