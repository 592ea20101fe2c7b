"""What a formula means, and that it is never run."""

import ast
import contextlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import bayespareto as bp
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.notices import held_back
from bayespareto.priors.parse import as_factor

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.uniform(1, 2, (30, 5)), columns=list("xyabc")).assign(arm=list("pqr") * 10)
DATA = bp.Data(RNG.exponential(size=30), covariates=TABLE, name="hours")
_listening = []


def _hear(event, arguments):
    if _listening and event in ("exec", "os.system", "subprocess.Popen"):
        _listening[-1].append(event)


sys.addaudithook(_hear)


def runs_nothing(read, text):
    """Read a text twice, since the first time may import modules. The second time no code may run."""
    for _ in range(2):
        _listening.append([])
        try:
            with contextlib.suppress(bp.InputError), held_back():
                read(text)
        finally:
            heard = _listening.pop()
    return not heard


def model(formula, data=DATA):
    return likelihood_of(data, "exponential", formula=formula).family


def terms(formula):
    """Each term's values, by its coefficient's name."""
    design = model(formula).design
    return {s.coefficient.name: row + s.mean for s, row in zip(design.slopes, design.design_matrix)}


@pytest.mark.parametrize(
    "formula",
    [
        """I('a" + log.accumulate(1) + "b')""",
        """I(x + "a' + __import__('os').getcwd() + '")""",
        "log.accumulate(x)",
        "I(x.__class__)",
        "{x + 1}.real",
        "I(`x) + exit(`)",
        "poly(x, degree=open('f'))",
        "I([x for x in x])",
    ],
)
def test_code_in_a_formula_is_refused_and_never_run(formula):
    with pytest.raises(bp.InputError):
        bp.estimate(DATA, "exponential", formula=formula)
    assert runs_nothing(model, formula)


def test_the_source_has_no_eval():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(bp.__file__).parent.rglob("*.py")]
    names = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert not names & {"eval", "exec", "compile", "__import__"}


def texts(atoms, functions, signs):
    """Well-formed expressions, soups of their tokens, and any text at all."""
    atom, sign = st.sampled_from(atoms), st.sampled_from(signs)
    tree = st.recursive(
        atom,
        lambda inner: st.one_of(
            st.tuples(inner, sign, inner).map("".join),
            st.builds("{}({})".format, st.sampled_from(["", *functions]), inner),
            st.builds("{}({}, {})".format, st.sampled_from(functions), inner, inner),
        ),
        max_leaves=8,
    )
    soup = st.lists(st.sampled_from([*atoms, *functions, *signs, *"()[]{},'\"`\\.= \n"]), max_size=12)
    return st.one_of(tree, tree, soup.map("".join), st.text(max_size=30))


FORMULAS = texts(
    ["x", "y", "arm", "1", "0", "2", "-1", "1e999", "'p'", "`x`", "True", "degree=2", "df=4", "hours"],
    ["I", "C", "T", "log", "exp", "poly", "bs", "center", "scale", "days", "eval"],
    ["+", "-", "*", "/", ":", "**", "|", "~", "==", "<"],
)
PRIORS = texts(
    ["1", "0", "-2", "0.5", "1e999", "1e-320", "mu=0", "sigma=1", "alpha=2", "beta=1", "p=0.1", "at=3",
     "lower=1", "LogNormal(mu=0, sigma=1)", "'a'", "x", "9**9**9", "None", "1j"],
    ["Gamma", "LogNormal", "Normal", "JointNormal", "Truncated", "OnQuantile", "OnCumulativeHazard", "log",
     "ArnoldPress", "Uniform", "eval"],
    ["+", "-", "*", "/", "**", ",", "."],
)  # fmt: skip


@settings(max_examples=500)
@given(FORMULAS)
def test_any_formula_gives_a_model_or_an_input_error(formula):
    assert runs_nothing(model, formula)


@settings(max_examples=500)
@given(PRIORS)
def test_any_prior_gives_a_law_or_an_input_error(prior):
    assert runs_nothing(lambda text: as_factor(text, "The prior"), prior)


@pytest.mark.parametrize(
    "text", ["(" * 900 + "x" + ")" * 900, "I(" + "-" * 1500 + "x)", "x + " * 10**5 + "x"]
)
def test_outsize_text_is_refused(text):
    with pytest.raises(bp.InputError):
        model(text)
    with pytest.raises(bp.InputError):
        as_factor(text, "The prior")


def test_powers_and_signs_have_pythons_precedence():
    x, y = TABLE["x"], TABLE["y"]
    np.testing.assert_allclose(list(terms("I(-x**2) + I(x**y**2)").values()), [-(x**2), x ** (y**2)])


def test_terms_that_differ_in_their_parentheses_are_two_terms():
    a, b, c = (TABLE[name] for name in "abc")
    found = terms("I(a/(b*c)) + I(a/b*c)")
    assert list(found) == ["I(a / (b * c))", "I(a / b * c)"]
    np.testing.assert_allclose(list(found.values()), [a / (b * c), a / b * c])


@pytest.mark.parametrize("formula", ["x + x**2", "x*x", "x + x:x"])
def test_a_square_that_would_be_a_line_is_refused(formula):
    with pytest.raises(bp.InputError, match=r"I\(x\*\*2\)"):
        model(formula)


def test_only_the_values_own_name_may_stand_before_the_tilde():
    assert terms("hours ~ x").keys() == {"x"}
    with pytest.raises(bp.InputError, match='"y" before'):
        model("y ~ x")


def test_the_baseline_is_shown_and_can_be_chosen():
    arm = pd.Categorical(["placebo", "active"] * 15, categories=["placebo", "active"], ordered=True)
    data = bp.Data(DATA.lower, covariates={"arm": arm})
    usual, chosen = (bp.estimate(data, "exponential", formula=f) for f in ("arm", 'C(arm, "placebo")'))
    assert "arm[placebo]" in usual.params and "The baseline of arm is active." in repr(usual)
    assert list(chosen.params.values())[1] == pytest.approx(-usual.params["arm[placebo]"], abs=1e-6)


@pytest.mark.parametrize(
    ("column", "remedy"),
    [
        ([f"P{i}" for i in range(1500)], r"\(1 \| z\)"),
        (pd.date_range("2020-01-01", periods=1500), r"days\(z\)"),
    ],
)
def test_a_column_with_a_level_for_each_row_is_refused_by_name(column, remedy):
    with pytest.raises(bp.InputError, match=f"z has 1,500 levels.*{remedy}"):
        model("z", bp.Data(np.arange(1.0, 1501), covariates={"z": column}))


@pytest.mark.parametrize("days", [pd.date_range("2020-01-01", periods=90), pd.timedelta_range(0, periods=90)])
def test_many_dates_are_a_factor_only_on_request_though_each_has_many_rows(days):
    data = bp.Data(np.arange(1.0, 901), covariates={"z": days.repeat(10)})
    with pytest.raises(bp.InputError, match=r"z has 90 levels.*days\(z\)"):
        model("z", data)
    assert len(model("C(z)", data).names) == 90
    assert len(model("days(z)", data).names) == 2


@pytest.mark.parametrize(
    ("column", "names"),
    [
        (pd.Series([1.5, 2, 3] * 10, dtype=object), ["z"]),
        (pd.Series(["EU", "NA", "SA"] * 10), ["z[NA]", "z[SA]"]),
    ],
)
def test_a_table_has_numbers_held_as_objects_and_a_level_called_na(column, names):
    table = pd.DataFrame({"t": DATA.lower, "z": column})
    for data in (bp.Data(table["t"], covariates=table[["z"]]), bp.read(table, value="t")):
        assert list(model("z", data).names[1:]) == names
