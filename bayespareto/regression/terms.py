"""The algebra of a formula: what +, -, *, :, /, ** and | make of its terms, as in R."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..errors import InputError
from ..notices import warn
from .syntax import Chain, Column, Constant, FunctionCall, Node, Signed, label

MOST_COEFFICIENTS = 100
"""A search takes the Hessian in every pair of coefficients, so its cost grows as their square."""

Factor = Column | FunctionCall
Product = tuple[Factor, ...]
"""A product of factors. The empty one is the intercept."""
INTERCEPT: Product = ()


class RandomEffect(NamedTuple):
    """A random effect for each level of the column `group`: an intercept, or a slope `along` a column."""

    group: str
    along: str | None


class FormulaTerms(NamedTuple):
    """Part of a formula. `intercept` is True after a 1, False after a 0 or a -1, and otherwise None."""

    common: tuple[Product, ...] = ()
    grouped: tuple[RandomEffect, ...] = ()
    intercept: bool | None = None


def _as_arithmetic(node: Node) -> InputError:
    text = label(node).replace(" ** ", "**")
    return InputError(f'In a formula, "{text}" is not arithmetic. For that, write I({text}).')


def _too_many() -> InputError:
    return InputError(f"The formula has over {MOST_COEFFICIENTS} terms. Leave out some of its interactions.")


def _distinct(terms: Iterable[Product]) -> tuple[Product, ...]:
    """The terms in order, each once, whatever the order of its factors."""
    by_factors: dict[frozenset[Factor], Product] = {}
    for term in terms:
        by_factors.setdefault(frozenset(term), term)
        if len(by_factors) > MOST_COEFFICIENTS:
            raise _too_many()
    return tuple(by_factors.values())


def _joined(terms: Iterable[Product]) -> Product:
    return tuple(dict.fromkeys(factor for term in terms for factor in term))


class _Algebra:
    """`is_number` tells whether a factor is numeric. Only then is x*x refused as mistaken arithmetic."""

    def __init__(self, is_number: Callable[[Factor], bool]) -> None:
        self.is_number = is_number

    def lone_number(self, terms: FormulaTerms) -> Factor | None:
        """The factor, where that is all there is and it is numeric."""
        factors = _joined(terms.common)
        return factors[0] if len(factors) == 1 and self.is_number(factors[0]) else None

    def expand(self, node: Node) -> FormulaTerms:
        match node:
            case Column() | FunctionCall():
                return FormulaTerms(common=((node,),))
            case Constant(value=0 | 1):
                return FormulaTerms(intercept=bool(node.value))
            case Signed("+", operand):
                return self.expand(operand)
            case Signed("-", Constant(value=0 | 1) as number):
                return FormulaTerms(intercept=not number.value)
            case Constant():
                raise InputError(
                    f"{node.shown[:60]} is no term of a formula. Put a column's name in backticks, "
                    "and arithmetic inside I(...)."
                )
            case Chain(first, rest):
                if any(_is_amount(operator, operand) for operator, operand in (*rest, (rest[0][0], first))):
                    raise _as_arithmetic(node)
                terms = self.expand(first)
                for operator, operand in rest:
                    terms = self.apply(operator, terms, operand, node)
                return terms
        raise _as_arithmetic(node)

    def apply(self, operator: str, left: FormulaTerms, operand: Node, whole: Node) -> FormulaTerms:
        if operator == "**":
            return self.power(left, operand, whole)
        right = self.expand(operand)
        if operator == "+":
            return _sum(left, right)
        if operator == "-":
            return self.difference(left, right, whole)
        if operator == "|":
            return _by_group(left, right, whole)
        if operator not in ("*", ":", "/"):
            raise _as_arithmetic(whole)
        if left.grouped or right.grouped:
            raise InputError(f'In "{label(whole)}", a random effect can only be added, as in x + (1 | lot).')
        if operator == "/":
            return self.nested(left, right, whole)
        products = self.products(left.common, right.common)
        return FormulaTerms(
            products if operator == ":" else _distinct((*left.common, *right.common, *products))
        )

    def products(self, left: Iterable[Product], right: Iterable[Product]) -> tuple[Product, ...]:
        pairs = list(itertools.product(left, right))
        for first, second in pairs:
            squared = [factor for factor in first if factor in second and self.is_number(factor)]
            if squared:
                name = label(squared[0])
                raise InputError(
                    f"In a formula, {name} times itself is just {name}. For its square, write I({name}**2)."
                )
        return _distinct(map(_joined, pairs))

    def nested(self, outer: FormulaTerms, inner: FormulaTerms, whole: Node) -> FormulaTerms:
        if self.lone_number(outer) and self.lone_number(inner):
            warn(
                "formula-operator",
                f'In a formula, "{label(whole)}" nests one term in another. '
                f"For a ratio, write I({label(whole)}).",
            )
        return FormulaTerms(_distinct((*outer.common, *self.products([_joined(outer.common)], inner.common))))

    def difference(self, left: FormulaTerms, right: FormulaTerms, whole: Node) -> FormulaTerms:
        dropped = set(map(frozenset, right.common))
        if self.lone_number(right) and dropped.isdisjoint(map(frozenset, left.common)):
            warn(
                "formula-operator",
                f'In a formula, "{label(whole)}" removes a term that was not there. For a difference, '
                "put it inside I(...).",
            )
        return FormulaTerms(
            tuple(term for term in left.common if frozenset(term) not in dropped),
            tuple(term for term in left.grouped if term not in right.grouped),
            left.intercept if right.intercept is None else not right.intercept,
        )

    def power(self, base: FormulaTerms, exponent: Node, whole: Node) -> FormulaTerms:
        """All interactions of up to so many terms."""
        order = exponent.value if isinstance(exponent, Constant) else None
        if not (isinstance(order, float) and order >= 1 and order.is_integer()) or self.lone_number(base):
            raise _as_arithmetic(whole)
        sizes = range(2, min(int(order), len(base.common)) + 1)
        if sum(math.comb(len(base.common), size) for size in sizes) > 100 * MOST_COEFFICIENTS:
            raise _too_many()
        crossed = (_joined(terms) for size in sizes for terms in itertools.combinations(base.common, size))
        return base._replace(common=_distinct((*base.common, *crossed)))


def _is_amount(operator: str, operand: Node) -> bool:
    """Whether an operand is a number that can only have been meant for arithmetic."""
    if not (isinstance(operand, Constant) and isinstance(operand.value, float)) or operator == "**":
        return False
    return operand.value not in (0, 1) or operator not in ("+", "-", "|")


def _sum(left: FormulaTerms, right: FormulaTerms) -> FormulaTerms:
    return FormulaTerms(
        _distinct((*left.common, *right.common)),
        tuple(dict.fromkeys((*left.grouped, *right.grouped))),
        left.intercept if right.intercept is None else right.intercept,
    )


def _by_group(effects: FormulaTerms, groups: FormulaTerms, whole: Node) -> FormulaTerms:
    def column(term: Product) -> str:
        if len(term) != 1 or not isinstance(term[0], Column):
            raise unsupported
        return term[0].name

    unsupported = InputError(
        f"({label(whole)}) is not supported. Write (1 | group) or (x | group), with plain columns."
    )
    slopes: list[str | None] = [column(term) for term in effects.common]
    varying = slopes if effects.intercept is False else [None, *slopes]
    if effects.grouped or groups.grouped or not (varying and groups.common):
        raise unsupported
    return FormulaTerms(
        grouped=tuple(RandomEffect(column(term), along) for along in varying for term in groups.common)
    )


def expand(tree: Node, is_number: Callable[[Factor], bool]) -> FormulaTerms:
    """The terms that a formula stands for."""
    return _Algebra(is_number).expand(tree)
