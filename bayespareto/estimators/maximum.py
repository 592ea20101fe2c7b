"""The global maximum of a likelihood, and what kind of maximum it is.

Three kinds of candidate compete: local maxima inside the parameter space, fits with a parameter on its
bound, and fits of the families that this one has as limits. A tie goes to a true local maximum, and else
to a limit, since a search that is diverging toward one stops just short of it.

Read from `maximize`, at the end: each function there handles one complication, and calls the one above it.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..data.data import rows_of, subset
from ..errors import InputError, listing, plural
from ..families.registry import get_family, limits_of
from ..laws.family import Family, Limit
from ..laws.law import Law
from ..likelihood.groups import Integrated, integrated
from ..likelihood.knots import breaks_between, spread_over
from ..likelihood.likelihood import Likelihood
from ..likelihood.rounding import pile_in_words
from ..likelihood.space import Space, space_of
from ..notices import Notice
from ..numerics.array import Mask, Numeric, quietly
from ..numerics.ascent import LocalMaximum
from ..numerics.ridge import Ridge
from .no_failures import success_run, weibayes_notice
from .search import in_space, local_maxima, search, search_bounds

_TIE = 1e-7
"""Log-likelihoods this close are equal, as far as a search can tell."""
_FLAT = 1e-5
"""An eigenvalue of the information below which the data say nothing: a standard error of 300 in a log."""
# Coordinates past which a parameter may be diverging.
_FAR = 7.0  # a factor of about 1,000 from the axis's unit
_FAR_THRESHOLD = 3.5  # the same, on a threshold's log-log axis
_FAR_IN_COMPANY = 4.0  # enough for a parameter in which the likelihood is flat, once another diverges
_VERY_FAR = 15.0
_STALLED_GRADIENT = 0.05
"""A search that ends with a gradient this large has not found a local maximum."""
_UNBOUNDED_GRADIENT = 0.2
"""A gradient this large, very far out, belongs to a likelihood with no upper bound."""
_TOLERANCE = 1e-4
"""An approximate log-likelihood is refined until it is this close to the true one at the maximum."""
_NOTICEABLE_ERROR = 0.01
"""If the finest quadrature misses the log-likelihood by more, the user is told."""
# A splice's threshold is profiled on a coarse grid, interpolated to many values, and refitted at the best.
_COARSE_KNOTS = 24
_INTERPOLATED_KNOTS = 3000
_REFITTED_KNOTS = 12
_UNNAMED_LIMIT = "a distribution that is no family here"
_WEIBAYES = "For bounds at other ages, take a family such as weibull and give its shape in fixed (Weibayes). "


@dataclass(frozen=True)
class Maximum:
    """The supremum of a likelihood. `likelihood` holds the rows that were used.

    `params` has every parameter, with 0 or inf for those that diverge. `law` is the fitted distribution:
    the limit where it has a name, and otherwise the last point reached. `notices` are about the maximum
    itself, never about the data.
    """

    likelihood: Likelihood
    params: dict[str, float]
    loglik: float
    law: Law
    status: str = "interior"
    limit: str | None = None
    on_bound: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def with_note(self, note: str) -> "Maximum":
        return dataclasses.replace(self, notes=(*self.notes, note)) if note else self

    def with_notice(self, code: str, text: str) -> "Maximum":
        return dataclasses.replace(self, notices=(*self.notices, Notice(code, text)))

    def with_effects(self, effects: Mapping[str, float]) -> "Maximum":
        """The same fit, with other values of the standardized random effects."""
        law = Law(self.law.family, (self.law.params | dict(effects)).values()) if effects else self.law
        return dataclasses.replace(self, params=self.params | dict(effects), law=law)


class NoMaximum(InputError):
    """The likelihood has no finite maximum, or none that means anything."""


def at_point(likelihood: Likelihood, values: Mapping[str, Numeric]) -> Maximum:
    ordered = tuple(map(float, likelihood.ordered(values)))
    params = dict(zip(likelihood.family.names, ordered))
    return Maximum(likelihood, params, float(likelihood(params)[0]), Law(likelihood.family, ordered))


def _unidentified(space: Space, optimum: LocalMaximum) -> Mask:
    """The parameters that take part in an eigenvector of the Hessian whose eigenvalue is about zero."""
    eigenvalues, eigenvectors = np.linalg.eigh(optimum.curvature)
    flat = space.unmixing() @ eigenvectors[:, eigenvalues < _FLAT * max(1, abs(optimum.height) / 1e3)]
    return ((flat / np.linalg.norm(flat, axis=0)) ** 2).sum(axis=1) > 1e-4


def _in_words(limits: Mapping[str, float]) -> str:
    return listing(f"{name} → {end:g}" for name, end in limits.items())


def classify(likelihood: Likelihood, space: Space, optimum: LocalMaximum) -> Maximum:
    """Say whether a search ended at a local maximum, on a flat ridge, or with parameters diverging."""
    found = at_point(likelihood, space.values(optimum.point))
    flat = _unidentified(space, optimum)
    at_edge = np.abs(optimum.point) >= space.reach
    slopes = np.abs(optimum.gradient)
    stalled = not optimum.settled or slopes.max() > _STALLED_GRADIENT + 1e-6 * abs(optimum.height)
    # From here on each coordinate belongs to one parameter.
    point = space.unmixed().coordinates(found.params) if space.mixing else optimum.point
    is_threshold = np.array([axis.kind == "threshold" for axis in space.axes])
    far = np.where(is_threshold & (point > 0), point > _FAR_THRESHOLD, np.abs(point) > _FAR)
    diverging = at_edge | (far & (flat | stalled))
    if not diverging.any():
        if not optimum.settled:
            return found.with_notice("not-converged", "The search stopped before it had converged.")
        if names := listing(axis.name for axis, is_flat in zip(space.axes, flat) if is_flat):
            text = f"The data cannot fix {names}: other values fit as well. Fix one, or use a prior."
            return found.with_notice("not-identified", text)
        return found
    diverging |= flat & (np.abs(point) > _FAR_IN_COMPANY)
    ends = space.unmixed().values(np.where(diverging, np.sign(point) * np.inf, point))
    limits = {axis.name: float(ends[axis.name]) for axis, diverges in zip(space.axes, diverging) if diverges}
    is_very_far = np.any(at_edge | (np.abs(optimum.point) > _VERY_FAR))
    if is_very_far and slopes[diverging].max() > _UNBOUNDED_GRADIENT:
        cause = pile_in_words(likelihood) or (
            "The data have too few distinct values, or a fixed value lies far from them. "
            "Fix a parameter, give a resolution, or use bp.fit, where a prior keeps it finite."
        )
        # With no exact value the likelihood is a probability, and has a bound.
        rises = "grows without bound" if likelihood.data.exact.any() else "is still rising"
        raise NoMaximum(
            f"The {likelihood.family.name} {likelihood.noun} {rises} as {_in_words(limits)}, "
            f"as far as can be computed. {cause}"
        )
    note = f"The {likelihood.noun} keeps rising as {_in_words(limits)}, toward {_UNNAMED_LIMIT}."
    found = dataclasses.replace(found, params=found.params | limits, status="limit", notes=(note,))
    text = "It was still rising, slowly, where the search ended: loglik is a lower bound."
    return found.with_notice("still-rising", text) if stalled else found


def _interior_candidates(likelihood: Likelihood, to_beat: float) -> list[Maximum]:
    if not likelihood.free:
        return [at_point(likelihood, {})]
    space = space_of(likelihood, search_bounds(likelihood))
    if likelihood.has_spike():
        optima = _local_maxima_in_shift(likelihood, space)
    else:
        optima = local_maxima(likelihood, space, in_space(space), to_beat=to_beat)
    return [classify(likelihood, space, optimum) for optimum in optima[:1]]


def _local_maxima_in_shift(likelihood: Likelihood, space: Space) -> list[LocalMaximum]:
    """Those of a shift's profile likelihood, which is unbounded at the smallest value (Smith, 1985)."""
    index = space.index(str(likelihood.free_threshold))
    axis = space.axes[index]
    nearest = float(axis.coordinate(2 * axis.high - likelihood.smallest))
    loglik = in_space(space)(likelihood)
    profile = Ridge(loglik, index, space.grid(), space.reach).visit(np.arange(2.0, nearest - 1, -0.4))
    optima = [optimum for start in profile.peaks() for optimum in search(loglik, space, start[None])]
    interior = [optimum for optimum in optima if optimum.point[index] > nearest]
    return sorted(interior, key=lambda optimum: -optimum.height)


@quietly
def _best_over_knots(likelihood: Likelihood, name: str) -> list[Maximum]:
    """Profile a knot on both sides of each observed value, where the likelihood jumps."""
    space = space_of(likelihood, search_bounds(likelihood))
    axis = space.axes[space.index(name)]
    loglik = in_space(space)(likelihood)
    profile = Ridge(loglik, space.index(name), space.grid(), space.reach)
    profile.visit(axis.coordinate(spread_over(likelihood.data, axis.low, axis.high, _COARSE_KNOTS)))
    if not profile.maxima:
        return []
    jumps = breaks_between(likelihood.data, axis.low, axis.high)
    nudges = 1e-7 * np.diff(jumps)
    knots = axis.coordinate(np.sort(np.concatenate([jumps[:-1] + nudges, jumps[1:] - nudges])))
    while True:  # among very many values, close in on the best stretch
        stride = math.ceil(knots.size / _INTERPOLATED_KNOTS)
        tried = knots[::stride]
        ranked = np.argsort(-loglik(profile.whole(tried, profile.between(tried)[0])))
        profile.visit(tried[ranked[:_REFITTED_KNOTS]])
        if stride == 1:
            break
        half_width = _INTERPOLATED_KNOTS // 8
        knots = knots[max(ranked[0] - half_width, 0) * stride : (ranked[0] + half_width) * stride]
    knot, fit = max(profile.maxima.items(), key=lambda pair: pair[1].height)
    # Between two values the likelihood is smooth, and may still rise a little.
    optimum = search(loglik, space, profile.whole(knot, fit.point[None]))[0]
    reason = likelihood.constraints.bounds(name, rows_of(likelihood.informative)).reason
    note = f"The {likelihood.noun} is rough in {name}, which {reason}. This is the best local maximum found."
    return [
        dataclasses.replace(found, likelihood=likelihood, notes=(note, *found.notes))
        for found in _best(likelihood.fixing({name: float(space.values(optimum.point)[name])}))
    ]


def _as_boundary(likelihood: Likelihood, found: Maximum, name: str, bound: float, note: str) -> Maximum:
    """A fit that held a parameter on its bound, as a fit of the `likelihood` in which that is free."""
    return dataclasses.replace(
        found,
        likelihood=dataclasses.replace(found.likelihood, fixed=likelihood.fixed),
        status="limit" if found.status == "limit" else "boundary",
        on_bound={**found.on_bound, name: bound},
        notes=(note, *found.notes),
    )


def _bounds(likelihood: Likelihood) -> Iterator[tuple[str, float, str]]:
    """Each bound that a free parameter can attain: its name, the bound, and that in words."""
    family = likelihood.family
    data = likelihood.data
    ends = {parameter.name: parameter.lower for parameter in family.parameters if parameter.closed}
    ends |= {name: low for name, (low, _) in search_bounds(likelihood).items()}
    yield from ((name, end, f"{end:g}") for name, end in ends.items() if name in likelihood.free)
    name = likelihood.free_threshold
    if name and np.any(data.exact & (data.lower == likelihood.smallest)) and not likelihood.at_edge().any():
        yield name, likelihood.smallest, "the smallest value"
    name = likelihood.free[0] if len(likelihood.free) == 1 else None
    if name and hasattr(family, "floor") and likelihood.structure.can_floor(name):
        floor = float(quietly(family.floor)(name, np.float64(likelihood.largest), likelihood.fixed))
        if floor > ends.get(name, family.parameter(name).lower):
            yield name, floor, "where the support ends at the largest value"


def _rises_inward(likelihood: Likelihood, found: Maximum, name: str) -> bool:
    step = 1e-6 * (likelihood.smallest if likelihood.family.parameter(name).has_units else 1)
    moved = found.law.params | {name: found.params[name] + step}
    return likelihood.at(Law(found.law.family, moved.values())) > likelihood.at(found.law)


def _boundary_candidates(likelihood: Likelihood, to_beat: float) -> Iterator[Maximum]:
    for name, end, where in _bounds(likelihood):
        for found in _best(likelihood.fixing({name: end}), to_beat):
            # In an unbounded likelihood only local maxima compete, and a fit on a bound need not be one.
            if not (likelihood.has_spike() and _rises_inward(likelihood, found, name)):
                yield _as_boundary(likelihood, found, name, end, f"{name} sits on its bound, {where}.")


@quietly
def _params_at_limit(family: Family, limit: Limit, reached: Mapping[str, float]) -> dict[str, float]:
    """A family's parameters at a limit whose parameters are `reached`. Those that diverge are 0 or inf."""
    near, far = (np.array(limit.path(t, **dict.fromkeys(reached, 1.0)), dtype=float) for t in (1e4, 1e8))
    growth = np.where(near > 0, far / near, 0.0)  # it is 1 for a parameter that converges
    finite = {name: min(max(value, 1e-100), 1e100) for name, value in reached.items()}
    values = np.array(limit.path(np.float64(1e300), **finite), dtype=float)
    values[(growth < 0.7) | (values <= 1e-99)] = 0
    values[(growth > 1.3) | (values >= 1e99)] = np.inf
    signed = {name: reached[to] for name, to in limit.carries.items() if family.parameter(name).lower < 0}
    return dict(zip(family.names, map(float, values))) | signed


def _limit_candidates(likelihood: Likelihood, limit: Limit, to_beat: float) -> Iterator[Maximum]:
    """The fit of a limiting family, unless a fixed parameter or the data's truncation rules it out."""
    entries = likelihood.data.truncated_below
    if not likelihood.fixed.keys() <= limit.carries.keys() or (limit.truncated and not entries.all()):
        return
    family = get_family(limit.family)
    fixed = {limit.carries[name]: value for name, value in likelihood.fixed.items()}
    if limit.truncated:
        fixed["scale"] = float(entries.min())
    least_scale = fixed.pop("scale", 0.0) if limit.rising else 0.0
    for found in _best(dataclasses.replace(likelihood, family=family, fixed=fixed), to_beat):
        if found.params.get("scale", 0.0) < least_scale:
            return
        params = _params_at_limit(likelihood.family, limit, found.params) | dict(likelihood.fixed)
        limits = {
            name: value
            for name, value in params.items()
            if name in likelihood.free and value in (likelihood.family.parameter(name).lower, np.inf)
        }
        name = family.name if family.listed else None
        if found.status == "limit":  # the limiting family has itself run to a limit
            name = found.limit
        toward = found.law if name else _UNNAMED_LIMIT
        note = f"The {likelihood.noun} keeps rising as {_in_words(limits)}, toward {toward}."
        yield Maximum(likelihood, params, found.loglik, found.law, "limit", name, {}, (note,), found.notices)


def _best(likelihood: Likelihood, to_beat: float = -np.inf) -> list[Maximum]:
    """The best candidate; none if the likelihood is zero everywhere, and perhaps if it is under `to_beat`."""
    if likelihood.free_knot:
        return _best_over_knots(likelihood, likelihood.free_knot)
    interior = _interior_candidates(likelihood, to_beat)
    to_beat = max([to_beat, *(found.loglik for found in interior)])
    on_bounds = list(_boundary_candidates(likelihood, to_beat))
    limits = limits_of(likelihood.family)
    at_limits = [found for limit in limits for found in _limit_candidates(likelihood, limit, to_beat)]
    # A true maximum wins a tie with a limit, as where the family holds the limit as a special case.
    attained = [found for found in (*on_bounds, *interior) if found.status != "limit" and not found.notices]
    by_preference = (*attained, *at_limits, *on_bounds, *interior)
    candidates = [found for found in by_preference if found.loglik > -np.inf]
    highest = max((found.loglik for found in candidates), default=0.0)
    return [found for found in candidates if found.loglik > highest - _TIE - 1e-13 * abs(highest)][:1]


def supremum(likelihood: Likelihood) -> Maximum:
    """The best candidate, on the rows as they are. Compression is refined until it agrees there."""
    for found in _best(likelihood):
        if not likelihood.whole:
            return found
        loglik = likelihood.in_full().at(found.law)
        if abs(loglik - found.loglik) <= _TOLERANCE + 1e-13 * abs(loglik):
            return dataclasses.replace(found, loglik=loglik)
        return supremum(likelihood.compressed(likelihood.level + 1))
    raise NoMaximum(
        f"No {likelihood.family.name} with these fixed values gives the data any probability. "
        "Free a parameter."
    )


def without_edge(likelihood: Likelihood) -> tuple[Likelihood, str]:
    """Leave out the exact values on a threshold where the density is zero or infinite, with a note."""
    edge = likelihood.at_edge()
    if not edge.any():
        return likelihood, ""
    if edge.all():
        raise NoMaximum(
            f"Every value is {likelihood.smallest:g}, so there is no maximum. Use bp.fit with a resolution."
        )
    units = int(likelihood.data.count[edge].sum())
    note = (
        f"The density is zero or infinite at the threshold, so the {units} {plural('value', units)} there "
        f"{'are' if units > 1 else 'is'} left out. Do not compare loglik with that of a fit to all rows."
    )
    return likelihood.on(subset(likelihood.data, ~edge)), note


def check_informative(likelihood: Likelihood) -> None:
    if likelihood.free and (side := rows_of(likelihood.data).censored_side):
        bounds = success_run(likelihood.data) if side == "right" else ""
        advice = _WEIBAYES if side == "right" and len(likelihood.free) > 1 else ""
        raise NoMaximum(
            f"Every row is {side}-censored, so the likelihood rises for ever as the distribution moves "
            f"{'up' if side == 'right' else 'down'}, and there is no maximum likelihood estimate. "
            f"{bounds}{advice}bp.fit still gives a posterior, which leans on its prior."
        )


def at_infinite_scale(likelihood: Likelihood) -> Maximum:
    """The supremum where no unit failed and only the scale is unknown: that no unit ever fails."""
    law = likelihood.law(dict.fromkeys(likelihood.free, np.inf))
    return Maximum(likelihood, law.params, 0.0, law, "limit", notices=(weibayes_notice(likelihood),))


def _global_maximum(likelihood: Likelihood) -> Maximum:
    """The supremum over the rows that have a finite, positive density."""
    used, note = without_edge(likelihood)
    check_informative(used)
    name = likelihood.free_threshold
    if not (note and name):
        return supremum(used).with_note(note)
    # Boumaraf et al. (2020) and Kayid (2021) put the threshold at the smallest value.
    found = supremum(used.fixing({name: likelihood.smallest}))
    found = _as_boundary(used, found, name, likelihood.smallest, f"{name} is set to the smallest value.")
    return found.with_note(note)


def _global_or_local_maximum(likelihood: Likelihood) -> Maximum:
    """Where a shift makes the likelihood unbounded, the estimate is its highest local maximum, if any."""
    if not likelihood.has_spike():
        return _global_maximum(likelihood)
    check_informative(likelihood)
    name = likelihood.free_threshold
    unbounded = (
        f"the likelihood can grow without bound as {name} nears the smallest value, {likelihood.smallest:g}"
    )
    try:
        found = supremum(likelihood)
    except NoMaximum:
        text = (
            f"There is no interior maximum: {unbounded}, and it has no peak on the way. The estimate is "
            f"Smith's (1985), with {name} at that value. Use bp.fit, which needs no maximum."
        )
        found = _global_maximum(likelihood)
        return dataclasses.replace(found, notices=(Notice("no-interior-maximum", text), *found.notices))
    kind = "the interior maximum" if found.status == "interior" else "the highest local maximum"
    return found.with_note(f"This is {kind}: {unbounded}.")


@quietly
def _marginal_maximum(likelihood: Integrated) -> Maximum:
    """The maximum with the random effects integrated out, and their conditional modes there.

    The quadrature is refined until a finer rule agrees with it.
    """
    found = _global_or_local_maximum(likelihood)
    finer = likelihood.finer()
    assert finer
    error = abs(integrated(found.likelihood, finer.fineness).at(found.law) - found.loglik)
    if not error <= _TOLERANCE * max(1, likelihood.groups / 30) and finer.finer():
        return _marginal_maximum(finer)
    fitted = dataclasses.replace(likelihood, family=found.law.family, fixed={})
    modes = fitted.named(fitted.peaks(fitted.table(found.law.params)).centres)
    found = found.with_effects({name: float(mode[0]) for name, mode in modes.items()})
    text = (
        f"The random effects could be integrated out only to within {error:.1g} in loglik, as the likelihood "
        "is far from smooth in them. Use bp.fit."
    )
    return found.with_notice("unsettled-integral", text) if error > _NOTICEABLE_ERROR else found


def maximize(likelihood: Likelihood) -> Maximum:
    """The maximum likelihood estimate. Any random effects are integrated out."""
    if likelihood.standardized_effects:
        return _marginal_maximum(integrated(likelihood))
    return _global_or_local_maximum(likelihood)
