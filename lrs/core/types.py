"""Names for the types that every layer passes around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Progress = Callable[[float], None]  # called with the share of the work that is done
