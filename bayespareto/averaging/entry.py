"""From a user's arguments to the candidates of an average."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..data.data import Data
from ..errors import InputError, unknown
from ..families.registry import get_family
from ..fitting.family_model import FamilyModel
from ..likelihood.likelihood import Likelihood, checked_fixed, likelihood_of
from ..notices import Notice, held_back
from ..priors.prior import given_factors
from ..regression.formulas import Formulas, regressed
from .bands import Cuts
from .candidates import (
    TAIL_PRIOR,
    doubts_of_zeros,
    ladder,
    obstacle_to_tails,
    tail_label,
    usual_candidates,
    with_zeros_censored,
)
from .model import Candidates, rows_over

_TAIL = "gpd"


def by_candidate(given: object, what: str, example: str) -> dict[str, Any]:
    """An argument by family. The label of one tail model stays as it is."""
    rule = (
        f'With no family named, {what} goes by candidate, as in {what}={{"weibull": {{"shape": {example}}}}}.'
    )
    if not isinstance(given, Mapping | None):
        raise InputError(rule)
    try:
        return {
            name if str(name).startswith(f"{_TAIL} over ") else get_family(name).name: own
            for name, own in (given or {}).items()
        }
    except InputError as error:
        raise InputError(f"{rule} {error}") from None


def whole_families(
    data: Data,
    names: list[str],
    priors: Mapping[str, Any],
    known: Mapping[str, Any],
    formula: Formulas,
    level: int,
) -> Candidates:
    """A family that does not suit the data is left out, but a mistake in an argument is an error."""
    for text in formula.values() if isinstance(formula, Mapping) else filter(None, [formula]):
        regressed(get_family("exponential"), data, text)
    models, left_out = {}, {}
    shared: Likelihood | None = None
    for name in names:
        if name in priors or name in known:
            family = regressed(get_family(name), data, formula)
            given_factors(family, checked_fixed(family, data, known.get(name)), priors.get(name))
        try:
            with held_back():  # the formula's warnings were heard above
                likelihood = likelihood_of(data, name, known.get(name), level, formula, like=shared)
            models[name], shared = FamilyModel.of(likelihood, priors.get(name)), shared or likelihood
        except InputError as error:
            left_out[name] = str(error)
    if not models:
        raise InputError(f"No candidate can be fitted. For {names[0]}: {left_out[names[0]]}")
    return Candidates(data, models, left_out=left_out)


def cuts_of(candidates: Candidates) -> Cuts:
    likelihood = next(iter(candidates.families.values())).likelihood
    return Cuts.of(likelihood.in_full().terms, 1e-6 * (candidates.data.resolution or 0))


def with_tails(
    candidates: Candidates,
    cuts: Cuts,
    thresholds: list[float],
    priors: Mapping[str, Any],
    known: Mapping[str, float] | None,
    level: int,
) -> Candidates:
    data, tails, left_out = candidates.data, {}, dict(candidates.left_out)
    labels = {tail_label(threshold, thresholds): threshold for threshold in thresholds}
    for name in priors:
        if name.startswith(f"{_TAIL} over ") and name not in labels:
            raise unknown("tail model", name, labels, " in prior")
    gpd = get_family(_TAIL)
    given_factors(gpd, checked_fixed(gpd, data, known), priors.get(_TAIL))
    usual = {name: text for name, text in TAIL_PRIOR.items() if name not in (known or {})}
    for label, threshold in labels.items():
        try:
            likelihood = likelihood_of(
                rows_over(data, threshold), gpd, {**(known or {}), "loc": threshold}, level
            )
            tails[label] = FamilyModel.of(
                likelihood, usual | dict(priors.get(label, priors.get(_TAIL)) or {})
            )
        except InputError as error:
            left_out[label] = str(error)
    kept = [labels[label] for label in tails]
    edges = cuts.edges(float(data.truncated_below.min()), kept).tolist() if kept else []
    return replace(candidates, tails=tails, edges=edges, left_out=left_out)


def candidates_for(
    data: Data, prior: object, fixed: object, formula: Formulas, level: int
) -> tuple[Candidates, list[Notice]]:
    """A family that is given a prior or a fixed value joins the usual ones. Those of gpd go to the tails."""
    priors, known = by_candidate(prior, "prior", "bp.belief(1, 3)"), by_candidate(fixed, "fixed", "2")
    named = [name for name in (*priors, *known) if not name.startswith(_TAIL)]
    given, (data, notices) = data, with_zeros_censored(data)
    names = list(dict.fromkeys([*usual_candidates(data, formula), *named]))
    candidates = whole_families(data, names, priors, known, formula, level)
    cuts = cuts_of(candidates)
    if obstacle := obstacle_to_tails(data, cuts, formula):
        alone = Notice("families-alone", f"Whole families alone are averaged, since {obstacle}.")
        return candidates, [*doubts_of_zeros(given), *notices, alone]
    thresholds = ladder(cuts, float(data.truncated_below.min()))
    return with_tails(candidates, cuts, thresholds, priors, known.get(_TAIL), level), notices
