"""The global maximum of a likelihood, and what kind of maximum it is.

Three kinds of candidate compete: summits inside the parameter space, fits with a parameter on its bound,
and fits of the families that this one tends to. A tie goes to a true peak, and else to a limit,
since a search that is running off toward one stops just short of it.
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
from ..likelihood.knots import FEWEST_A_SIDE, breaks_between, spread_over
from ..likelihood.likelihood import Likelihood
from ..likelihood.rounding import pile_in_words
from ..likelihood.space import Space, space_of
from ..notices import Notice
from ..numerics.array import Array, Mask, Numeric, quietly
from ..numerics.ascent import LocalMaximum
from ..numerics.ridge import Ridge
from .no_failures import success_run, weibayes_notice
from .search import in_space, local_maxima, search, search_bounds

_TIE = 1e-7
FLAT = 1e-5
"""Curvature below which the data say nothing along a direction: a standard error of 300 in a logarithm."""
# Coordinates past which a parameter may be running off.
_FAR = 7.0  # a factor of about 1,000 from the axis's unit
_FAR_THRESHOLD = 3.5  # the same role on a threshold's log-log axis
_DRAGGED = 4.0  # enough for a level parameter, once another is running off
_VERY_FAR = 15.0
_STUCK_GRADIENT = 0.05
"""A search that ends with a gradient this large has not found a peak."""
_STILL_STEEP = 0.2
"""A gradient this large, far out, belongs to a likelihood with no upper bound."""
_ROUGH = 1e-4
"""An approximation is made finer until it is this close to the log-likelihood at the maximum."""
_NOTICEABLE = 0.01
_KNOT_NODES, _MOST_BREAKS, _BEST_BREAKS = 24, 3000, 12
_WEIBAYES = "For bounds at other ages, take a family such as weibull and give its shape in fixed (Weibayes). "


@dataclass(frozen=True)
class Maximum:
    """The supremum of a likelihood. `likelihood` holds the rows that were used.

    `params` has every parameter, with 0 or inf for those that run off. `law` is the fitted distribution:
    the limit where it has a name, and otherwise the last point reached. `doubts` call for a warning, and
    are about the maximum itself, never about the data.
    """

    likelihood: Likelihood
    params: dict[str, float]
    loglik: float
    law: Law
    status: str = "interior"
    limit: str | None = None
    on_bound: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    doubts: tuple[Notice, ...] = ()


class NoMaximum(InputError):
    """The likelihood has no finite maximum, or none that means anything."""


def at_point(likelihood: Likelihood, values: Mapping[str, Numeric]) -> Maximum:
    ordered = tuple(map(float, likelihood.ordered(values)))
    params = dict(zip(likelihood.family.names, ordered))
    return Maximum(likelihood, params, float(likelihood(params)[0]), Law(likelihood.family, ordered))


def _doubts_of_a_peak(space: Space, optimum: LocalMaximum, flat: Mask) -> tuple[Notice, ...]:
    if not optimum.settled:
        return (Notice("not-converged", "The search stopped before it had converged."),)
    if names := listing(axis.name for axis, is_flat in zip(space.axes, flat) if is_flat):
        text = f"The data cannot fix {names}: other values fit as well. Fix one, or use a prior."
        return (Notice("not-identified", text),)
    return ()


def _flat_axes(space: Space, optimum: LocalMaximum) -> Mask:
    """The parameters that take part in some direction along which the objective is level."""
    bends, directions = np.linalg.eigh(optimum.curvature)
    level_ways = space.unmixing() @ directions[:, bends < FLAT * max(1, abs(optimum.height) / 1e3)]
    return ((level_ways / np.linalg.norm(level_ways, axis=0)) ** 2).sum(axis=1) > 1e-4


def _unbounded(likelihood: Likelihood, gone: Mapping[str, float]) -> NoMaximum:
    cause = pile_in_words(likelihood) or (
        "The data have too few distinct values, or a fixed value lies far from them. "
        "Fix a parameter, give a resolution, or use bp.fit, where a prior keeps it finite."
    )
    return NoMaximum(
        f"The {likelihood.family.name} {likelihood.noun} grows without bound as {_runs(gone)}, "
        f"as far as can be computed. {cause}"
    )


def classify(likelihood: Likelihood, space: Space, optimum: LocalMaximum) -> Maximum:
    """Say whether a search ended on a peak, on a level ridge, or on its way to infinity."""
    found, flat = at_point(likelihood, space.values(optimum.point)), _flat_axes(space, optimum)
    at_reach = np.abs(optimum.point) >= space.reach
    stuck = not optimum.settled or np.abs(optimum.gradient).max() > _STUCK_GRADIENT + 1e-6 * abs(
        optimum.height
    )
    # From here on each coordinate belongs to one parameter.
    point = space.unmixed().coordinates(found.params) if space.mixing else optimum.point
    is_threshold = np.array([axis.kind == "threshold" for axis in space.axes])
    far = np.where(is_threshold & (point > 0), point > _FAR_THRESHOLD, np.abs(point) > _FAR)
    running = at_reach | (far & (flat | stuck))
    if not running.any():
        return dataclasses.replace(found, doubts=_doubts_of_a_peak(space, optimum, flat))
    running |= flat & (np.abs(point) > _DRAGGED)
    ends = space.unmixed().values(np.where(running, np.sign(point) * np.inf, point))
    gone = {axis.name: float(ends[axis.name]) for axis, is_off in zip(space.axes, running) if is_off}
    is_very_far = np.any(at_reach | (np.abs(optimum.point) > _VERY_FAR))
    if is_very_far and np.abs(optimum.gradient[running]).max() > _STILL_STEEP:
        raise _unbounded(likelihood, gone)
    note = f"The {likelihood.noun} keeps rising as {_runs(gone)}, toward a law that is no family here."
    slow = Notice(
        "still-rising", "It was still rising, slowly, where the search ended: loglik is a lower bound."
    )
    doubts = (slow,) if stuck else ()
    return dataclasses.replace(
        found, params=found.params | gone, status="limit", notes=(note,), doubts=doubts
    )


def _runs(gone: Mapping[str, float]) -> str:
    return listing(f"{name} → {end:g}" for name, end in gone.items())


def _inside(likelihood: Likelihood, to_beat: float) -> Iterator[Maximum]:
    if not likelihood.free:
        yield at_point(likelihood, {})
        return
    space = space_of(likelihood, search_bounds(likelihood))
    if likelihood.has_spike():
        optima = _short_of_the_spike(likelihood, space)
    else:
        optima = local_maxima(likelihood, space, in_space(space), to_beat=to_beat)
    for optimum in optima[:1]:
        yield classify(likelihood, space, optimum)


def _optima(likelihood: Likelihood, space: Space, starts: Array) -> list[LocalMaximum]:
    return search(in_space(space)(likelihood), space, starts)


def _ridge(likelihood: Likelihood, space: Space, name: str) -> Ridge:
    return Ridge(in_space(space)(likelihood), space.index(name), space.grid(), space.reach)


def _short_of_the_spike(likelihood: Likelihood, space: Space) -> list[LocalMaximum]:
    """The peaks along a shift's profile, which rises without bound beyond them (Smith, 1985)."""
    name = str(likelihood.free_threshold)
    axis = space.axes[space.index(name)]
    nearest = float(axis.coordinate(2 * axis.high - likelihood.smallest))
    ridge = _ridge(likelihood, space, name).visit(np.arange(2.0, nearest - 1, -0.4))
    optima = [optimum for peak in ridge.peaks() for optimum in _optima(likelihood, space, peak[None])]
    inner = (optimum for optimum in optima if optimum.point[space.index(name)] > nearest)
    return sorted(inner, key=lambda optimum: -optimum.height)


@quietly
def _along_the_knot(likelihood: Likelihood, name: str) -> list[Maximum]:
    """The likelihood jumps wherever a splice's threshold passes a value, so each value is tried."""
    space, data = space_of(likelihood, search_bounds(likelihood)), likelihood.data
    axis, ridge = space.axes[space.index(name)], _ridge(likelihood, space, name)
    if not ridge.visit(axis.coordinate(spread_over(data, axis.low, axis.high, _KNOT_NODES))).crests:
        return []
    breaks = breaks_between(data, axis.low, axis.high)
    beside = np.concatenate([breaks[:-1] + 1e-7 * np.diff(breaks), breaks[1:] - 1e-7 * np.diff(breaks)])
    tried = axis.coordinate(np.sort(beside))
    while True:  # among very many values, close in on the best stretch
        step = math.ceil(tried.size / _MOST_BREAKS)
        ranked = np.argsort(-ridge.f(ridge.whole(tried[::step], ridge.between(tried[::step])[0])))
        ridge.visit(tried[::step][ranked[:_BEST_BREAKS]])
        if step == 1:
            break
        tried = tried[max(ranked[0] - _MOST_BREAKS // 8, 0) * step : (ranked[0] + _MOST_BREAKS // 8) * step]
    node = max(ridge.crests, key=lambda node: ridge.crests[node].height)
    # Between two values the likelihood is smooth, and may still rise a little.
    optimum = _optima(likelihood, space, ridge.whole(node, ridge.crests[node].point[None]))[0]
    best = float(space.values(optimum.point)[name])
    note = (
        f"The {likelihood.noun} is rough in {name}. This is its highest peak that leaves {FEWEST_A_SIDE} "
        "failures on either side."
    )
    return [
        dataclasses.replace(found, likelihood=likelihood, notes=(note, *found.notes))
        for found in _best(likelihood.fixing({name: best}))
    ]


def _bounded(likelihood: Likelihood, found: Maximum, bound: Mapping[str, float], note: str) -> Maximum:
    return dataclasses.replace(
        found,
        likelihood=dataclasses.replace(found.likelihood, fixed=likelihood.fixed),
        status="limit" if found.status == "limit" else "boundary",
        on_bound={**found.on_bound, **bound},
        notes=(note, *found.notes),
    )


def _on_bounds(likelihood: Likelihood, to_beat: float) -> Iterator[Maximum]:
    family, data = likelihood.family, likelihood.data
    ends = {parameter.name: parameter.lower for parameter in family.parameters if parameter.closed}
    ends |= {name: low for name, (low, _) in search_bounds(likelihood).items()}
    bounds = [(name, end, f"{end:g}") for name, end in ends.items() if name in likelihood.free]
    name = likelihood.free_threshold
    if name and np.any(data.exact & (data.lower == likelihood.smallest)) and not likelihood.at_edge().any():
        bounds.append((name, likelihood.smallest, "the smallest value"))
    if (
        hasattr(family, "floor")
        and len(likelihood.free) == 1
        and likelihood.structure.can_floor(*likelihood.free)
    ):
        name = likelihood.free[0]
        with np.errstate(all="ignore"):
            floor = float(family.floor(name, np.float64(likelihood.largest), likelihood.fixed))
        if floor > ends.get(name, family.parameter(name).lower):
            bounds.append((name, floor, "where the support ends at the largest value"))
    for name, end, where in bounds:
        for found in _best(likelihood.fixing({name: end}), to_beat):
            if not (likelihood.has_spike() and _rises_inward(likelihood, found, name)):
                yield _bounded(likelihood, found, {name: end}, f"{name} sits on its bound, {where}.")


def _rises_inward(likelihood: Likelihood, found: Maximum, name: str) -> bool:
    """Where only local maxima compete, the best fit on a bound need not be one."""
    step = 1e-6 * (likelihood.smallest if likelihood.family.parameter(name).has_units else 1)
    moved = found.law.params | {name: found.params[name] + step}
    return likelihood.at(Law(found.law.family, moved.values())) > likelihood.at(found.law)


@quietly
def _end_of_path(family: Family, limit: Limit, reached: Mapping[str, float]) -> dict[str, float]:
    """A family's parameters at a limit that has the parameters `reached`. Those that move have run off."""
    ordinary = dict.fromkeys(reached, 1.0)
    near, far = (np.array(limit.path(t, **ordinary), dtype=float) for t in (1e4, 1e8))
    growth = np.where(near > 0, far / near, 0.0)  # it is 1 for a parameter that stays put
    shrinks, grows = growth < 0.7, growth > 1.3
    start = {name: min(max(value, 1e-100), 1e100) for name, value in reached.items()}
    values = np.array(limit.path(np.float64(1e300), **start), dtype=float)
    values[shrinks | (values <= 1e-99)] = 0
    values[grows | (values >= 1e99)] = np.inf
    signed = {name: reached[own] for name, own in limit.carries.items() if family.parameter(name).lower < 0}
    return dict(zip(family.names, map(float, values))) | signed


def _at_limit(likelihood: Likelihood, limit: Limit, to_beat: float) -> Iterator[Maximum]:
    data, target = likelihood.data, get_family(limit.family)
    if not likelihood.fixed.keys() <= limit.carries.keys() or (
        limit.truncated and not data.truncated_below.all()
    ):
        return
    fixed = {limit.carries[name]: value for name, value in likelihood.fixed.items()}
    if limit.truncated:
        fixed["scale"] = float(data.truncated_below.min())
    least = fixed.pop("scale", 0.0) if limit.rising else 0.0
    for found in _best(dataclasses.replace(likelihood, family=target, fixed=fixed), to_beat):
        if found.params.get("scale", 0.0) < least:
            return
        params = _end_of_path(likelihood.family, limit, found.params) | dict(likelihood.fixed)
        gone = {
            name: value
            for name, value in params.items()
            if name in likelihood.free and value in (likelihood.family.parameter(name).lower, np.inf)
        }
        name = target.name if target.listed else None
        if found.status == "limit":  # the limit has run off to one of its own
            name = found.limit
        toward = found.law if name else "a law that is no family here"
        note = f"The {likelihood.noun} keeps rising as {_runs(gone)}, toward {toward}."
        yield Maximum(likelihood, params, found.loglik, found.law, "limit", name, {}, (note,), found.doubts)


def _best(likelihood: Likelihood, to_beat: float = -np.inf) -> list[Maximum]:
    """The best candidate; none if the likelihood is zero everywhere, and perhaps if it is under `to_beat`."""
    if likelihood.free_knot:
        return _along_the_knot(likelihood, likelihood.free_knot)
    inside = list(_inside(likelihood, to_beat))
    to_beat = max([to_beat, *(found.loglik for found in inside)])
    on_bounds = list(_on_bounds(likelihood, to_beat))
    limits = limits_of(likelihood.family)
    at_limits = [found for limit in limits for found in _at_limit(likelihood, limit, to_beat)]
    # A true peak wins a tie with a limit, as where the family holds the limit as a special case.
    peaks = [found for found in (*on_bounds, *inside) if found.status != "limit" and not found.doubts]
    by_preference = (*peaks, *at_limits, *on_bounds, *inside)
    candidates = [found for found in by_preference if found.loglik > -np.inf]
    highest = max((found.loglik for found in candidates), default=0.0)
    return [found for found in candidates if found.loglik > highest - _TIE - 1e-13 * abs(highest)][:1]


def supremum(likelihood: Likelihood) -> Maximum:
    """The best candidate, on the rows as they are. Compression is refined until it agrees there."""
    for found in _best(likelihood):
        if not likelihood.whole:
            return found
        loglik = likelihood.in_full().at(found.law)
        if abs(loglik - found.loglik) <= _ROUGH + 1e-13 * abs(loglik):
            return dataclasses.replace(found, loglik=loglik)
        return supremum(likelihood.compressed(likelihood.level + 1))
    raise NoMaximum(
        f"No {likelihood.family.name} with these fixed values gives the data any probability. "
        "Free a parameter."
    )


def without_edge(likelihood: Likelihood) -> tuple[Likelihood, str]:
    """Leave out the exact values that sit on a threshold where the density is zero or infinite."""
    edge, data = likelihood.at_edge(), likelihood.data
    if not edge.any():
        return likelihood, ""
    if edge.all():
        raise NoMaximum(
            f"Every value is {likelihood.smallest:g}, so there is no maximum. Use bp.fit with a resolution."
        )
    units = int(data.count[edge].sum())
    note = (
        f"The density is zero or infinite at the threshold, so the {units} {plural('value', units)} there "
        f"{'are' if units > 1 else 'is'} left out. Do not compare loglik with that of a fit to all rows."
    )
    return likelihood.on(subset(data, ~edge)), note


def check_informative(likelihood: Likelihood) -> None:
    if likelihood.free and (side := rows_of(likelihood.data).censored_side):
        bounds = success_run(likelihood.data) if side == "right" else ""
        advice = _WEIBAYES if side == "right" and len(likelihood.free) > 1 else ""
        raise NoMaximum(
            f"Every row is {side}-censored, so the likelihood rises for ever as the law moves "
            f"{'up' if side == 'right' else 'down'}, and there is no maximum likelihood estimate. "
            f"{bounds}{advice}bp.fit still gives a posterior, which leans on its prior."
        )


def at_infinite_scale(likelihood: Likelihood) -> Maximum:
    """The supremum where no unit failed and only the scale is unknown: that no unit ever fails."""
    law = likelihood.law(dict.fromkeys(likelihood.free, np.inf))
    return Maximum(likelihood, law.params, 0.0, law, "limit", doubts=(weibayes_notice(likelihood),))


def _with_a_spike(likelihood: Likelihood) -> Maximum:
    """The highest peak of a likelihood that has no bound, or else the fit with the shift at its end."""
    check_informative(likelihood)
    name = likelihood.free_threshold
    spike = (
        f"the likelihood can grow without bound as {name} nears the smallest value, {likelihood.smallest:g}"
    )
    try:
        found = supremum(likelihood)
    except NoMaximum:
        found = _with_density(likelihood)
        text = (
            f"There is no interior maximum: {spike}, and it has no peak on the way. The estimate is Smith's "
            f"(1985), with {name} at that value. Use bp.fit, which needs no maximum."
        )
        return dataclasses.replace(found, doubts=(Notice("no-interior-maximum", text), *found.doubts))
    kind = "the interior maximum" if found.status == "interior" else "the highest local maximum"
    return dataclasses.replace(found, notes=(*found.notes, f"This is {kind}: {spike}."))


def maximize(likelihood: Likelihood) -> Maximum:
    """The maximum likelihood estimate. Any group effects are integrated out."""
    return (
        _with_groups(integrated(likelihood)) if likelihood.standardized_effects else _of_any_edge(likelihood)
    )


def _of_any_edge(likelihood: Likelihood) -> Maximum:
    return _with_a_spike(likelihood) if likelihood.has_spike() else _with_density(likelihood)


@quietly
def _with_groups(likelihood: Integrated) -> Maximum:
    """The maximum by the first rule that a finer one agrees with, and there each group's likeliest effect."""
    found, finer = _of_any_edge(likelihood), likelihood.finer()
    assert finer
    error = abs(integrated(found.likelihood, finer.fineness).at(found.law) - found.loglik)
    is_rough = not error <= _ROUGH * max(1, likelihood.groups / 30)
    if is_rough and finer.finer():
        return _with_groups(finer)
    fitted = dataclasses.replace(likelihood, family=found.law.family, fixed={})
    centres = fitted.peaks(fitted.table(found.law.params)).centres
    standardized_effects = {name: float(own[0]) for name, own in fitted.named(centres).items()}
    text = (
        f"The group effects could be integrated out only to within {error:.1g} in loglik, as the likelihood "
        "is far from smooth in them. Use bp.fit."
    )
    return dataclasses.replace(
        found,
        params=found.params | standardized_effects,
        law=Law(found.law.family, (found.law.params | standardized_effects).values()),
        doubts=(*found.doubts, Notice("unsettled-integral", text)) if error > _NOTICEABLE else found.doubts,
    )


def _with_density(likelihood: Likelihood) -> Maximum:
    """The maximum for the rows that have a density at it."""
    used, note = without_edge(likelihood)
    check_informative(used)
    name = likelihood.free_threshold
    # Boumaraf et al. (2020) and Kayid (2021) put the threshold at the smallest value.
    bound = {name: likelihood.smallest} if note and name else {}
    found = supremum(used.fixing(bound))
    if bound:
        found = _bounded(used, found, bound, f"{name} is set to the smallest value.")
    return dataclasses.replace(found, notes=(*found.notes, note) if note else found.notes)
