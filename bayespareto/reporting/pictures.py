"""The pictures that each field looks for. Matplotlib is imported only if one is drawn."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..posterior.posterior import Posterior, causes_of, fit_of
from ..posterior.system import posterior_of
from .answers import Answers
from .document import Picture
from .fields import EXTREMES, LIVES, LOSSES, PATIENTS
from .scope import rows_in_window, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANEL = (4.6, 3.2)


def drawing(name: str, *args: object, **options: object) -> Callable[["Axes"], None]:
    def draw(axes: "Axes") -> None:
        from . import plot

        getattr(plot, name)(*args, **{"axes" if name == "marginals" else "ax": axes}, **options)

    return draw


def _of_one_fit(answers: Answers, post: Posterior, cause: str) -> Iterator[Picture]:
    """The one that the field would look at first comes first."""
    field, of_cause = answers.field, f" for {cause}" if cause else ""
    banded = functools.partial(drawing, prob=answers.prob)
    band = f"The line is the fit{of_cause}, with its {100 * answers.prob:g}% band"
    if setting := within(post, answers.setting):
        text = f"All rows on one paper, by their cumulative hazard{of_cause}. They should follow the line."
        yield Picture(text, banded("probability", posterior_of(fit_of(post))), PANEL)
        yield Picture(
            f"The fit{of_cause} at the covariate values of the answers, with any rows that have them.",
            banded("survival", post, at=setting),
            PANEL,
        )
        return
    rows = rows_in_window(post)
    if rows is None:
        yield Picture(f"The share that exceeds each value. {band}.", banded("survival", post), PANEL)
        return
    paper = Picture(
        f"Probability paper. {band}, and the dots are the failures.", banded("probability", post), PANEL
    )
    curve = Picture(
        f"The share that exceeds each value. {band}, and the data are in black.",
        banded("survival", post),
        PANEL,
    )
    tail = Picture(
        f"The tail on log scales, where a power law is straight. {band}, and the data are in black.",
        banded("survival", post, log=True),
        PANEL,
    )
    quantiles = Picture(
        "The data's quantiles against the fit's. They agree along the dashed line.", banded("qq", post), PANEL
    )
    hazard = Picture(
        "The hazard: the rate of failing among those that reach each age.", banded("hazard", post), PANEL
    )
    excess = Picture(
        "The mean excess over each threshold: the data's, with its band, and the fit's, dashed. It rises "
        "in a heavy tail.",
        banded("mean_excess", post),
        PANEL,
    )
    if field is LIVES:
        yield from (
            [paper]
            if cause
            else (paper, curve._replace(caption=f"Reliability. {band}, and the data are in black."), hazard)
        )
    elif field is PATIENTS:
        yield curve._replace(caption=f"Survival. {band}, and the data's own curve is in black.")
        yield from () if cause else [hazard]
    elif field in (LOSSES, EXTREMES) and np.count_nonzero((rows.upper > 0) & (rows.upper < np.inf)) > 4:
        yield from (tail, excess, quantiles)
    else:
        yield from (curve, tail, quantiles)


def of_the_fit(answers: Answers) -> Iterator[Picture]:
    if causes_of(answers.post):
        text = (
            "The share failed by each cause: the fit as a smooth line with its band, and any data as steps."
        )
        data = answers.data if answers.data and answers.data.causes and rows_in_window(answers.post) else None
        incidence = drawing("incidence", answers.post, data, at=answers.setting, prob=answers.prob)
        yield Picture(text, incidence, PANEL)
    if answers.year and answers.field is not LOSSES:
        text = "The level exceeded once in so many years on average, with its band. Any dots are the data."
        yield Picture(text, drawing("return_levels", answers.year, prob=answers.prob), PANEL)
    for cause, post in answers.parts.items():
        if fit_of(post).has_rows:
            yield from _of_one_fit(answers, answers.narrowed(post), cause)
            if any(test.edges.size for test in fit_of(post).goodness.informative):
                text = (
                    f"The numbers seen{f' for {cause}' if cause else ''} in each band, as dots, against "
                    "those that the fit expects of the units at risk. Each bar holds 95% of the counts that "
                    "chance would give."
                )
                yield Picture(text, drawing("check", post), PANEL)
