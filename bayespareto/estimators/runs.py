"""Reaching a maximum by a named iteration, and saying truly where it ended."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..laws.parameters import checked
from ..laws.structure import spelled
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import Space, space_of
from ..notices import Notice
from ..numerics import descent
from ..numerics.array import Array, Numeric, quietly
from ..numerics.ascent import derivatives, promising
from ..numerics.iteration import Map, accelerated, plain, settle
from .maximum import Maximum, at_point, classify, maximize
from .search import search, search_bounds

_SAME = 1e-4
"""Log-likelihoods this close are the same maximum."""


class Run(NamedTuple):
    """The path of an iteration, from its start: the parameters and `loglik`."""

    trace: dict[str, Numeric]
    converged: bool
    evaluations: dict[str, int]


class Course(NamedTuple):
    """What an iteration works on. A threshold is already on its bound, and `best` is the true maximum."""

    likelihood: Likelihood
    space: Space
    best: Maximum

    @property
    def enough(self) -> float:
        """The height at which to stop on the way to a limit, where the gains fade too slowly to tell."""
        return self.best.loglik - _SAME / 2 if self.best.status == "limit" else np.inf

    def heights(self, points: Array) -> Array:
        return self.likelihood(self.space.values(points))

    def height(self, point: Array) -> float:
        return (
            float(self.heights(point[None])[0]) if np.all(np.abs(point) <= self.space.reach + 3) else -np.inf
        )

    def run(self, path: Array, converged: bool, evaluations: dict[str, int]) -> Run:
        return Run({**self.space.values(path), "loglik": self.heights(path)}, converged, evaluations)


def course_of(likelihood: Likelihood) -> Course:
    if likelihood.free_knot:
        raise InputError(
            f"The likelihood jumps as {likelihood.free_knot} moves, so no gradient leads to its maximum. "
            "Give it in fixed, or leave optimizer out."
        )
    best = maximize(likelihood)
    name = likelihood.free_threshold
    held = best.likelihood.fixing({name: best.on_bound[name]} if name and name in best.on_bound else {})
    if not held.free:
        raise InputError("No parameter is left to iterate on. Free one, or leave method and optimizer out.")
    return Course(held, space_of(held, search_bounds(held)), best)


@quietly
def _starts(course: Course, start: Mapping[str, float] | None, usual: Sequence[Mapping[str, float]]) -> Array:
    """The user's start, completed by the first usual one; or else all the usual ones."""
    space, family = course.space, course.likelihood.family
    points = (
        np.array([space.coordinates(values) for values in usual])
        if usual
        else promising(course.heights, space.grid(), 4)
    )
    if start is None:
        return points
    if not isinstance(start, Mapping):
        raise InputError(
            f'start is {start!r}, but must map names to numbers, such as {{"{space.axes[0].name}": 2}}.'
        )
    given = {
        spelled(family, name): checked(family.parameter(name, " in start"), value, " in start")
        for name, value in start.items()
    }
    point = space.coordinates(space.values(points[0]) | given)
    if course.height(point) == -np.inf:
        raise InputError(
            f"The start {dict(start)} is on a bound, or gives the data no probability. Move it, "
            "or leave it out."
        )
    return point[None]


def _judged(course: Course, run: Run, label: str) -> Maximum:
    """The estimate at the end of a run, set against the true maximum."""
    best, end = course.best, {name: values[-1] for name, values in run.trace.items()}
    own = dataclasses.replace(at_point(course.likelihood, end), likelihood=best.likelihood)
    short = best.loglik - own.loglik
    if run.converged and short < _SAME:
        runs_off = best.status == "limit" or best.on_bound.keys() & set(course.likelihood.free)
        return (
            best if runs_off else dataclasses.replace(best, params=own.params, loglik=own.loglik, law=own.law)
        )
    shortfall = f"The maximum is {short:.3g} higher" + (f", at the limit {best.law}." if best.limit else ".")
    if run.converged:
        optimum = search(course.heights, course.space, course.space.coordinates(end)[None])[0]
        if optimum.height - own.loglik < _SAME:
            local = classify(course.likelihood, course.space, optimum)
            remedy = "Start elsewhere, or use plain maximum likelihood."
            doubt = f"{label} ended at a local maximum. {shortfall} {remedy}"
            return dataclasses.replace(
                local, likelihood=best.likelihood, doubts=(*local.doubts, Notice("local-maximum", doubt))
            )
    at_edge = np.any(np.abs(course.space.coordinates(end)) >= course.space.reach)
    remedy = (
        "It ran off as far as can be computed: use" if at_edge else "Raise or drop max_iterations, or use"
    )
    doubt = (
        f"{label} has not converged after {len(run.trace['loglik']) - 1:,} iterations, "
        "and this is its last point. "
        f"{shortfall} {remedy} plain maximum likelihood."
    )
    return dataclasses.replace(own, status="not_converged", doubts=(Notice("not-converged", doubt),))


def _first_to_arrive(
    course: Course, starts: Array, go: Callable[[Array], Run], label: str
) -> tuple[Maximum, Run]:
    """Run from each start until one reaches the maximum, or is stopped."""
    runs = []
    for point in starts:
        runs.append(go(point))
        if runs[-1].trace["loglik"][-1] > course.best.loglik - _SAME or not runs[-1].converged:
            break
    run = max(runs, key=lambda run: run.trace["loglik"][-1])
    found = _judged(course, run, label)
    return found, run._replace(converged=found.status != "not_converged")


@quietly
def by_map(
    course: Course, step: Map, usual: Sequence[Mapping[str, float]], start: Mapping[str, float] | None,
    most: int | None, label: str,
) -> tuple[Maximum, Run]:  # fmt: skip
    """Iterate a map of the coordinates. Under a cap the steps are the paper's own, and else accelerated."""

    def go(point: Array) -> Run:
        calls = [0]

        def counted(x: Array) -> Array:
            calls[0] += 1
            return np.clip(step(x), -course.space.reach, course.space.reach)

        iterates = plain(counted, point) if most else accelerated(counted, course.height, point)
        points, settled = zip(*settle(iterates, course.height, point, most or 1000, 1e-11, course.enough))
        return course.run(np.array([point, *points]), settled[-1], {"steps": calls[0]})

    return _first_to_arrive(course, _starts(course, start, usual), go, label)


def by_optimizer(
    likelihood: Likelihood,
    optimizer: str,
    line_search: str,
    start: Mapping[str, float] | None,
    most: int | None,
) -> tuple[Maximum, Run]:
    """Minimize minus the mean log-likelihood, in the logarithms of the parameters."""
    course, n = course_of(likelihood), likelihood.data.n
    enough = -course.enough / n
    stencil = 1e-5 * np.eye(len(course.space.axes))

    def gradient(point: Array) -> Array:
        up, down = np.split(course.heights(point + np.vstack([stencil, -stencil])), 2)
        return (down - up) / (2e-5 * n)

    problem = descent.Problem(
        lambda u: -course.height(u) / n, gradient, lambda u: derivatives(course.heights, u)[1] / n
    )

    def go(point: Array) -> Run:
        path = descent.minimize(
            problem, point, optimizer, line_search, most or 3000, 0 if most else 100, enough
        )
        return course.run(*path)

    return _first_to_arrive(course, _starts(course, start, ()), go, f"The {optimizer} optimizer")
