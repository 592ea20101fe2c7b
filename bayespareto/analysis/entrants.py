"""The models that a user asks `compare` to try, checked before any is fitted."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..averaging.entry import keyed_once
from ..data.data import Data, rows_of
from ..errors import InputError, listing
from ..families.registry import get_family
from ..laws.family import Family
from ..likelihood.likelihood import checked_fixed
from ..likelihood.terms import informative
from ..notices import held_back
from ..priors.prior import given_factors
from ..regression.formulas import Formulas, regressed

_USUAL = ("lomax", "power_lomax", "pareto_mixture", "new_pareto", "beta_pareto", "weibull", "lognormal")
_OVER_A_THRESHOLD = ("gpd", "pareto")


class Entrant(NamedTuple):
    family: str
    formula: Formulas
    prior: object
    fixed: Mapping[str, float] | None


def usual_families(data: Data) -> list[str]:
    window = rows_of(informative(data)).window
    return [*_USUAL, *_OVER_A_THRESHOLD] if window and window.lower else list(_USUAL)


def _by_family(given: object, what: str, names: Sequence[str]) -> dict[str, Any]:
    example = f'{what} goes by family here, as in {{"{names[0]}": {{...}}}}.'
    if not isinstance(given, Mapping | None):
        raise InputError(example)
    try:
        families = [get_family(name).name for name in given or {}]
    except InputError as error:
        raise InputError(f"{example} {error}") from None
    keyed = keyed_once(families, given or {}, what)
    if extra := sorted(keyed.keys() - set(names)):
        raise InputError(
            f"{what} names {listing(extra)}, which is not being compared. Add it to the families."
        )
    return keyed


def _check_formula(formula: Formulas, data: Data) -> None:
    """A mistake in a formula's text is an error, though a family that cannot take it only gets a note."""
    if formula:
        for text in formula.values() if isinstance(formula, Mapping) else [formula]:
            regressed(get_family("exponential"), data, text)


def _model(name: str, data: Data, formula: Formulas) -> Family:
    try:
        with held_back():  # the formula's warnings were heard when it was checked
            return regressed(get_family(name), data, formula)
    except InputError:
        return get_family(name)


def _in_words(formula: str | Mapping[str, str]) -> str:
    if isinstance(formula, Mapping):
        return "; ".join(f"{parameter} ~ {text}" for parameter, text in formula.items())
    return formula


def entrants(
    data: Data, names: Sequence[str], formulas: Sequence[Formulas], prior: object, fixed: object
) -> dict[str, Entrant]:
    """Each family under each formula, by label. `prior` and `fixed` go by family."""
    priors = _by_family(prior, "prior", names)
    known = _by_family(fixed, "fixed", names)
    for formula in formulas:
        _check_formula(formula, data)
    by_label = {}
    for name in names:
        models = [_model(name, data, formula) for formula in formulas]
        every_parameter = {parameter for model in models for parameter in model.names}
        for formula, model in zip(formulas, models):
            given = priors.get(name)
            if isinstance(given, Mapping):  # a coefficient's prior applies under the formulas that have it
                absent = every_parameter - set(model.names)
                given = {key: factor for key, factor in given.items() if key not in absent}
            given_factors(model, checked_fixed(model, data, known.get(name)), given)
            label = f"{name}: {_in_words(formula)}" if formula and len(formulas) > 1 else name
            by_label[label] = Entrant(name, formula, given, known.get(name))
    return by_label
