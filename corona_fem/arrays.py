"""Names for the NumPy array types in signatures."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.integer]
type Booleans = NDArray[np.bool_]
