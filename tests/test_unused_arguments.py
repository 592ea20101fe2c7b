"""An argument that cannot be honoured is refused."""

import io

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp

AT = {"kilovolts": 30}


@pytest.fixture(scope="module")
def post():
    lives = bp.distribution("exponential", scale=100).quantile((np.arange(30) + 0.5) / 30)
    data = bp.Data(lives, covariates={"kilovolts": [26, 30, 34] * 10})
    return bp.fit(data, "exponential", draws=200, seed=1)


@pytest.fixture(scope="module")
def regression(post):
    return bp.fit(post.data, "exponential", formula="log(kilovolts)", draws=200, seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: bp.earliest({"a": post, "b": post}, at=AT), "no cause has a formula"),
        (lambda post: bp.compare({"a": post}, engine="nuts"), "engine and draws"),
        (lambda post: bp.compare({"a": post}, draws=9000), "engine and draws"),
        (lambda post: bp.sensitivity(post, quantities=["scale"], at=AT), "Ask for one"),
        (lambda post: bp.side_by_side({"a": post}, at=AT), "Ask for one"),
        (lambda post: bp.plot.incidence(post.data, post.data.above(1)), "one set of data"),
        (lambda _: bp.read(io.StringIO("hours\n1\n2\n"), sheet="A"), "no workbook"),
        (lambda _: bp.read(pd.DataFrame({"hours": [1, 2]}), sheet="A"), "no workbook"),
        (lambda _: bp.read(pd.DataFrame({"hours": [1, 2]}), header_line=2), "header_line"),
    ],
)
def test_it_is_refused(post, call, message):
    with pytest.raises(bp.InputError, match=message):
        call(post)


def test_a_default_or_a_seed_is_harmless(post):
    assert bp.compare({"a": post}, engine="auto", draws=4000, seed=3).best == "a"


def test_a_cause_with_no_formula_is_reported_beside_one_with_a_formula(post, regression, tmp_path):
    system = bp.earliest({"a": regression, "b": post}, at=AT)
    assert "if b were the only cause:" in bp.report(system, tmp_path / "r.json", quantile=0.5).read_text()
