"""Redraw the pictures in the docs. The picture of the report needs Chromium."""

import shutil
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.reporting.plot.style import DATA, FIT, OTHER

HERE = Path(__file__).parent
# What is held, and the parameter that takes three values.
SHAPES = {
    "lomax": ({}, "alpha", (0.5, 1, 3)),
    "power_lomax": ({"alpha": 1.5}, "power", (0.7, 2, 5)),
    "pareto_mixture": ({"alpha": 3}, "gamma", (0, 0.3, 3)),
    "new_pareto": ({}, "alpha", (1, 2, 4)),
    "beta_pareto": ({"b": 2, "k": 2}, "a", (0.6, 3, 10)),
    "generalized_beta_pareto": ({"a": 2, "b": 2, "k": 2}, "c", (0.4, 1.5, 5)),
    "beta_prime": ({"alpha": 3}, "shape", (0.7, 2, 6)),
    "gumbel_lomax": ({"alpha": 2}, "sigma", (0.4, 1, 2)),
    "weibull_pareto": ({"rate": 1.5}, "shape", (0.7, 2, 5)),
    "pareto": ({}, "alpha", (0.5, 1, 2)),
    "gpd": ({}, "xi", (-0.6, 0, 1)),
    "gev": ({"loc": 1.5, "scale": 0.4}, "xi", (-0.4, 0, 0.6)),
    "loglogistic": ({}, "shape", (0.7, 2, 6)),
    "quasi_lindley": ({}, "gamma", (0, 0.7, 5)),
    "exponential": ({}, "scale", (0.5, 1, 2)),
    "weibull": ({}, "shape", (0.7, 1.5, 4)),
    "gamma": ({}, "shape", (0.7, 1.5, 3)),
    "lognormal": ({}, "sigma", (0.25, 0.6, 1.5)),
    "beta": ({"b": 2}, "a", (0.7, 2, 4)),
}


def families():
    figure = Figure((9, 14), layout="constrained")
    for place, (name, (held, varied, values)) in enumerate(SHAPES.items(), start=1):
        ax = figure.add_subplot(7, 3, place)
        x, unit = (
            (np.linspace(0.002, 1, 120), {}) if name == "beta" else (np.linspace(0.005, 4, 240), {"scale": 1})
        )
        for value, colour, style in zip(values, (FIT, OTHER, DATA), ("-", "--", ":")):
            density = bp.distribution(name, **unit | held | {varied: value}).pdf(x)
            ax.plot(x, density, style, color=colour, label=f"{varied} {value}")
        ax.set(title=name, ylim=(0, 4 if name == "beta" else 2.2), xlim=(0, x[-1]))
        ax.legend(
            frameon=False, fontsize=8, title=", ".join(f"{k} {v}" for k, v in held.items()), title_fontsize=8
        )
        ax.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "families"}):
        figure.savefig(HERE / "families.svg", metadata={"Date": None})


def report():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        main(["report", "example:generator_fans", "-o", str(path)])
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        tab = browser.new_page(viewport={"width": 1300, "height": 300})
        # The first screen, with its picture beside its table.
        brief = (
            "body {max-width: none; padding: 1rem 1.5rem} section + section {display: none}"
            "section {position: relative; min-height: 25rem; padding-right: 32rem}"
            "section:first-of-type figure {position: absolute; top: -1rem; right: 0; width: 30rem}"
        )
        tab.set_content(path.read_text().replace("</style>", f"{brief}</style>"))
        tab.screenshot(path=HERE / "report.png", full_page=True)


if __name__ == "__main__":
    families()
    report()
