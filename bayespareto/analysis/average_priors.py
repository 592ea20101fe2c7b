"""The other priors that a sensitivity analysis tries on the candidates of an average."""

from collections.abc import Mapping, Sequence

from ..arguments import numbers
from ..averaging.entry import by_candidate
from ..averaging.members import Candidates
from ..errors import InputError, check_known
from ..fitting.family_model import FamilyModel
from . import alternatives

_TAILS = {
    "lighter tail": ("xi lower", "alpha higher"),
    "heavier tail": ("xi higher", "alpha lower"),
}
"""Each of these moves one parameter, in the candidates that have it."""


def _moved(candidates: Candidates, labels: Sequence[str]) -> Candidates:
    def prior_of(_: str, model: FamilyModel) -> object:
        alternative_priors = alternatives.alternative_priors(model)
        return next(
            (alternative_priors[label] for label in labels if label in alternative_priors),
            model.prior.texts(),
        )

    return candidates.under(prior_of)


def _changed(candidates: Candidates, prior: object) -> Candidates:
    given = by_candidate(prior, "prior", "bp.belief(1, 3)")
    known = dict.fromkeys(
        [*(model.likelihood.family.name for model in candidates.every.values()), *candidates.tails]
    )
    check_known("candidate", given, known)
    return candidates.under(
        lambda label, model: model.prior.updated(given.get(label, given.get(model.likelihood.family.name)))
    )


def _swept(candidates: Candidates, key: str, value: float) -> Candidates:
    """NAME.ARGUMENT changes every candidate that has the parameter, and FAMILY.NAME.ARGUMENT one family."""
    owner, _, argument = key.rpartition(".")

    def name_in(model: FamilyModel) -> str:
        return owner.removeprefix(f"{model.likelihood.family.name}.")

    def has_it(model: FamilyModel) -> bool:
        return name_in(model) in model.prior.names

    if not any(map(has_it, candidates.every.values())):
        raise InputError(f'No candidate has a prior for "{key}". Write it as "xi.sigma" or "lomax.alpha.mu".')

    def prior_of(_: str, model: FamilyModel) -> object:
        if not has_it(model):
            return model.prior.texts()
        return next(iter(alternatives.swept(model, {f"{name_in(model)}.{argument}": [value]}).values()))

    return candidates.under(prior_of)


def under_other_priors(
    candidates: Candidates, priors: Mapping[str, object], sweep: Mapping[str, Sequence[float]]
) -> dict[str, Candidates]:
    if not isinstance(sweep, Mapping):
        raise InputError(
            'sweep names a parameter and an argument of its prior, as in {"xi.sigma": [0.5, 1]}.'
        )
    others = {str(label): _changed(candidates, prior) for label, prior in priors.items()}
    for key, values in sweep.items():
        for value in numbers(values, key).ravel().tolist():
            others[f"{key}={value:.10g}"] = _swept(candidates, str(key), value)
    usual = {"wider": ("wider",), "narrower": ("narrower",), **_TAILS}
    return others or {label: _moved(candidates, labels) for label, labels in usual.items()}
