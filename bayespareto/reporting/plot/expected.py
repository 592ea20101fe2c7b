"""The picture of the failures seen against those that a fit expects."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import pdtrik

from ...analysis.checks import PredictiveCheck, goodness_of
from ...checking.cells import CellTest
from ...checking.goodness import GoodnessOfFit, goodness_of_fit
from ...checking.words import edges_in_words
from ...data.data import name_with_unit
from ...errors import InputError, check_level
from ...estimators.result import Estimate, maximum_of
from ...laws.law import Law
from ...posterior.posterior import Posterior, fit_of, population_of
from .style import COLOURS, DATA, expect, finish, literal, one

_MARKERS = "os^Dv<>P"
_MOST_TICKS = 7
_MOST_NAMED_TWICE = 2


def _goodness(result: Posterior | Estimate | PredictiveCheck) -> GoodnessOfFit:
    if isinstance(result, Posterior):
        return fit_of(result).goodness
    if isinstance(result, Estimate):
        law = maximum_of(result).law
        one_draw = Law(law.family, map(np.atleast_1d, law.values))
        return goodness_of_fit(result.data, result.family, one_draw, np.ones(1), by_risk=False)
    found = goodness_of(result)
    if found is None:
        raise InputError('A check of the prior has no expected failures. Use source="posterior".')
    return found


def _chosen(found: GoodnessOfFit, by: str | None) -> CellTest:
    """The grouping that was asked for, or else that which shows most; with all its bands."""
    finest = {test.grouping.name: test for test in reversed(found.tests)}
    if by is None:
        return finest[(found.rejecting or found.tests)[0].grouping.name]
    if by not in finest:
        names = ", ".join(f'"{name}"' for name in reversed(finest) if name) or "none, as it has no formula"
        raise InputError(f'The check has no groups by "{by}". It has {names}.')
    return finest[by]


def check(
    result: Posterior | Estimate | PredictiveCheck,
    ax: Axes | None = None,
    *,
    by: str | None = None,
    prob: float = 0.95,
) -> Axes:
    """The failures seen in each band of age, against the number that the fit expects of the units at risk.

    A bar holds `prob` of the counts that chance would give. `by` names a covariate whose groups are drawn
    apart; without it, groups are drawn if they show the worst misfit. An average shows its leading candidate,
    and a system the cause that fits worst. It checks the fit, and so has all the rows, even after `truncate`.
    """
    expect(result, Posterior | Estimate | PredictiveCheck, "bp.fit, bp.estimate or bp.predictive_check")
    found, tails = _goodness(result), np.array([1 - check_level(prob), 1 + prob]) / 2
    test, ax = _chosen(found, by), one(ax)
    groups, bands = test.seen.shape
    width = 0.8 / groups
    for group, label in enumerate(test.grouping.labels):
        x = np.arange(bands) + 0.1 + (group + 0.5) * width
        expected, colour = test.expected[group], COLOURS[group % len(COLOURS)]
        low, high = np.ceil(np.nan_to_num(pdtrik(tails[:, None], expected))) / found.share
        ax.bar(x, high - low, 0.85 * width, low, color=colour, alpha=0.2, linewidth=0)
        name = f"expected, {literal(label, 24)}" if label else f"expected by {literal(found.name)}"
        name = name if groups <= _MOST_NAMED_TWICE else ""
        ax.hlines(expected / found.share, x - 0.42 * width, x + 0.42 * width, color=colour, label=name)
        ax.plot(
            x,
            test.seen[group] / found.share,
            _MARKERS[group],
            color=colour if label else DATA,
            markeredgecolor=DATA,
            markersize=4.5,
            label=f"seen, {literal(label, 24)}" if label else "seen",
        )
    step = -(-bands // _MOST_TICKS)
    zero_limit = population_of(result).zero_limit if isinstance(result, Posterior) else 0.0
    edges = ["0" if edge <= zero_limit else text for edge, text in zip(test.edges, edges_in_words(test))]
    ax.set_xticks(np.arange(1, bands)[::step], edges[::step], fontsize="small")
    if max(map(len, edges), default=0) > 6:
        ax.tick_params(axis="x", labelrotation=30)
    ax.use_sticky_edges = False
    ax.set(xlim=(0, bands), ylim=(0, ax.dataLim.y1 * (1.15 + 0.1 * min(groups, 5)) + 0.5))
    noun = "failures" if found.data.measure == "lives" else "values"
    finish(ax, f"{name_with_unit(found.data)}, in bands", f"number of {noun}")
    ax.legend(fontsize="small", ncols=2, loc="upper center", framealpha=0.8, edgecolor="none")
    return ax
