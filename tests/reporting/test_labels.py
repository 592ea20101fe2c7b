"""No label meets another, or leaves its figure, whatever the size and the spread of the data."""

import itertools

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import bayespareto as bp
from bayespareto.reporting.pictures import PANEL
from tests.support.marks import sweep

pytestmark = pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")

OF_A_FIT = (
    "survival", "density", "hazard", "mean_residual_life", "qq", "lorenz", "ttt", "probability", "hill",
    "mean_excess",
)  # fmt: skip


def labels_of(ax):
    yield from (ax.xaxis.label, ax.yaxis.label, ax.title)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        slack = 1e-9 * min(high - low, abs(low) or np.inf)
        ticks = (*axis.get_major_ticks(), *axis.get_minor_ticks())
        yield from (tick.label1 for tick in ticks if low - slack <= tick.get_loc() <= high + slack)
        yield axis.offsetText


def faults(figure):
    figure.draw_without_rendering()
    texts = [text for ax in figure.axes if ax.get_visible() and ax.axison for text in labels_of(ax)]
    boxes = [
        (text.get_text(), text.get_window_extent())
        for text in texts
        if text.get_visible() and text.get_text()
    ]
    assert len(boxes) > 2
    legends = [("a legend", ax.get_legend().get_window_extent()) for ax in figure.axes if ax.get_legend()]
    frame = figure.bbox.padded(0.5)
    clipped = [
        f"{name} is clipped" for name, box in boxes + legends if frame.count_contains(box.corners()) < 4
    ]
    pairs = itertools.combinations(boxes + legends, 2)
    return clipped + [f"{a} meets {b}" for (a, one), (b, other) in pairs if one.fully_overlaps(other)]


def drawings(smallest, decades):
    """Each picture, as a function of the axes to draw on."""
    z = stats.norm.ppf((np.arange(80) + 0.5) / 80)
    x = smallest * 10 ** (decades * (z - z[0]) / np.ptp(z))
    data = bp.Data(x, name="size", cause=["wear", "shock"] * 40)
    post, average = bp.fit(data, "lognormal", draws=300, seed=1), bp.fit(data, draws=300, seed=1)
    system = bp.earliest({c: bp.fit(data.for_cause(c), "weibull", draws=200, seed=1) for c in data.causes})
    on = {name: (getattr(bp.plot, name), post) for name in OF_A_FIT} | {
        "tail": (lambda ax: bp.plot.survival(average, ax, log=True),),
        "models": (bp.plot.models, average, "quantile(0.99)"),
        "thresholds": (bp.plot.thresholds, bp.thresholds(data, draws=300, seed=1)),
        "return_levels": (bp.plot.return_levels, post.yearly(years=20)),
        "incidence": (bp.plot.incidence, system, data),
        "profile": (bp.plot.profile, bp.estimate(data, "lognormal"), "scale"),
        "sensitivity": (bp.plot.sensitivity, bp.sensitivity(post), "scale"),
        "comparison": (bp.plot.comparison, bp.compare(data, ["lognormal", "weibull"], draws=300, seed=1)),
    }
    methods = bp.side_by_side({"Bayes": post, "MLE": bp.estimate(data, "lognormal")}, ["median"])
    return on, {"marginals": post, "pairs": post, "side_by_side": methods}


SPREADS = [(7.3e11, 0.1), (1e-6, 8), (1e-6, 0.1), (1e4, 8), (3e-4, 1), (4e4, 2.5), (9e5, 0.5)]


@pytest.mark.parametrize(("smallest", "decades"), sweep(SPREADS, slow=SPREADS[:2]))
def test_no_label_overlaps_or_is_clipped(smallest, decades):
    single, several = drawings(smallest, decades)
    found = {name: faults(np.ravel(getattr(bp.plot, name)(of))[0].figure) for name, of in several.items()}
    for name, (draw, *arguments) in single.items():
        found[name] = faults(draw(*arguments, ax=None).figure)
        pyplot.close("all")
        if name not in ("models", "sensitivity"):  # their height follows their rows
            panel = Figure(PANEL, layout="constrained").subplots()
            found[f"{name} in a report"] = faults(draw(*arguments, ax=panel).figure)
    assert {name: clashes for name, clashes in found.items() if clashes} == {}


@pytest.mark.parametrize("scale", sweep([1e-6, 1e12], quick=[1e12], slow=[1e-6]))
def test_nor_in_the_pictures_of_a_study(scale):
    grid = {"alpha": [1, 2, 3], "scale": [scale / 3, scale / 2, scale]}
    options = {"methods": ["bayes"], "replicates": 3, "seed": 1, "workers": 1}
    found = bp.study("pareto", grid, n=[10, 20], assumed={"alpha": 1, "scale": scale}, **options)
    truth = found.table["truth"].iloc[0]
    axes = (
        bp.plot.errors(found, "scale", truth=truth),
        bp.plot.contours(found, "scale", n=10),
        bp.plot.ranks(found, "alpha"),
    )
    assert [faults(ax.figure) for ax in axes] == [[], [], []]


def test_the_search_for_faults_finds_them():
    ax = Figure((2, 1)).subplots()
    ax.set(xticks=[0.5, 0.51], ylabel="a label far too long for its figure")
    assert {"a label far too long for its figure is clipped", "0.50 meets 0.51"} <= set(faults(ax.figure))
