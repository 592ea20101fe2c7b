"""The fixed-point iterations for the maximum likelihood estimates of the Lomax and the new Pareto."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ..data.data import rows_of
from ..likelihood.likelihood import Likelihood
from ..numerics.array import Array, Numeric
from .maximum import Maximum
from .runs import Run, by_map, course_of


def _rows(likelihood: Likelihood) -> Array:
    """The values, the units at each, and how many of those failed."""
    return np.hstack(
        [[term.points[0], term.weights, term.weights * (term.kind == "exact")] for term in likelihood.terms]
    )


def _lomax(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """Al-Zahrani (2012), eqs. 10 and 12. His β is 1 / scale."""
    (x, units, failed), scale = _rows(likelihood), likelihood.ordered(values)[1]

    def alpha_at(scale: Array) -> Numeric:
        return likelihood.fixed.get("alpha") or failed.sum() / (units @ np.log1p(x / scale))

    if "scale" in likelihood.free:
        scale = (alpha_at(scale) * units + failed) @ (x / (1 + x / scale)) / failed.sum()
    return {"alpha": alpha_at(scale), "scale": scale}


def _new_pareto(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """Saadati Nik et al., eqs. 6 and 8, without the misprinted square, and with censored units."""
    (x, units, failed), (alpha, scale) = _rows(likelihood), likelihood.ordered(values)
    t = np.log(np.maximum(x / scale, 1))
    return {
        "alpha": failed.sum() / (units @ (t * np.where(failed, np.tanh(alpha * t / 2), expit(alpha * t))))
    }


MAPS = {"lomax": _lomax, "new_pareto": _new_pareto}


def by_fixed_point(
    likelihood: Likelihood, start: Mapping[str, float] | None, most: int | None
) -> tuple[Maximum, Run]:
    course, step = course_of(likelihood), MAPS[likelihood.family.name]
    usual = [{"alpha": 1.0, "scale": factor * rows_of(likelihood.data).typical} for factor in (1, 1e-3, 1e3)]
    space, held = course.space, course.likelihood
    return by_map(
        course,
        lambda u: space.coordinates(step(held, space.values(u))),
        usual,
        start,
        most,
        "The fixed-point iteration",
    )
