"""Each private name of PyMC's that we use still means what it did. A failure names the one that changed."""

import ast
import importlib
from pathlib import Path

import pymc as pm
import pytest

PACKAGE = Path(__file__).parents[2] / "bayespareto"
PRIVATE = PACKAGE / "distributions" / "pymc_private.py"


def private_imports(path):
    """Read from the source, as importing it would fail for all the names at once."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    names = [f"{node.module}.{alias.name}" for node in imports for alias in node.names]
    return [name for name in names if name.startswith(("pymc", "pytensor", "nutpie")) and "._" in name]


def private():
    return importlib.import_module("bayespareto.distributions.pymc_private")


@pytest.mark.parametrize("name", private_imports(PRIVATE))
def test_it_dispatches_on_an_operation(name):
    module, _, function = name.rpartition(".")
    dispatcher = getattr(importlib.import_module(module), function)
    assert callable(dispatcher.register) and len(dispatcher.registry) > 1


def test_print_name():
    assert getattr(pm.Wald.dist(1, 1).owner.op, private().PRINT_NAME)[0] == "Wald"


def test_hurdle():
    assert type(pm.HurdleGamma.dist(psi=0.5, alpha=2, beta=1).owner.op).__name__ == private().HURDLE


def test_lkj_cholesky():
    dist = pm.LKJCholeskyCov.dist(n=2, eta=2, sd_dist=pm.Exponential.dist(1), compute_corr=False)
    assert type(dist.owner.op).__name__ == private().LKJ_CHOLESKY


def test_no_other_module_imports_a_private_name():
    assert [path for path in PACKAGE.rglob("*.py") if private_imports(path)] == [PRIVATE]
