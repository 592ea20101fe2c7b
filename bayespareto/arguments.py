"""Numbers as users give them, checked."""

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .numerics.array import Array
from .tables import unmasked


def numbers(value: ArrayLike, name: str) -> Array:
    """An argument as an array of floats."""
    try:
        array = np.asarray(unmasked(value), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r}.") from None
    if array.size and np.isnan(array.min()):
        raise InputError(f"{name} holds NaN or a masked entry. Leave the missing values out.")
    return array


def within(value: ArrayLike, name: str, low: float = 0.0, high: float = 1.0) -> Array:
    array = numbers(value, name)
    if (outside := (array < low) | (array > high)).any():
        rule = f"lie between {low:g} and {high:g}" if high < np.inf else f"be {low:g} or more"
        raise InputError(f"{name} is {array[outside].flat[0]:g}, but must {rule}.")
    return array


def one_number(value: ArrayLike, name: str, may_be_infinite: bool = False) -> float:
    """A single number that is not negative."""
    array = within(value, name, high=np.inf)
    if array.ndim or not (may_be_infinite or array < np.inf):
        raise InputError(f"{name} is {value!r}, but must be one finite number.")
    return float(array)


def as_code(method: str, **arguments: object) -> str:
    """A call of a method as text, without the arguments that were left out."""
    plain = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in arguments.items()}
    given = ", ".join(f"{name}={value!r}" for name, value in plain.items() if value is not None)
    return f".{method}({given})"
