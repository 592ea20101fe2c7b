"""Running an iteration from `papers/`, and checking where it ended against the global maximum."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..data.data import rows_of
from ..errors import InputError, choose
from ..laws.parameters import checked
from ..laws.structure import spelled
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..numerics.array import Array, Numeric, quietly
from ..numerics.ascent import derivatives, promising
from ..numerics.iteration import accelerated, plain, settle
from ..papers import al_zahrani_fixed_point, boumaraf_optimizers, kayid_em, saadati_nik_fixed_point
from ..papers.boumaraf_line_search import LINE_SEARCHES
from .maximum import Maximum, at_point, classify, maximize
from .search import search, search_bounds

STEPS = {
    "em": {"pareto_mixture": kayid_em.step},
    "fixed_point": {"lomax": al_zahrani_fixed_point.step, "new_pareto": saadati_nik_fixed_point.step},
}
"""One step of each method, for each family that has it."""
_LABELS = {"em": "EM", "fixed_point": "The fixed-point iteration"}
_STARTS: dict[str, list[dict[str, float]]] = {
    "em": [
        {"alpha": alpha, "gamma": gamma, "scale": scale}
        for alpha, gamma, scale in ((2, 1, 1), (2, 0.02, 1), (3, 50, 3), (1, 0.3, 0.02), (50, 0.5, 30))
    ],
    "fixed_point": [{"alpha": 1.0, "scale": scale} for scale in (1, 1e-3, 1e3)],
}
"""A central start, and then some toward the limits. The scale is a multiple of the data's typical value."""
_SAME = 1e-4
"""Log-likelihoods this close are the same maximum."""


class Run(NamedTuple):
    """The path of an iteration, from its start: the parameters and `loglik`."""

    trace: dict[str, Numeric]
    converged: bool
    evaluations: dict[str, int]


class _Objective:
    """The log-likelihood in unconstrained coordinates, with any threshold held at its estimate.

    `best` is the global maximum. `enough` is the log-likelihood at which to stop on the way to a limit,
    where the gains fade too slowly for a test of convergence.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        if likelihood.free_knot:
            raise InputError(
                f"The likelihood jumps as {likelihood.free_knot} moves, so no gradient leads to its maximum. "
                "Give it in fixed, or leave optimizer out."
            )
        self.best = maximize(likelihood)
        held = {name: end for name, end in self.best.on_bound.items() if name == likelihood.free_threshold}
        self.likelihood = self.best.likelihood.fixing(held)
        if not self.likelihood.free:
            raise InputError(
                "No parameter is left to iterate on. Free one, or leave method and optimizer out."
            )
        self.space = space_of(self.likelihood, search_bounds(self.likelihood))
        self.enough = self.best.loglik - _SAME / 2 if self.best.status == "limit" else np.inf

    def __call__(self, points: Array) -> Array:
        return self.likelihood(self.space.values(points))

    def at(self, point: Array) -> float:
        return float(self(point[None])[0]) if np.all(np.abs(point) <= self.space.reach + 3) else -np.inf

    def run(self, path: Array, converged: bool, evaluations: dict[str, int]) -> Run:
        return Run({**self.space.values(path), "loglik": self(path)}, converged, evaluations)


def check_options(method: str, optimizer: object, line_search: object, has_start_or_cap: bool) -> None:
    """Refuse an option that the method would not use."""
    if optimizer is not None and method != "mle":
        raise InputError(f'optimizer goes with method="mle", not "{method}". Leave one of them out.')
    if optimizer is None and line_search is not None:
        raise InputError('line_search belongs to an optimizer. Name one, such as optimizer="bfgs".')
    if has_start_or_cap and optimizer is None and method not in STEPS:
        raise InputError(
            'start and max_iterations are for "em", "fixed_point" or a named optimizer. The others need none.'
        )


def _user_start(objective: _Objective, start: Mapping[str, float], default: Array) -> Array:
    """The user's start, with the default for any parameter that it leaves out."""
    space = objective.space
    family = objective.likelihood.family
    if not isinstance(start, Mapping):
        raise InputError(
            f'start is {start!r}, but must map names to numbers, such as {{"{space.axes[0].name}": 2}}.'
        )
    given = {
        spelled(family, name): checked(family.parameter(name, " in start"), value, " in start")
        for name, value in start.items()
    }
    point = space.coordinates(space.values(default) | given)
    if objective.at(point) == -np.inf:
        raise InputError(
            f"The start {dict(start)} is on a bound, or gives the data no probability. Move it, "
            "or leave it out."
        )
    return point


def _estimate_at_end(objective: _Objective, run: Run, label: str) -> Maximum:
    """The global maximum if the run reached it; or else a local maximum or the last point, with a notice."""
    best = objective.best
    values = {name: column[-1] for name, column in run.trace.items()}
    last = dataclasses.replace(at_point(objective.likelihood, values), likelihood=best.likelihood)
    gap = best.loglik - last.loglik
    if run.converged and gap < _SAME:
        if best.status == "limit" or best.on_bound.keys() & set(objective.likelihood.free):
            return best  # an iteration can only approach it
        return dataclasses.replace(best, params=last.params, loglik=last.loglik, law=last.law)
    point = objective.space.coordinates(values)
    shortfall = f"The maximum is {gap:.3g} higher" + (f", at the limit {best.law}." if best.limit else ".")
    if run.converged:
        optimum = search(objective, objective.space, point[None])[0]
        if optimum.height - last.loglik < _SAME:
            local = classify(objective.likelihood, objective.space, optimum)
            text = (
                f"{label} ended at a local maximum. {shortfall} "
                "Start elsewhere, or use plain maximum likelihood."
            )
            return dataclasses.replace(local, likelihood=best.likelihood).with_notice("local-maximum", text)
    ran_off = np.any(np.abs(point) >= objective.space.reach)
    remedy = "It ran off as far as can be computed:" if ran_off else "Raise or drop max_iterations, or"
    text = (
        f"{label} has not converged after {len(run.trace['loglik']) - 1:,} iterations, and this is its last "
        f"point. {shortfall} {remedy} use plain maximum likelihood."
    )
    return dataclasses.replace(last, status="not_converged").with_notice("not-converged", text)


def _best_run(
    objective: _Objective,
    run_from: Callable[[Array], Run],
    defaults: Sequence[Array],
    start: Mapping[str, float] | None,
    label: str,
) -> tuple[Maximum, Run]:
    """Run from the user's start; or from each default, until one reaches the maximum or is stopped."""
    runs = []
    for point in defaults if start is None else [_user_start(objective, start, defaults[0])]:
        runs.append(run_from(point))
        if runs[-1].trace["loglik"][-1] > objective.best.loglik - _SAME or not runs[-1].converged:
            break
    run = max(runs, key=lambda run: run.trace["loglik"][-1])
    found = _estimate_at_end(objective, run, label)
    return found, run._replace(converged=found.status != "not_converged")


@quietly
def by_steps(
    likelihood: Likelihood, method: str, start: Mapping[str, float] | None, max_iterations: int | None
) -> tuple[Maximum, Run]:
    """EM or a fixed-point iteration. Under a cap the steps are the paper's, and else they are accelerated."""
    objective = _Objective(likelihood)
    space = objective.space
    paper_step = STEPS[method][likelihood.family.name]

    def run_from(point: Array) -> Run:
        evaluations = {"steps": 0}

        def step(x: Array) -> Array:
            evaluations["steps"] += 1
            moved = space.coordinates(paper_step(objective.likelihood, space.values(x)))
            return np.clip(moved, -space.reach, space.reach)

        iterates = plain(step, point) if max_iterations else accelerated(step, objective.at, point)
        steps = settle(iterates, objective.at, point, max_iterations or 1000, 1e-11, objective.enough)
        points, converged = zip(*steps)
        return objective.run(np.array([point, *points]), converged[-1], evaluations)

    typical = rows_of(likelihood.data).typical
    defaults = [space.coordinates({**each, "scale": each["scale"] * typical}) for each in _STARTS[method]]
    return _best_run(objective, run_from, defaults, start, _LABELS[method])


@quietly
def by_optimizer(
    likelihood: Likelihood,
    optimizer: str,
    line_search: str | None,
    start: Mapping[str, float] | None,
    max_iterations: int | None,
) -> tuple[Maximum, Run]:
    """Minimize minus the mean log-likelihood, in the logarithms of the parameters."""
    optimizer = choose("optimizer", optimizer, boumaraf_optimizers.OPTIMIZERS)
    rule = choose("line search", line_search or "strong_wolfe", LINE_SEARCHES)
    objective = _Objective(likelihood)
    n = likelihood.data.n
    differences = 1e-5 * np.eye(len(objective.space.axes))

    def gradient(point: Array) -> Array:
        up, down = np.split(objective(point + np.vstack([differences, -differences])), 2)
        return (down - up) / (2e-5 * n)

    problem = boumaraf_optimizers.Problem(
        lambda point: -objective.at(point) / n, gradient, lambda point: derivatives(objective, point)[1] / n
    )

    def run_from(point: Array) -> Run:
        rescale_every = 0 if max_iterations else 100
        descent = boumaraf_optimizers.minimize(
            problem, point, optimizer, rule, max_iterations or 3000, rescale_every, -objective.enough / n
        )
        return objective.run(*descent)

    defaults = list(promising(objective, objective.space.grid(), 4))
    return _best_run(objective, run_from, defaults, start, f"The {optimizer} optimizer")
