"""From terms to the columns of a design: which levels of each categorical factor get a coefficient.

A factor loses its baseline wherever the terms before it already span that column. The rule is Patsy's:
a term stands for every subset of its categorical factors, and only those not yet in the model are coded.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.array import Array
from .covariates import Categories
from .syntax import label
from .terms import Factor, Term

Values = Callable[[Factor], Array | Categories]


class Block(NamedTuple):
    """The columns of one product. The categorical factors in `whole` keep their baseline."""

    factors: Term
    whole: frozenset[Factor]

    def _kept(self, factor: Factor, value: Array | Categories) -> list[int]:
        if not isinstance(value, Categories):
            return list(range(value.shape[1]))
        return [i for i in range(len(value.levels)) if i != value.baseline or factor in self.whole]

    def width(self, values: Values) -> int:
        return math.prod(len(self._kept(factor, values(factor))) for factor in self.factors)

    def labels(self, values: Values, parentheses: bool = True) -> list[str]:
        def parts(factor: Factor) -> list[str]:
            name, value = label(factor, parentheses), values(factor)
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


def blocks_of(terms: Sequence[Term], values: Values) -> list[Block]:
    """The blocks of a model that has an intercept and these terms."""

    def numeric(term: Term) -> Term:
        return tuple(factor for factor in term if not isinstance(values(factor), Categories))

    spanned = {frozenset[Factor]()} | {frozenset(term) for term in terms if numeric(term) == term}
    blocks = []
    for term in terms:
        numbers = numeric(term)
        if numbers == term:
            blocks.append(Block(term, frozenset()))
            continue
        categorical = [factor for factor in term if factor not in numbers]
        new = [subset for subset in _subsets(categorical) if subset.union(numbers) not in spanned]
        spanned |= {subset.union(numbers) for subset in new}
        for subset, whole in _merged(new):
            part = (*(factor for factor in categorical if factor in subset), *numbers)
            blocks.append(Block(term if len(part) == len(term) else part, whole))
    return blocks


def first_release_blocks(terms: Sequence[Term], values: Values) -> list[Block]:
    """The first release coded its blocks a second time, and kept the first result for each.

    That loses columns of a three-way interaction which lacks its margins. Its saved fits lack them too.
    """
    earlier: list[Term] = [block.factors for block in blocks_of(terms, values)]
    numeric = [term for term in earlier if not any(isinstance(values(f), Categories) for f in term)]
    blocks = []
    for place, term in enumerate(earlier):
        others = [other for other in dict.fromkeys([*numeric, *earlier[:place]]) if other != term]
        own = blocks_of([*others, term], values)[len(blocks_of(others, values)) :]
        blocks += [Block(term, block.whole) for block in own[:1]]
    # Of two terms whose labels differed only in parentheses, it kept the later.
    return list({str(block.labels(values, parentheses=False)): block for block in blocks}.values())
