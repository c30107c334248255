"""Sharing work among threads so that the result does not depend on their number."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lrs.core.numerics.distributions import Random, Stream

BLOCK = 256  # variables in a piece of work; their rows then stay in the processor's cache


class Workers:
    """Runs numbered pieces of work. The pieces, and each one's random stream, do not depend on the threads."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))  # its threads start when first needed

    def map[Result](self, work: Callable[[int], Result], count: int) -> list[Result]:
        """The results of pieces 0 to count - 1, in that order. The calling thread takes part."""
        results: dict[int, Result] = {}
        waiting = list(range(count))[::-1]

        def take_pieces() -> None:
            while True:
                try:
                    piece = waiting.pop()
                except IndexError:
                    return
                results[piece] = work(piece)

        helpers = [self._pool.submit(take_pieces) for _ in range(min(self._threads, count) - 1)]
        take_pieces()
        for helper in helpers:
            helper.result()
        return [results[piece] for piece in range(count)]

    def over_variables[Result](self, work: Callable[[int, int], Result], q: int) -> list[Result]:
        """`work(first, stop)` for each block of variables."""
        return self.map(lambda block: work(block * BLOCK, min((block + 1) * BLOCK, q)), -(-q // BLOCK))

    def close(self) -> None:
        self._pool.shutdown()


def new_streams(generator: np.random.Generator, count: int) -> Stream:
    """Independent streams, one in each row. The rows are longer than a state, so that threads share no cache line."""
    streams = np.zeros((count, 32), np.uint64)
    for row in streams:
        row[:4] = Random.from_seed(int(generator.integers(2**63))).stream
    return streams
