"""A user's `formula` argument, checked against the family and the data."""

from collections.abc import Mapping
from typing import TypeAlias

from ..data.cells import key
from ..data.data import Data, rows_of, source_of
from ..errors import InputError, listing
from ..laws.family import Family
from ..laws.parameters import Centre, Knot, Location, Threshold
from . import syntax
from .coding import Formula
from .design import RegressionDesign
from .regressed import Regressed

Formulas: TypeAlias = str | Mapping[str, str] | None
"""A formula for the scale, or formulas by parameter."""
_PLACES = (Threshold, Location, Knot)


def _names_the_value(left: str, data: Data) -> bool:
    """Whether the text before "~" is the value's name: bare, or as R and accelerated-life models wrap it."""
    names = {
        data.name,
        "value",
        *(source_of(data).columns.get(role, "value") for role in ("value", "lower", "upper")),
    }
    function, parenthesis, inside = left.partition("(")
    wrapped = parenthesis and function.strip() in ("log", "Surv")
    written = [left, *inside.removesuffix(")").split(",")] if wrapped else [left]
    return any(key(text.strip(" `")) in map(key, names) for text in written)


def _right_side(parameter: str, text: str, family: Family, data: Data) -> str:
    left, right = syntax.sides(text)
    if not left or left == parameter or _names_the_value(left, data):
        return right
    if left in family.names:
        raise InputError(f'To put covariates on {left}, write formula={{"{left}": "{right[:80]}"}}.')
    raise InputError(
        f'The formula has "{left[:80]}" before its "~", but the values are "{data.name}". Make that column '
        f'the value, or leave it out: formula="{right[:80]}".'
    )


def _formulas(given: object) -> dict[str, Formula]:
    """By parameter. Each is text, or what `Formula.record` wrote to a saved file."""

    def is_formula(value: object) -> bool:
        return isinstance(value, str) or (isinstance(value, dict) and set(value) == set(Formula._fields))

    given = {"scale": given} if isinstance(given, str) else given
    if not (isinstance(given, Mapping) and given and all(map(is_formula, given.values()))):
        raise InputError(
            'formula must be text, such as "log(stress)", or texts by parameter: {"alpha": "arm"}.'
        )
    return {name: Formula(part) if isinstance(part, str) else Formula(**part) for name, part in given.items()}


def regressed(family: Family, data: Data, formula: Formulas) -> Family:
    """A family with its parameters under a user's formula, if there is one."""
    if formula is None:
        return family
    if isinstance(formula, str) and family.find(Knot):
        raise InputError(
            f"{family.name} has no one scale. Say which parameters follow the covariates, as in "
            f'formula={{"{family.names[-1]}": "{formula[:80]}", "share": "{formula[:80]}"}}.'
        )
    formulas = _formulas(formula)
    for name, given in formulas.items():
        if isinstance(family.parameter(name, " in formula"), _PLACES):
            others = [p.name for p in family.parameters if not isinstance(p, _PLACES)]
            raise InputError(
                f"{name} is the threshold of {family.name}, so covariates act on {listing(others, 'or')}: "
                f'formula={{"{others[0]}": "{given.text}"}}.'
            )
        formulas[name] = given._replace(text=_right_side(name, given.text, family, data))
    sizes = {name: 2.5 * rows_of(data).spread for name in formulas if name == family.find(Centre)}
    whole = Regressed(family, RegressionDesign(formulas, data, sizes))
    names = [*whole.names, *whole.reported(dict.fromkeys(whole.names, 0.5))]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The covariate {twice} has the name of a parameter. Rename its column.")
    return whole
