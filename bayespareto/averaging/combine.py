"""Fit the candidates, weigh them, and pool their draws."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..data.data import Data, rows_of, with_rows
from ..errors import InputError
from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit, Settings, joint_diagnostics
from ..fitting.notices import of_the_data
from ..laws.law import Law
from ..likelihood.terms import informative
from ..notices import Notice, held_back, prefaced
from ..numerics.array import Array, quietly
from ..progress import progress
from ..samplers.engines import may_need_nuts
from ..samplers.sample import Sample
from ..samplers.weights import effective_size, resample
from . import scores
from .bands import Bands, bands_of
from .members import Candidates, Member, rows_over
from .screening import NO_FLOOR, NO_PLATEAU, PROBES, screened_out
from .zeros import point_mass_note

_FIRST_DRAWS = 1000
"""Each candidate gets this many, and more only if its weight calls for them."""
_LEAST_WEIGHT = 1e-3
"""A lighter candidate could change no interval, and its few draws might decide a mean."""
_TAIL_BONUS = 0.5
"""Added to a tail model's log score, as a prior weight of 1.6 to 1, because it makes fewer assumptions."""
_SPARE = 1.05
"""The factor by which more draws are asked for than are needed, since an effective size is an estimate."""


class Weighed(NamedTuple):
    """By label. `bands` and the weights of the `bodies` are what the tails are joined to."""

    weights: dict[str, float]
    scores: dict[str, float]
    bands: Bands | None = None
    bodies: Array | None = None


class Pooled(NamedTuple):
    """A draw in the `sample` is the place of a member, and that of one of the member's draws."""

    candidates: Candidates
    members: list[Member]
    sample: Sample


def _fitted(model: FamilyModel, settings: Settings, draws: int, seed: int) -> Fit:
    """Where importance sampling fails, the candidate is left out: NUTS would cost far more than the rest."""
    if may_need_nuts(model.target, settings.engine):
        return model.fit(settings, seed)
    return model.fit(Settings("importance", draws), seed)


def fit_each(
    candidates: Candidates, settings: Settings, seed: int, draws: int = _FIRST_DRAWS
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The fits, and the reasons why the other candidates have none."""
    fits = {}
    reasons = {}
    with progress("Fitting the candidates") as advance, held_back():
        for done, (label, model) in enumerate(candidates.every.items()):
            advance(done / len(candidates.every))
            try:
                fits[label] = _fitted(model, settings, min(settings.draws, draws), seed + done)
            except InputError as error:
                reasons[label] = str(error)
        if not fits.keys() & candidates.families.keys():
            first = next(iter(candidates.families))
            raise InputError(f"No candidate could be fitted. For {first}: {reasons[first]}")
        reasons |= screened_out(candidates, fits)
    return {label: fit for label, fit in fits.items() if label not in reasons}, reasons


def _weighed(fits: Mapping[str, Fit], rows: Data, bonuses: Array) -> Weighed:
    elpd = np.array([scores.left_out(fit, rows) for fit in fits.values()])
    totals = np.nan_to_num(elpd @ rows.count + bonuses, nan=-np.inf, neginf=-np.inf)
    weights = np.zeros(len(fits))
    able = totals > -np.inf
    if not able.any():
        raise InputError("No candidate gives every row a probability once it is left out. Name a family.")
    weights[able] = scores.weights_of(elpd[able], rows.count, bonuses[able])
    weights[weights < _LEAST_WEIGHT] = 0
    return Weighed(
        dict(zip(fits, (weights / weights.sum()).tolist())), dict(zip(fits, (totals - totals.max()).tolist()))
    )


def _best_draw(fits: list[Fit]) -> Law:
    """A good draw of the family that fits all the rows best."""
    draws = [fit.sample.resampled(PROBES) for fit in fits]
    logliks = np.array([fit.model.loglik(values) for fit, values in zip(fits, draws)])
    which, draw = np.unravel_index(np.argmax(logliks), logliks.shape)
    return fits[which].model.law({name: values[draw] for name, values in draws[which].items()})


@quietly
def weigh(
    candidates: Candidates, fits: Mapping[str, Fit], contenders: Collection[str] | None = None
) -> Weighed:
    """Tails are judged over the highest threshold, and lose weight where they misfit below it."""
    data = informative(candidates.data)
    edges = np.array(candidates.edges)
    if not fits.keys() & candidates.tails.keys():
        is_merged = not candidates.body.varies_by_row and len(data) <= 100_000
        rows = with_rows(data, rows_of(data).in_order()) if is_merged else data
        return _weighed(fits, rows, np.zeros(len(fits)))
    whole = {label: fit for label, fit in fits.items() if label in candidates.families}
    terms = next(iter(candidates.families.values())).likelihood.in_full().terms
    judged = {label: fits[label] for label in contenders or fits}
    if edges.size == 1:  # the one threshold is the data's own
        return _weighed(judged, data, np.zeros(len(judged)))
    bands = bands_of(terms, edges, _best_draw(list(whole.values())))
    body = {}
    for label, fit in fits.items():
        covered = edges if label in whole else edges[edges >= candidates.threshold(label)]
        increments = scores.hazard_increments(fit, covered)
        body[label] = scores.body_score(increments, bands, len(fit.sample.values)) if increments.size else 0.0
    bonuses = np.array([min(body[label], 0) + (0 if label in whole else _TAIL_BONUS) for label in judged])
    top = rows_over(data, edges[-1])
    weighed = _weighed(judged, with_rows(top, rows_of(top).in_order()), bonuses)
    bodies = softmax([body.get(label, -np.inf) / 2 for label in candidates.families])
    return weighed._replace(bands=bands, bodies=bodies)


def _first_draws(fit: Fit, effective: float, rng: np.random.Generator) -> tuple[Law, Array]:
    """As many draws, in random order, as give about so many effective ones."""
    size = math.ceil(effective * fit.weights.size / fit.sample.measures.ess)
    chosen = rng.permutation(fit.weights.size)[:size]
    return fit.law.take(chosen), fit.weights[chosen] / fit.weights[chosen].sum()


def _body(
    candidates: Candidates, fits: Mapping[str, Fit], shares: Array, size: int, rng: np.random.Generator
) -> Law:
    """Equally weighted draws of the families that give a body its shape."""
    parts = [
        (place, fits[label].law.take(resample(fits[label].weights, number, rng)))
        for place, (label, number) in enumerate(zip(candidates.families, rng.multinomial(size, shares)))
        if number
    ]
    return candidates.body.law(parts).take(rng.permutation(size))


def _member(
    label: str,
    candidates: Candidates,
    fits: Mapping[str, Fit],
    weighed: Weighed,
    draws: int,
    rng: np.random.Generator,
) -> Member:
    weight = weighed.weights[label]
    law, weights = _first_draws(fits[label], max(_SPARE * weight * draws, _FIRST_DRAWS), rng)
    if label in candidates.tails:
        assert weighed.bands is not None and weighed.bodies is not None
        body = _body(candidates, fits, weighed.bodies, weights.size, rng)
        law = candidates.joined.law(body, weighed.bands.draw(rng, weights.size), law)
    elif candidates.cut:
        law = law.truncate(candidates.cut)
        law = Law(law.family, np.broadcast_arrays(*law.values))
    return Member(label, law, weights, weight, weighed.scores[label])


def _pooled_draws(
    members: list[Member], fits: Mapping[str, Fit], draws: int, rng: np.random.Generator
) -> Sample:
    """Each member gives draws in proportion to its weight, and they share exactly that weight."""
    parts = []
    for place, member in enumerate(members):
        size = math.ceil(
            _SPARE * member.weight * draws * member.weights.size / effective_size(member.weights)
        )
        kept = member.weights[:size]
        if kept.size:
            parts.append((np.full(kept.size, place), np.arange(kept.size), member.weight * kept / kept.sum()))
    which, draw, weights = map(np.concatenate, zip(*parts))
    order = rng.permutation(which.size)
    used = [fits[member.label].sample for member in members if member.weight]
    measures = joint_diagnostics(weights, used)
    values = {"member": which[order].astype(float), "draw": draw[order].astype(float)}
    return Sample(used[0].engine, values, weights[order], None, measures)


@quietly
def pooled(
    candidates: Candidates,
    fits: Mapping[str, Fit],
    settings: Settings,
    seed: int,
    notices: Iterable[Notice] = (),
) -> Pooled:
    """The average of some candidates that have been fitted."""
    weighed = weigh(candidates, fits)
    fits = dict(fits)
    rng = np.random.default_rng([seed, 2])
    for done, (label, weight) in enumerate(weighed.weights.items()):
        needed = math.ceil(_SPARE * weight * settings.draws)
        if (
            needed > fits[label].sample.measures.ess
            and not fits[label].chains
            and not candidates.was_compared
        ):
            again = _fitted(candidates.every[label], settings, needed, seed + done)
            fits[label] = fits[label] if again.sample.problems else again
    members = [_member(label, candidates, fits, weighed, settings.draws, rng) for label in fits]
    sample = _pooled_draws(members, fits, settings.draws, rng)
    problems = [n for m in members if m.weight for n in prefaced(m.label, fits[m.label].sample.problems)]
    best = max(fits.keys() & candidates.families.keys(), key=lambda label: (weighed.scores[label], label))
    of_data = of_the_data(candidates.families[best].likelihood, fits[best].sample)
    if candidates.zero_limit:
        notices = [*notices, point_mass_note(candidates.zero_limit)]
    return Pooled(candidates, members, sample.noting([*problems, *of_data, *notices]))


def _named_but_left_out(candidates: Candidates, reasons: Mapping[str, str]) -> Iterator[Notice]:
    """A user's candidate that the data rule out gets a note, and one that could not be sampled a warning."""
    for label in candidates.named:
        reason = reasons.get(label) or candidates.left_out.get(label)
        if not reason:
            continue
        text = f"{label} was left out, so its prior and fixed values have no part in the average. {reason}"
        if label not in reasons or reason in (NO_PLATEAU, NO_FLOOR):
            yield Notice("candidate-left-out", text)
        else:
            yield Notice("unused-prior", text)


def fitted_and_pooled(
    candidates: Candidates, settings: Settings, seed: int, notices: Iterable[Notice] = ()
) -> Pooled:
    fits, reasons = fit_each(candidates, settings, seed)
    notices = [*notices, *_named_but_left_out(candidates, reasons)]
    return pooled(
        replace(candidates, left_out={**candidates.left_out, **reasons}), fits, settings, seed, notices
    )
