"""Numbers that were stored in single precision, where 2.3 is 2.29999995."""

import numpy as np

from ..numerics.array import Array, Cells


def as_written(stored: Cells) -> Array:
    """Doubles. A single that is not whole becomes the shortest decimal that would be stored as it."""
    numbers = stored.astype(float)
    if stored.dtype == np.float32:
        import pyarrow as pa  # its conversion to text is several times as fast as NumPy's

        has_fraction = np.isfinite(numbers) & (numbers != np.floor(numbers))
        numbers[has_fraction] = pa.array(stored[has_fraction]).cast(pa.string()).cast(pa.float64()).to_numpy()
    return numbers


def matched(bound: object, values: Cells) -> object:
    """A bound that is one of the `values` as it was stored, such as float(x.min()), as it was written."""
    if not isinstance(bound, float) or not abs(bound) < 2**24 or float(np.float32(bound)) != bound:
        return bound
    written = float(str(np.float32(bound)))
    if written == bound or values.dtype.kind != "f":
        return bound
    return written if np.any(as_written(values) == written) else bound
