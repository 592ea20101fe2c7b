"""Each model in the gallery runs as a script, samples without divergences, and gets a known answer."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.arviz_versions import az
from bayespareto.distributions.model_graph import graph_of
from bayespareto.notices import held_back

load = bp.datasets.load
GALLERY = Path(__file__).parents[2] / "models"


def run(name):
    """The checks of these short chains may warn, and the tests judge them by their own error."""
    with held_back():
        script = runpy.run_path(str(GALLERY / f"{name}.py"), run_name="__main__")
    trace = script["trace"]
    assert not trace.sample_stats["diverging"].values.any()
    return {name: variable.values for name, variable in trace.posterior.items()}


def close(chains, right, slack=0.0):
    return abs(chains.mean() - right) < 4 * chains.std() / np.sqrt(az.ess(chains, method="mean")) + slack


def agree(chains, post):
    """In the mean of each logarithm, with a fit by importance sampling."""
    logs = {name: post._draws(np.log(post[name].values), [name]) for name in post.parameters}
    return all(close(np.log(chains[name]), draws.mean, 4 * draws.mcse) for name, draws in logs.items())


def lognormals(**pairs):
    return {name: f"LogNormal(mu={mu}, sigma={sigma})" for name, (mu, sigma) in pairs.items()}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(GALLERY.glob("*.py")), ids=lambda path: path.stem)
def test_each_model_has_a_density_at_its_start(path):
    graph = graph_of(runpy.run_path(str(path))["build"]())
    assert np.isfinite(graph(graph.start()[None]))


@pytest.mark.exhaustive
def test_pareto_mixture():
    post = bp.fit(load("bladder_cancer"), "pareto_mixture", prior=lognormals(scale=(2, 2.5)), seed=1)
    assert agree(run("pareto_mixture"), post)


@pytest.mark.slow
def test_progressive_lomax():
    chains = run("progressive_lomax")
    assert close(np.log(chains["alpha"]), 0.523, 0.01)
    assert close(chains["p"], (1 + 6) / (2 + 6 + 53))


@pytest.mark.exhaustive
def test_new_pareto():
    chains = run("new_pareto")
    assert close(chains["alpha"], 0.68582)
    assert close(chains["scale"], 0.29767)


@pytest.mark.exhaustive
def test_beta_pareto():
    chains = run("beta_pareto")
    assert close(np.log(chains["tail_index"]), 0.106 - 0.36, 0.013)
    assert close(np.log(chains["scale"]), -1.548, 0.004)


@pytest.mark.exhaustive
def test_truncated_power_lomax():
    data = bp.Data(load("windshield_truncated").lower, truncated_below=1, truncated_above=4)
    prior = lognormals(alpha=(0.7, 1), power=(1, 0.5), scale=(1, 0.5))
    assert agree(run("truncated_power_lomax"), bp.fit(data, "power_lomax", prior=prior, seed=1))


@pytest.mark.exhaustive
def test_spliced_losses():
    chains, prior = run("spliced_losses"), {"xi": "HalfNormal(sigma=1)", **lognormals(scale=(2, 1))}
    assert close(chains["tail_share"], 110 / 2169)
    assert agree(chains, bp.fit(load("danish_fire").above(10), "gpd", prior=prior, seed=1))


@pytest.mark.exhaustive
def test_cure_fraction():
    chains = run("cure_fraction")
    for name, truth in {"cured": 0.3, "alpha": 2, "power": 2, "scale": 10}.items():
        assert abs(chains[name].mean() - truth) < 4 * chains[name].std()


@pytest.mark.slow
def test_hierarchical_tail():
    alpha = run("hierarchical_tail")["alpha"].mean(axis=(0, 1))
    table = pd.read_csv(bp.datasets.path("danish_fire")).query("million_dkk > 5")
    logs = np.log(table["million_dkk"] / 5)
    alone = 1 / logs.groupby(table["date"].str[:4]).mean()
    assert alpha.std() < 0.5 * alone.std()
    assert abs(alpha.mean() - 1 / logs.mean()) < 1 / logs.mean() / np.sqrt(len(logs))
