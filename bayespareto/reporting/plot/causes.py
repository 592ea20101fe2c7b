"""A picture of competing causes."""

import itertools
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from ...data.data import Data, name_with_unit, rows_of
from ...data.incidence import cumulative_incidence
from ...errors import InputError, check_level
from ...laws.distribution import law_of
from ...laws.earliest import Earliest
from ...laws.law import Law
from ...numerics.array import Array, quietly
from ...posterior.posterior import law_of_population
from ...posterior.system import EarliestDistribution, System
from .style import COLOURS, DASHES, expect, finish, literal, one

AnySystem = System | EarliestDistribution
_POINTS, _DRAWS = 25, 300


def _law_to_draw(system: AnySystem) -> Law:
    if isinstance(system, EarliestDistribution):
        return law_of(system)
    law = law_of_population(system)
    return law.take(np.arange(min(_DRAWS, *law.shape)))


def _reach(law: Law) -> float:
    """The age by which 95% of the units that will fail have done so."""
    return float(np.median(law.quantile(0.95 * law.cdf(np.inf))))


@quietly
def _curves(law: Law, place: int, x: Array, start: float) -> Array:
    """One cause's incidence in each draw, among the units that reach `start`."""
    assert isinstance(law.family, Earliest)
    total = law.family.incidence(place, np.append(start, x), *law.as_column().values)
    return (total[:, 1:] - total[:, :1]) / law.as_column().sf(start) if start else total[:, 1:]


def incidence(
    result: AnySystem | Data, data: Data | None = None, ax: Axes | None = None, *, prob: float = 0.95
) -> Axes:
    """Each cause's cumulative incidence: that of `bp.earliest` as a curve, and that of the data as steps.

    Give the result of `bp.earliest` and the data with their causes, or either alone.
    """
    expect(result, AnySystem | Data, "bp.earliest, or data with causes")
    if isinstance(result, Data) and data is not None and data is not result:
        raise InputError(
            "data go beside the result of bp.earliest. Give one set of data, or that result first."
        )
    system, data = (None, result) if isinstance(result, Data) else (result, data)
    ax, tail = one(ax), (1 - check_level(prob)) / 2
    steps = None if data is None else cumulative_incidence(data)
    causes = list(
        dict.fromkeys([*(system.causes if system else ()), *(() if steps is None else steps.columns)])
    )
    law = None if system is None else _law_to_draw(system)
    if data is not None:
        start, end = float(data.truncated_below.min()), float(rows_of(data).recorded.max())
    else:
        start, end = 0.0, _reach(cast(Law, law))
    x = np.linspace(start, end, _POINTS)
    for place, (cause, colour, dash) in enumerate(
        zip(causes, itertools.cycle(COLOURS), itertools.cycle(DASHES))
    ):
        lines = []
        if system and law and cause in system.causes:
            low, middle, high = np.quantile(_curves(law, place, x, start), [tail, 0.5, 1 - tail], axis=0)
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
            lines += ax.plot(x, middle, color=colour, linestyle=dash, linewidth=2)
        if steps is not None and cause in steps:
            levels = [0, *steps[cause], steps[cause].iloc[-1]]
            lines += ax.step(
                [start, *steps.index, end], levels, where="post", color=colour, linestyle=dash, linewidth=1
            )
        lines[0].set_label(literal(cause, 28).lstrip("_"))
    ax.set_ylim(bottom=0)
    return finish(
        ax, "age" if data is None else name_with_unit(data), "share failed by each cause", legend=True
    )
