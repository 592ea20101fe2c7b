"""A picture of competing causes."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...data.data import Data, name_with_unit, rows_of
from ...data.incidence import cumulative_incidence
from ...errors import InputError, check_level
from ...laws.covariate_values import At, single_covariate_values
from ...laws.distribution import law_of, window_of
from ...laws.law import Law
from ...laws.window import Window
from ...numerics.array import quietly
from ...posterior.posterior import Posterior, causes_of, population_of
from ...posterior.system import EarliestDistribution, System, incidence_of
from .scene import Scene, rows_at
from .style import COLOURS, DASHES, expect, finish, literal, one

_POINTS, _DRAWS = 25, 300
_MAKER = "bp.earliest, or data with causes"


def _steps(data: Data, window: Window) -> pd.DataFrame:
    """The data's own incidence, among the units that fail inside a window."""
    steps = cumulative_incidence(
        data.above(window.lower) if window.lower > data.truncated_below.min() else data
    )
    if window.upper == np.inf:
        return steps
    steps = steps.loc[: window.upper]
    return steps / steps.max().sum()


@quietly
def incidence(
    result: System | EarliestDistribution | Data,
    data: Data | None = None,
    ax: Axes | None = None,
    *,
    at: At = None,
    prob: float = 0.95,
) -> Axes:
    """Each cause's cumulative incidence: that of `bp.earliest` as a curve, and that of the data as steps.

    Give the result of `bp.earliest` and the data with their causes, or either alone. Where the data were
    truncated, the curves are of the units that pass the threshold. A regression is drawn `at` some covariate
    values, beside any rows that have just those values.
    """
    expect(result, Posterior | EarliestDistribution | Data, _MAKER)
    tail = (1 - check_level(prob)) / 2
    law: Law | None = None
    fitted: tuple[str, ...] = ()
    if isinstance(result, Data):
        if (data is not None and data is not result) or at is not None:
            raise InputError(
                "data and at go beside the result of bp.earliest. Give one set of data, or that result first."
            )
        data, window = result, Window(0.0, np.inf)
    elif isinstance(result, Posterior):
        fitted = causes_of(result)
        if not fitted:
            raise InputError(f"This picture takes the result of {_MAKER}, and this posterior has no causes.")
        scene = Scene(result, prob, at)
        law, window = scene.law.take(np.arange(_DRAWS)), scene.window
        end, name = scene.high, name_with_unit(scene.data)
        data = rows_at(result, data, population_of(result).at(single_covariate_values(at)).covariates)
    else:
        fitted, window = result.causes, (window_of(result) or Window(0.0, np.inf))._replace(upper=np.inf)
        law = law_of(result).at(single_covariate_values(at))
    start = max(window.lower, data.truncated_below.min() if data else 0.0)
    if law and start:
        law = law.truncate(start, None)
    if data:
        end, name = min(rows_of(data).recorded.max(), window.upper), name_with_unit(data)
    elif law and not isinstance(result, Posterior):
        end, name = np.median(law.quantile(0.95 * law.cdf(np.inf))), "age"
    steps = _steps(data, window) if data else pd.DataFrame()
    ax, x = one(ax), np.linspace(start, end, _POINTS)
    causes = dict.fromkeys([*fitted, *steps.columns])
    for cause, colour, dash in zip(causes, itertools.cycle(COLOURS), itertools.cycle(DASHES)):
        lines = []
        if law and cause in fitted:
            curves = np.atleast_2d(incidence_of(cause, law.family, x, *law.as_column().values))
            low, middle, high = np.quantile(curves, [tail, 0.5, 1 - tail], axis=0)
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
            lines += ax.plot(x, middle, color=colour, linestyle=dash, linewidth=2)
        if cause in steps:
            levels = [0, *steps[cause], steps[cause].max()]
            lines += ax.step(
                [start, *steps.index, end], levels, where="post", color=colour, linestyle=dash, linewidth=1
            )
        lines[0].set_label(literal(cause, 28).lstrip("_"))
    ax.set_ylim(bottom=0)
    return finish(ax, name, "share failed by each cause", legend=True)
