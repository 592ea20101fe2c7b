"""A quantity written as text, such as "quantile(0.99)"."""

import ast
import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError, unknown
from ..laws.covariate_values import At
from ..laws.quantities import QUANTITY_NAMES, Quantities
from ..priors.parse import number_of, syntax_tree


def call_parts(text: str) -> tuple[str, tuple[float, ...], dict[str, float]]:
    """Its name, and its arguments by place and by name."""
    if re.fullmatch(r"[\w:]+(\[[^()]*\])?", str(text)):
        return text, (), {}
    try:
        node = syntax_tree(text)
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        named = {str(keyword.arg): number_of(keyword.value) for keyword in call.keywords}
        return ast.unparse(call.func), tuple(map(number_of, call.args)), named
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError, AttributeError):
        raise InputError(
            f'The quantity "{str(text)[:80]}" cannot be read. Write it as "quantile(0.99)" or "mean".'
        ) from None


def answer_of(
    law: Quantities[Any],
    name: str,
    args: tuple[float, ...],
    named: Mapping[str, object],
    at: At,
    others: Iterable[str] = (),
) -> Any:
    """`others` are names that the user may have meant, beside those of the quantities."""
    if name not in QUANTITY_NAMES:
        raise unknown("quantity", name, (*others, *QUANTITY_NAMES))
    method = getattr(law, name)
    signature = inspect.signature(method)
    try:
        signature.bind(*args, **named)
    except TypeError:
        arguments = ", ".join(argument for argument in signature.parameters if argument != "at")
        raise InputError(f"{name} has the wrong arguments. Write {name}({arguments}).") from None
    return method(*args, **named, at=at)
