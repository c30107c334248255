"""Adding one draw to the running sums, without forming its q x q matrices."""

import numpy as np

from lrs.core.numerics.compiler import kernel
from lrs.core.types import Array, Mask


@kernel
def accumulate(sums: Array, loadings: Array, residual: Array, pattern: Mask) -> tuple[int, float]:
    """Add L, S, Sigma^2 and the pattern to the lower triangles of `sums`. Returns the pairs, and the norm of L."""
    low_rank, pairs = np.empty(len(residual)), 0
    for j in range(len(residual)):
        low_rank[: j + 1] = 0.0
        for k in range(len(loadings)):
            factor = loadings[k, j]
            for i in range(j + 1):
                low_rank[i] += factor * loadings[k, i]
        for i in range(j + 1):
            sums[0, j, i] += low_rank[i]
        for i in range(j + 1):
            sums[1, j, i] += residual[j, i]
        for i in range(j + 1):
            sums[2, j, i] += (low_rank[i] + residual[j, i]) ** 2
        for i in range(j):
            sums[3, j, i] += pattern[j, i]
            pairs += pattern[j, i]
    return pairs, np.linalg.eigvalsh(np.dot(loadings, loadings.T))[-1] if len(loadings) else 0.0
