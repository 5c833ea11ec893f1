"""The type of floating arrays, apart from the solvers so that naming it does not load scipy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
