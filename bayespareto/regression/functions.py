"""The values of a formula's factors, computed from its tree."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..numerics.array import Array, quietly
from . import transforms
from .covariates import Categories, is_text
from .syntax import COMPARISONS, Chain, Column, Constant, FunctionCall, Node, Signed, label, nodes_of

_ELEMENTWISE = {
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
_LEARNT: dict[str, Callable[..., transforms.Transform]] = {
    "center": transforms.center,
    "scale": transforms.standardize,
    "standardize": transforms.standardize,
    "poly": transforms.polynomials,
    "bs": transforms.splines,
}
CLOCKS = {"days": 1.0, "years": 365.25}
"""The functions that make a number of a date or a duration, and the days in each one's unit."""
FUNCTIONS = (*_ELEMENTWISE, "I", "C", "T", *_LEARNT, *CLOCKS)

_OPERATORS = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Categorical(NamedTuple):
    """Cells that are to be taken as levels, and the baseline if the formula names one."""

    cells: Array
    baseline: object = None


def columns_in(tree: Node, known: list[str]) -> list[str]:
    """The columns that a formula names. It may call the listed functions alone."""
    nodes = nodes_of(tree)
    for node in nodes:
        if isinstance(node, FunctionCall) and node.function not in FUNCTIONS:
            raise unknown("function", node.function, FUNCTIONS, " in the formula")
        if isinstance(node, Column) and node.name not in known:
            choices = known or ["none: the data have no covariates"]
            raise unknown("column", node.name, choices, " in the formula")
    return list(dict.fromkeys(node.name for node in nodes if isinstance(node, Column)))


class Calculator:
    """Computes factors on the fitted rows, and later on other rows with what it learnt from those."""

    def __init__(self, fitted: Mapping[str, Array], weights: Array) -> None:
        self._fitted = fitted
        self._weights = weights
        self._learnt: dict[FunctionCall, transforms.Transform] = {}
        self._factors: dict[Node, Array | Categories] = {}
        self.notes: list[str] = []

    def fitted(self, node: Node) -> Array | Categories:
        """A factor on the fitted rows: its numbers, with a column for each that it gives, or its levels."""
        if node not in self._factors:
            found = self._factor(node, self._fitted)
            if isinstance(found, Categorical):
                self._factors[node] = Categories.of(label(node), found.cells, found.baseline)
            else:
                self._factors[node] = found
        return self._factors[node]

    def at(self, node: Node, table: Mapping[str, Array]) -> Array | Categories:
        """The same factor on other rows."""
        fitted, found = self.fitted(node), self._factor(node, table)
        if isinstance(found, Categorical):
            assert isinstance(fitted, Categories)
            return fitted.on(found.cells)
        return found

    @quietly
    def _factor(self, node: Node, table: Mapping[str, Array]) -> Array | Categorical:
        value = self._value(node, table)
        cells = value.cells if isinstance(value, Categorical) else value
        if not np.ndim(cells):
            raise InputError(f"{label(node)[:80]} names no column, so it cannot be a term. Leave it out.")
        if isinstance(value, Categorical) or is_text(value):
            return value if isinstance(value, Categorical) else Categorical(value)
        return value.astype(float, copy=False).reshape(len(value), -1)

    def _value(self, node: Node, table: Mapping[str, Array]) -> Any:
        match node:
            case Column(name):
                return table[name]
            case Constant(value):
                return value
            case Signed(sign, operand):
                numbers = self._numbers(operand, table, node)
                return -numbers if sign == "-" else numbers
            case FunctionCall():
                return self._call(node, table)
        return self._chain(node, table)

    def _numbers(self, node: Node, table: Mapping[str, Array], whole: Node) -> Array:
        value = self._value(node, table)
        if isinstance(value, Categorical) or is_text(value):
            raise InputError(
                f"{label(whole)[:80]} needs numbers, but {label(node)[:60]} is text. Correct the column, "
                "or the formula. For a date or a duration, use days(...) or years(...)."
            )
        return np.asarray(value, dtype=float)

    def _chain(self, node: Chain, table: Mapping[str, Array]) -> Array:
        if node.rest[0][0] in COMPARISONS and len(node.rest) > 1:
            raise InputError(f"{label(node)[:80]} compares twice. Write it as in I((1 < x) * (x < 3)).")
        left = self._value(node.first, table)
        for operator, operand in node.rest:
            right = self._value(operand, table)
            if not _can_apply(operator, left, right):
                raise InputError(
                    f'"{operator}" has no meaning in {label(node)[:80]}. Arithmetic takes single columns of '
                    "numbers, and text can be compared with text."
                )
            if not is_text(left):
                left, right = np.asarray(left, dtype=float), np.asarray(right, dtype=float)
            left = _OPERATORS[operator](left, right)
        return left

    def _call(self, node: FunctionCall, table: Mapping[str, Array]) -> Any:
        function, name = node.function, label(node)[:80]
        if not node.arguments:
            raise InputError(f"{name} needs a column first, as in {function}(x).")
        first = node.arguments[0]
        if function in ("C", "T"):
            cells = self._value(first, table)
            cells = cells.cells if isinstance(cells, Categorical) else cells
            if np.ndim(cells) > 1:
                raise InputError(f"{name} needs a single column.")
            return _with_options(node, _categorical, cells)
        if function in _LEARNT or function in CLOCKS:
            cells = self._value(first, table) if function in CLOCKS else self._numbers(first, table, node)
            if node not in self._learnt:
                self._learnt[node] = self._learn(node, cells)
            return self._learnt[node](cells)
        if len(node.arguments) > 1 or node.keywords:
            raise InputError(f"{name} has too many arguments. {function} takes one.")
        if function == "I":
            return self._value(first, table)
        return _ELEMENTWISE[function](self._numbers(first, table, node))

    def _learn(self, node: FunctionCall, cells: Any) -> transforms.Transform:
        name = label(node)[:80]
        if isinstance(cells, Categorical) or np.ndim(cells) != 1:
            raise InputError(f"{name} needs a single column first, as in {node.function}(x).")
        if node.function in CLOCKS:
            transform, origin = _with_options(node, transforms.clock, cells, CLOCKS[node.function])
            if origin:
                self.notes.append(f"{name} counts {node.function} from {origin}.")
            return transform
        if not np.isfinite(cells).all() or np.ptp(cells) == 0:
            raise InputError(f"{name} needs finite numbers that differ. Correct the rows, or the formula.")
        return _with_options(node, _LEARNT[node.function], cells, self._weights)


def _categorical(cells: Array, /, ref: object = None) -> Categorical:
    return Categorical(cells, ref)


def _can_apply(operator: str, left: Any, right: Any) -> bool:
    if operator not in _OPERATORS or any(isinstance(side, Categorical) for side in (left, right)):
        return False
    if np.ndim(left) > 1 or np.ndim(right) > 1:
        return not (np.ndim(left) and np.ndim(right)) and not (is_text(left) or is_text(right))
    if is_text(left) and is_text(right):
        # Adding two columns of text gives a level for each pair.
        return operator in COMPARISONS or (operator == "+" and np.ndim(left) == np.ndim(right) == 1)
    return not (is_text(left) or is_text(right))


def _option(node: Node, call: FunctionCall) -> object:
    match node:
        case Constant(value):
            return value
        case Signed(sign, Constant(value=float(number))):
            return -number if sign == "-" else number
    raise InputError(f"In {label(call)[:80]}, {label(node)[:40]} must be a plain number or quoted text.")


def _with_options(node: FunctionCall, function: Callable[..., Any], *leading: Any) -> Any:
    """Apply a function to some `leading` arguments, and to the constants that follow the call's column."""
    options = [_option(argument, node) for argument in node.arguments[1:]]
    named = {keyword: _option(argument, node) for keyword, argument in node.keywords}
    signature = inspect.signature(function)
    try:
        signature.bind(*leading, *options, **named)
    except TypeError:
        wanted = ", ".join(["x", *list(signature.parameters)[len(leading) :]])
        raise InputError(
            f"{label(node)[:80]} has the wrong arguments. Write {node.function}({wanted})."
        ) from None
    try:
        return function(*leading, *options, **named)
    except InputError as error:
        raise InputError(f"{label(node)[:80]}: {error}") from None
