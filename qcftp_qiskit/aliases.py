"""Names for the types that many modules share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bits = NDArray[np.bool_]
Matrices = NDArray[np.complex128]
Bytes = NDArray[np.uint8]
"""Outcomes as in a ``BitArray``: a row for each shot. Several registers stand side by side."""
Document = dict[str, Any]
"""What is written as one JSON object."""
Columns = dict[str, NDArray[Any]]
"""A batch's outcomes by register, with one entry for each shot."""
