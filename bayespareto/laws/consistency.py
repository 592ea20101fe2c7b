"""Whether the formulas of a user's family describe one distribution."""

import functools

import numpy as np

from ..notices import Notice
from ..numerics.array import Array, Numeric, quietly
from . import evaluate
from .family import Family, is_built_in
from .parameters import Location

_TOLERANCE = 1e-4
"""Central differences hold about eight digits, and a slip in a formula shows in the first two."""


def _trial_values(family: Family, trial: int) -> list[Numeric]:
    """Parameters that differ from 1 and from each other, since many slips vanish where they do not."""
    values: list[Numeric] = []
    for i, parameter in enumerate(family.parameters):
        centre = 0.0 if isinstance(parameter, Location) else parameter.centre
        values.append(np.float64(centre * (1.37 + 0.41 * i) ** (1 if trial else -0.4)))
    return values


def _disagreements(family: Family, params: list[Numeric]) -> dict[str, tuple[Array, Array, Array]]:
    """For each formula: some points, what it gives there, and what `logsf` implies."""
    bottom, top = family.support(*params)
    distances = (evaluate.interior(family, *params) - bottom) * np.array([0.03, 0.2, 0.7, 1.3, 4.0])
    x, step = bottom + distances, 1e-5 * distances
    logsf = evaluate.logsf(family, x, *params)
    inside = (x + 100 * step < top) & (logsf < -1e-4) & (logsf > -30)
    x, step, logsf = x[inside], step[inside], logsf[inside]
    fall = evaluate.logsf(family, x - step, *params) - evaluate.logsf(family, x + step, *params)
    pairs = {
        "logpdf": (x, evaluate.logpdf(family, x, *params), logsf + np.log(fall / (2 * step))),
        "logcdf": (x, evaluate.logcdf(family, x, *params), np.log(-np.expm1(logsf))),
    }
    if hasattr(family, "inverse_logsf"):
        pairs["inverse_logsf"] = (logsf, family.inverse_logsf(logsf, *params), x)
    return pairs


@functools.lru_cache(maxsize=128)
@quietly
def inconsistencies(family: Family) -> tuple[Notice, ...]:
    """A notice of the first formula that does not follow from `logsf`, if there is one."""
    if is_built_in(family):
        return ()
    for trial in range(2):
        params = _trial_values(family, trial)
        try:
            pairs = _disagreements(family, params)
            bottom = np.float64(family.support(*params)[0])
            missed = -np.expm1(family.logsf(bottom, *params))
        except Exception:  # a formula that cannot run says so itself, with its own traceback, when it is used
            return ()
        where = ", ".join(f"{name}={value:.4g}" for name, value in zip(family.names, params))
        if _TOLERANCE < missed < 1:
            text = (
                f"With {where}, the support of {family.name} starts at {bottom:.4g}, but logsf puts a "
                f"probability of {missed:.3g} below that. Define its support: until then, no result from "
                "this family can be trusted."
            )
            return (Notice("inconsistent-family", text),)
        for name, (points, given, implied) in pairs.items():
            wrong = ~np.isclose(given, implied, rtol=_TOLERANCE, atol=_TOLERANCE)
            if wrong.any():
                i = np.argmax(wrong)
                text = (
                    f"{name} and logsf of {family.name} are not of one distribution. With {where}, "
                    f"{name}({points[i]:.4g}) is {np.broadcast_to(given, wrong.shape)[i]:.6g}, but logsf "
                    f"implies {implied[i]:.6g}. Correct one of the two: until then, no result from this "
                    "family can be trusted."
                )
                return (Notice("inconsistent-family", text),)
    return ()
