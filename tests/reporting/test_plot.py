import itertools

import numpy as np
import pytest
from matplotlib import pyplot

import bayespareto as bp
from tests.support.marks import wrong_family

load = bp.datasets.load
OF_A_FIT = ["survival", "density", "hazard", "mean_residual_life", "qq", "lorenz"]


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("generator_fans", "lomax"),
        ("turbine_cracks", "weibull"),
        pytest.param("danish_fire", "gpd", marks=wrong_family),
        ("wages", "new_pareto"),
    ],
)
def test_each_picture_draws_on_the_axes_given_and_names_the_column(name, family):
    data = load(name)
    results = bp.fit(data, family, draws=500, seed=1), bp.estimate(data, family)
    for picture, result in itertools.product(OF_A_FIT, results):
        ax = pyplot.subplots()[1]
        assert getattr(bp.plot, picture)(result, ax=ax) is ax
        assert data.name in ax.get_xlabel() + ax.get_ylabel()
        ax.figure.canvas.draw()


def test_the_lines_are_the_fit_and_the_data():
    found = bp.estimate(load("generator_fans"), "lomax")
    fit, steps = bp.plot.survival(found).lines
    np.testing.assert_allclose(fit.get_ydata(), found.distribution.sf(fit.get_xdata()))
    np.testing.assert_allclose(steps.get_ydata()[1:-1], bp.survival_curve(found.data)["survival"])
    heights, edges, _ = bp.plot.density(found).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1 - steps.get_ydata()[-1])
    x = load("wages").lower
    dots = bp.plot.mean_residual_life(bp.estimate(x, "pareto")).lines[1]
    np.testing.assert_allclose(dots.get_ydata(), [(x[x > u] - u).mean() for u in dots.get_xdata()])


def test_a_heavy_tail_gets_log_scales_and_a_light_one_does_not():
    assert bp.plot.density(bp.estimate(load("danish_fire"), "lomax")).get_xscale() == "log"
    assert bp.plot.density(bp.estimate(load("windshield"), "weibull")).get_xscale() == "linear"


def test_pictures_of_parameters_and_verdicts():
    found = bp.compare(load("bladder_cancer"), ["power_lomax", "lomax", "beta"], seed=1)
    post = found.posteriors["power_lomax"]
    assert [ax.get_xlabel() for ax in bp.plot.marginals(post)] == ["alpha", "power", "scale"]
    assert [ax.get_xlabel() for ax in bp.plot.pairs(post)[-1]] == ["alpha", "power"]
    assert [label.get_text() for label in bp.plot.comparison(found).get_yticklabels()] == [
        "power_lomax",
        "lomax",
    ]
    assert len(bp.plot.sensitivity(bp.sensitivity(post), "alpha").get_yticks()) == 9
    assert bp.plot.ttt(post).lines[1].get_ydata()[-1] == 1
    for data, family, name in [
        (post.data, "power_lomax", "power"),
        (load("windshield"), "lomax", "alpha"),
        (load("wages"), "pareto", "scale"),
    ]:
        assert -0.1 < bp.plot.profile(bp.estimate(data, family), name).lines[0].get_ydata().max() < 1e-6


def test_a_name_is_never_read_as_mathematics():
    ax = bp.plot.hazard(bp.estimate(bp.Data([1, 2, 5], name="$\\nope$ paid"), "exponential"))
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == "\\$\\nope\\$ paid"
