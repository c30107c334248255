"""Context likelihood of relatedness (Faith and others, 2007), as a user's function: `lrs.rivals.clr:clr`."""

import numpy as np

from lrs.core.types import Array
from lrs.rivals.components import remove_components


def clr(rows: Array, components: int = 0) -> dict[str, Array]:
    """Score each pair by how far its Gaussian mutual information stands out among the pairs of both its variables."""
    rows, _ = remove_components(rows, components)
    rows = rows / np.linalg.norm(rows, axis=0)
    information = -0.5 * np.log(np.maximum(1 - (rows.T @ rows) ** 2, 1e-12))
    np.fill_diagonal(information, np.nan)
    spread = np.maximum(np.nanstd(information, axis=0), 1e-12)
    z = np.maximum((information - np.nanmean(information, axis=0)) / spread, 0)
    return {"edge_scores": np.hypot(z, z.T)}
