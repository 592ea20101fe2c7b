"""A formula of format version 1 is translated into one that has the same columns and names today."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.exchange.migration import migrated
from bayespareto.families.registry import get_family
from bayespareto.regression.formulas import regressed

RNG = np.random.default_rng(0)
X, Y, Z = RNG.uniform(1, 2, (3, 24))
TABLE = pd.DataFrame({"x": X, "y": Y, "my z": Z, "a": list("pq") * 12, "b": list("rrss") * 6})
DATA = bp.Data(RNG.exponential(size=24), count=RNG.integers(1, 9, 24), covariates=TABLE)


def loaded(text):
    """The regression after loading, and after saving and loading again."""
    old = {"formula": {"scale": text}, "formula_version": 1, "covariates": TABLE.to_dict("list")}
    first = regressed(get_family("exponential"), DATA, migrated(old, 3, [])["formula"])
    return first, regressed(
        get_family("exponential"), DATA, json.loads(json.dumps(first.record()))["formula"]
    )


@pytest.mark.parametrize(
    ("text", "today", "columns"),
    [
        ("log(x)*y", "log(x)*y", {"log(x)": np.log(X), "y": Y, "log(x):y": np.log(X) * Y}),
        ("I(-`my z`**2)", "I((-`my z`) ** 2)", {"I(-my z ** 2)": Z**2}),
        ("I(x**y**2)", "I((x ** y) ** 2)", {"I(x ** y ** 2)": X ** (2 * Y)}),
        (
            "I((x>1.5) + (y>1.5))",
            "I((x > 1.5) + (y > 1.5) > 0)",
            {"I(x > 1.5 + y > 1.5)": np.fmax(X, Y) > 1.5},
        ),
        ("I(1.5 < x < 1)", "I((1.5 < x) < 1)", {"I(1.5 < x < 1)": X <= 1.5}),
        ("x*x + y**2 ignored", "x + y", {"x": X, "y": Y}),
        ("center(x)", "center(x)", {"center(x)": X - X.mean()}),
        ("I(x/(y*y)) + I(x/y*y)", "I(x/(y*y)) + I(x/y*y)", {"I(x / y * y)": X}),
    ],
)
def test_the_columns_and_their_names_are_kept(text, today, columns):
    for model in loaded(text):
        assert (model.formulas["scale"], list(model.names[1:])) == (today, list(columns))
        centred = [column - np.mean(column) for column in columns.values()]  # whatever the counts
        np.testing.assert_allclose(model.design_matrix(slice(None)), centred, atol=1e-12)


def test_a_random_slope_is_not_centred():
    for model in loaded("x*x + (1 + y | b)"):
        assert model.formulas["scale"] == "x + (1 | b) + (0 + y | b)"
        np.testing.assert_array_equal(model.design_matrix(slice(None))[-1], Y)


def test_a_formula_nested_without_end_is_refused():
    depth = sys.getrecursionlimit()  # PyTensor raises it, and then the length is refused first
    with pytest.raises(bp.InputError, match="nested|over 2,000 characters"):
        loaded("(" * depth + "x" + ")" * depth)
