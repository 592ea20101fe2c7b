"""From a user's arguments to the candidates of an average."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..data.data import Data, rows_of
from ..errors import InputError, listing, unknown
from ..families.registry import get_family
from ..fitting.family_model import FamilyModel
from ..likelihood.likelihood import OutsideSupport, checked_fixed, likelihood_of
from ..likelihood.terms import informative
from ..notices import Notice, held_back
from ..priors.prior import given_factors
from ..regression.formulas import Formulas, regressed
from .bands import Cuts
from .candidates import check_spread, ladder, obstacle_to_tails, tail_label, tail_prior, usual_candidates
from .members import Candidates, rows_over
from .zeros import censoring_limit, has_pile, pile_warning, with_zeros_censored

_TAIL = "gpd"


def _is_tail_label(name: object) -> bool:
    return str(name).startswith(f"{_TAIL} over ")


def _is_for_tails(name: str) -> bool:
    return name == _TAIL or _is_tail_label(name)


def keyed_once(names: Sequence[str], given: Mapping[Any, Any], what: str) -> dict[str, Any]:
    """An argument's values under `names`, which are its keys with every alias resolved."""
    for name in names:
        if names.count(name) > 1:
            spellings = listing(f'"{key}"' for key, meant in zip(given, names) if meant == name)
            raise InputError(f"In {what}, {spellings} name the same family, {name}. Give it once.")
    return dict(zip(names, given.values()))


def by_candidate(given: object, what: str, example: str) -> dict[str, Any]:
    """An argument by family. The label of one tail model stays as it is."""
    rule = (
        f'With no family named, {what} goes by candidate, as in {what}={{"weibull": {{"shape": {example}}}}}.'
    )
    if not isinstance(given, Mapping | None):
        raise InputError(rule)
    try:
        names = [name if _is_tail_label(name) else get_family(name).name for name in given or {}]
    except InputError as error:
        raise InputError(f"{rule} {error}") from None
    return keyed_once(names, given or {}, what)


def _cannot_use(label: str, error: InputError) -> InputError:
    return InputError(f"The prior or fixed values of {label} cannot be used. {error}")


def whole_families(
    data: Data,
    names: list[str],
    priors: Mapping[str, Any],
    known: Mapping[str, Any],
    formula: Formulas,
    level: int,
) -> Candidates:
    """A family that does not suit the data is left out, but an argument that cannot be used is an error."""
    for text in formula.values() if isinstance(formula, Mapping) else filter(None, [formula]):
        regressed(get_family("exponential"), data, text)
    named = [name for name in names if priors.get(name) is not None or known.get(name) is not None]
    models = {}
    left_out = {}
    for name in names:
        try:
            with held_back():  # the formula's warnings were heard above
                if name in named:
                    family = regressed(get_family(name), data, formula)
                    given_factors(family, checked_fixed(family, data, known.get(name)), priors.get(name))
                likelihood = likelihood_of(data, name, known.get(name), level, formula)
            models[name] = FamilyModel.of(likelihood, priors.get(name))
        except InputError as error:
            # Fixed values that the data contradict have been used: they give the candidate no weight.
            is_contradicted = isinstance(error, OutsideSupport) and known.get(name)
            if name in named and not is_contradicted:
                raise _cannot_use(name, error) from None
            left_out[name] = str(error)
    if not models:
        raise InputError(f"No candidate can be fitted. For {names[0]}: {left_out[names[0]]}")
    return Candidates(data, models, left_out=left_out, named=named)


def cuts_of(candidates: Candidates) -> Cuts:
    likelihood = next(iter(candidates.families.values())).likelihood
    return Cuts.of(likelihood.in_full().terms, 1e-6 * (candidates.data.resolution or 0))


def entry_of(data: Data) -> float:
    """The lowest value that could have been observed."""
    return float(informative(data).truncated_below.min())


def _check_tail_arguments(
    data: Data, labels: Collection[str], priors: Mapping[str, Any], known: Mapping[str, Any]
) -> None:
    gpd = get_family(_TAIL)
    for what, given in (("prior", priors), ("fixed", known)):
        for name in filter(_is_tail_label, given):
            if name not in labels:
                raise unknown("tail model", name, labels, f" in {what}")
    for name in filter(_is_for_tails, known):
        checked_fixed(gpd, data, known[name])
        if "loc" in (known[name] or {}):
            raise InputError(
                f"fixed gives loc of {name}, but each tail model starts at its own threshold. For one "
                'threshold u, fit "gpd" to data.above(u).'
            )
    for name in filter(_is_for_tails, priors):
        if not isinstance(priors[name], Mapping | None):
            raise InputError(
                f'The prior of {name} must name its parameters, as in {{"xi": "Normal(mu=0.3, sigma=0.2)"}}.'
            )


def _for_tail(given: Mapping[str, Any], label: str) -> dict[str, Any]:
    """What is given for one tail model overrides, parameter by parameter, what is given for all."""
    return {**(given.get(_TAIL) or {}), **(given.get(label) or {})}


def with_tails(
    candidates: Candidates,
    cuts: Cuts,
    thresholds: list[float],
    priors: Mapping[str, Any],
    known: Mapping[str, Any],
    level: int,
) -> Candidates:
    data = candidates.data
    tails = {}
    left_out = dict(candidates.left_out)
    labels = {tail_label(threshold, thresholds): threshold for threshold in thresholds}
    _check_tail_arguments(data, labels, priors, known)
    named = list(candidates.named)
    for label, threshold in labels.items():
        prior = _for_tail(priors, label)
        fixed = _for_tail(known, label)
        if prior or fixed:
            named.append(label)
        try:
            likelihood = likelihood_of(rows_over(data, threshold), _TAIL, fixed | {"loc": threshold}, level)
            tails[label] = FamilyModel.of(likelihood, tail_prior(fixed) | prior)
        except InputError as error:
            if label in named and not isinstance(error, OutsideSupport):
                raise _cannot_use(label, error) from None
            left_out[label] = str(error)
    kept = [labels[label] for label in tails]
    edges = cuts.edges(entry_of(data), kept).tolist() if kept else []
    if edges and candidates.zero_limit:  # a pile of zeros is a band of its own
        edges = sorted({*edges, candidates.zero_limit})
    return replace(candidates, tails=tails, edges=edges, left_out=left_out, named=named)


def _refuse_tail_arguments(what: str, given: Mapping[str, Any], obstacle: str) -> None:
    for name in filter(_is_for_tails, given):
        if given[name]:
            raise InputError(
                f'{what} names "{name}", which stands for the tail models, but this average has none, since '
                f'{obstacle}. Leave it out, or fit that family alone: bp.fit(data, "gpd", {what}=...).'
            )


def candidates_for(
    data: Data, prior: object, fixed: object, formula: Formulas, level: int
) -> tuple[Candidates, list[Notice]]:
    """A family that is given a prior or a fixed value joins the usual ones. Those of gpd go to the tails."""
    priors = by_candidate(prior, "prior", "bp.belief(1, 3)")
    known = by_candidate(fixed, "fixed", "2")
    check_spread(data)
    named = [name for name in (*priors, *known) if not _is_for_tails(name)]
    censored, notices = with_zeros_censored(data)
    names = list(dict.fromkeys([*usual_candidates(censored, formula), *named]))
    candidates = whole_families(censored, names, priors, known, formula, level)
    if has_pile(rows_of(data)):
        candidates = replace(candidates, zero_limit=censoring_limit(rows_of(data)))
    cuts = cuts_of(candidates)
    if obstacle := obstacle_to_tails(censored, cuts, formula):
        _refuse_tail_arguments("prior", priors, obstacle)
        _refuse_tail_arguments("fixed", known, obstacle)
        alone = Notice("families-alone", f"Whole families alone are averaged, since {obstacle}.")
        return candidates, [*pile_warning(data), *notices, alone]
    thresholds = ladder(cuts, entry_of(censored))
    return with_tails(candidates, cuts, thresholds, priors, known, level), notices
