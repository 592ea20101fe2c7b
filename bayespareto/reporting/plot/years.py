"""The return-level plot."""

import numpy as np
from matplotlib.axes import Axes

from ...data import nonparametric
from ...data.data import name_with_unit
from ...errors import check_level
from ...laws.years.yearly import Yearly, source_of_year
from ...posterior.draws import Draws
from ...posterior.years import AsDraws
from ..scope import with_exact_zeros
from .scene import positions
from .style import DATA, FIT, expect, finish, one


def return_levels(
    years: Yearly, ax: Axes | None = None, *, longest: float | None = None, prob: float = 0.95
) -> Axes:
    """The level that is exceeded once in so many years on average, with its band, and the data's own.

    `longest` is the last period drawn: by default ten times the record, and 100 years at least.
    """
    expect(years, Yearly, "yearly")
    ax, rate, source = one(ax), years.rate, source_of_year(years)
    middle, least = rate.quantile([0.5, 0.005]) if isinstance(rate, Draws) else (float(rate), float(rate))
    data = None
    if isinstance(source, AsDraws) and source.data:
        data = with_exact_zeros(source.data, source.population.zero_limit)
    record = data.n / middle if data else 10.0
    last = max(100, 10 * record) if longest is None else longest
    periods = np.geomspace(min(1.02 / least, last / 2), last, 60)
    levels = years.return_level(periods)
    shown = levels.median if isinstance(levels, Draws) else levels
    ax.plot(periods, shown, color=FIT, label="fit")
    top = shown[-1]
    if isinstance(levels, Draws):
        lower, upper = levels.interval(check_level(prob))
        top = min(upper[-1], 4 * shown[-1])
        ax.fill_between(
            periods,
            lower,
            np.minimum(upper, 10 * top),
            color=FIT,
            alpha=0.2,
            linewidth=0,
            label=f"{100 * prob:g}% band",
        )
    if data:
        values, survival = positions(nonparametric.sketch(data)[0])
        ax.plot(1 / (middle * survival), values, "o", color=DATA, markersize=3, label="data")
        top = max(top, values.max(initial=0))
    is_wide = 0 < 25 * shown[0] < top
    ax.set(xscale="log", yscale="log" if is_wide else "linear", xlim=(periods[0], last))
    if top < np.inf:
        ax.set_ylim(
            top=top * (1.5 if is_wide else 1.05),
            bottom=shown[0] / 1.3 if is_wide else max(shown[0] - top / 20, 0),
        )
    return finish(ax, "return period, years", name_with_unit(data) if data else "level", legend=True)
