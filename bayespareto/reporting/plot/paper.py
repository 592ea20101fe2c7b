"""Probability paper: the share failed, on a scale that makes one family a straight line."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.special import expit, logit, ndtr, ndtri

from ...data.data import name_with_unit
from ...errors import choose
from ...laws.covariate_values import At
from ...numerics.array import Array, quietly
from .scene import Result, Scene, positions
from .style import DATA, finish, one

_PAPERS = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": (ndtri, ndtr),
    "loglogistic": (logit, expit),
}
# By priority, so that those which are dropped for want of room are the least round.
_TICKS = (
    0.1,
    0.5,
    0.9,
    0.01,
    0.99,
    *(10.0**-k for k in range(3, 12)),
    0.999,
    0.9999,
    0.02,
    0.05,
    0.2,
    0.002,
    0.005,
    0.3,
    0.7,
)
_LABELS = 8


def _ticks(low: float, high: float, paper: str) -> list[float]:
    forward = _PAPERS[paper][0]
    gap, kept = (forward(high) - forward(low)) / (_LABELS + 2), list[float]()
    for p in (*_TICKS, *(k * 10.0**-power for power in range(4, 9) for k in (2, 5))):
        if low <= p <= high and all(abs(forward(p) - forward(other)) > gap for other in kept):
            kept.append(p)
    return sorted(kept)


@quietly
def probability(
    result: Result, ax: Axes | None = None, *, paper: str | None = None, at: At = None, prob: float = 0.95
) -> Axes:
    """The share failed by each value, with the data's own at the middle of each step of their curve.

    `paper` is "weibull", "lognormal" or "loglogistic". It defaults to the fit's own family, or else Weibull.
    A regression without `at` shows all rows as Cox-Snell residuals.
    """
    scene, ax = Scene(result, prob, at, residual=True), one(ax)
    paper = choose("paper", paper or (scene.family if scene.family in _PAPERS else "weibull"), _PAPERS)
    forward, back = _PAPERS[paper]

    def inside(p: Array) -> Array:
        return np.clip(p, 1e-12, 1 - 1e-12)

    values, levels = positions(scene.steps[0])
    x = np.geomspace(scene.first_failure / 1.2, 1.2 * scene.high, 70)
    middle = scene.band(ax, x, lambda law: inside(law.cdf(x)))[1]
    ax.plot(values, 1 - levels, "o", color=DATA, markersize=3.5, label=scene.steps[1])
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(lambda p: forward(inside(p)), back))
    shown = inside(np.append(1 - levels, np.minimum(middle[-1], 0.999)) if levels.size else middle)
    low, high = back(forward(np.array([shown.min(), shown.max()])) + np.array([-0.6, 0.3]))
    ax.set(xlim=(x[0], x[-1]), ylim=inside(np.array([low, high])))
    ax.yaxis.set_major_locator(ticker.FixedLocator(_ticks(low, high, paper)))
    ax.yaxis.set_major_formatter(
        ticker.FuncFormatter(lambda p, _: f"{100 * p:.6f}".rstrip("0").rstrip(".") + "%")
    )
    word = "share at or below" if scene.data.measure == "losses" else "share failed"
    return finish(ax, name_with_unit(scene.data), f"{word} ({paper.title()})", legend=True)
