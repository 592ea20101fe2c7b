"""From terms to the columns of a design matrix: which levels of each categorical factor get a coefficient.

A factor loses its baseline wherever the terms before it already span that column. The rule is Patsy's:
a term stands for every subset of its categorical factors, and only those not yet in the model are coded.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerics.array import Array
from .covariates import Categories
from .syntax import Column, FunctionCall, label, parse
from .terms import Factor, Product

Values = Callable[[Factor], Array | Categories]


class Formula(NamedTuple):
    """One parameter's formula. A user gives the text alone, and a saved file may state the rest."""

    text: str
    blocks: Sequence[Sequence[Mapping[str, Any]]] | None = None
    """The design matrix's columns, as `ColumnBlock.from_record` takes them, in place of those of the text."""
    weighs_counts: bool = True
    """Whether a row weighs by its count, or once, in a mean or a spline's knots."""
    centres_random_slopes: bool = True

    def record(self) -> object:
        return self.text if self == Formula(self.text) else self._asdict()


class ColumnBlock(NamedTuple):
    """The columns of one product of factors. The categorical factors in `whole` keep their baseline."""

    factors: Product
    whole: frozenset[Factor]
    names: Mapping[Factor, str] = {}
    """What a factor is called in the names of coefficients, where that is not its text."""

    @classmethod
    def from_record(cls, record: Sequence[Mapping[str, Any]]) -> "ColumnBlock":
        """Each factor is recorded with its `text`, its `name`, and whether it `keeps_baseline`."""
        trees = ((parse(part["text"]), part) for part in record)
        parts = {tree: part for tree, part in trees if isinstance(tree, Column | FunctionCall)}
        whole = frozenset(factor for factor, part in parts.items() if part["keeps_baseline"])
        return cls(tuple(parts), whole, {factor: part["name"] for factor, part in parts.items()})

    def _kept(self, factor: Factor, value: Array | Categories) -> list[int]:
        if not isinstance(value, Categories):
            return list(range(value.shape[1]))
        return [i for i in range(len(value.levels)) if i != value.baseline or factor in self.whole]

    def width(self, values: Values) -> int:
        return math.prod(len(self._kept(factor, values(factor))) for factor in self.factors)

    def labels(self, values: Values, parentheses: bool = True) -> list[str]:
        def parts(factor: Factor) -> list[str]:
            name = self.names.get(factor) or label(factor, parentheses)
            value = values(factor)
            if isinstance(value, Categories):
                return [f"{name}[{value.levels[i]}]" for i in self._kept(factor, value)]
            return [name] if value.shape[1] == 1 else [f"{name}[{i}]" for i in range(value.shape[1])]

        return [":".join(names) for names in itertools.product(*map(parts, self.factors))]

    def columns(self, values: Values) -> list[Array]:
        def parts(factor: Factor) -> list[Array]:
            value = values(factor)
            if isinstance(value, Categories):
                return [(value.places == i).astype(float) for i in self._kept(factor, value)]
            return list(value.T)

        return [np.prod(columns, axis=0) for columns in itertools.product(*map(parts, self.factors))]


def _subsets(factors: Sequence[Factor]) -> Iterator[frozenset[Factor]]:
    for size in range(len(factors) + 1):
        yield from map(frozenset, itertools.combinations(factors, size))


def _merged(subsets: list[frozenset[Factor]]) -> list[tuple[frozenset[Factor], frozenset[Factor]]]:
    """Fewer blocks with the same span, each as its factors and those of them that keep their baseline.

    A block, and the same block times one more factor without its baseline, make that product with it.
    """
    blocks = [(subset, frozenset[Factor]()) for subset in subsets]
    while True:
        for short, long in itertools.combinations(range(len(blocks)), 2):
            (fewer, whole), (more, also_whole) = blocks[short], blocks[long]
            if fewer < more and len(more - fewer) == 1 and whole == also_whole:
                blocks[long] = more, whole | (more - fewer)
                del blocks[short]
                break
        else:
            return blocks


def blocks_of(terms: Sequence[Product], is_numeric: Callable[[Factor], bool]) -> list[ColumnBlock]:
    """The blocks of a model that has an intercept and these terms."""

    def numeric(term: Product) -> Product:
        return tuple(filter(is_numeric, term))

    spanned = {frozenset[Factor]()} | {frozenset(term) for term in terms if numeric(term) == term}
    blocks = []
    for term in terms:
        numbers = numeric(term)
        if numbers == term:
            blocks.append(ColumnBlock(term, frozenset()))
            continue
        categorical = [factor for factor in term if factor not in numbers]
        new = [subset for subset in _subsets(categorical) if subset.union(numbers) not in spanned]
        spanned |= {subset.union(numbers) for subset in new}
        for subset, whole in _merged(new):
            part = (*(factor for factor in categorical if factor in subset), *numbers)
            blocks.append(ColumnBlock(term if len(part) == len(term) else part, whole))
    return blocks
