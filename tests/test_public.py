"""The public names, signatures and options are promised to later releases, and internals stay private."""

import argparse
import ast
import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import bayespareto as bp
from bayespareto.cli.parser import build
from bayespareto.papers.al_zahrani_removals import RemovalProbability
from bayespareto.samplers.diagnostics import Diagnostics

ROOT = Path(__file__).parent.parent
PINNED = Path(__file__).parent / "support" / "public.txt"
MADE_BY_FUNCTIONS = {
    "Average",
    "Total",
    "Yearly",
    "Thresholds",
    "Comparison",
    "Distribution",
    "Draws",
    "Estimate",
    "Posterior",
    "PredictiveCheck",
    "Sensitivity",
    "Study",
}


def signature(name, function):
    arguments = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature(arguments)}".replace("self, ", "").replace("(self)", "()")


def members(name, thing):
    if inspect.ismodule(thing):
        yield from (line for key in thing.__all__ for line in members(f"{name}.{key}", getattr(thing, key)))
    elif hasattr(thing, "rv_type"):
        yield signature(f"{name}.dist", thing.dist)
    elif name in MADE_BY_FUNCTIONS or thing in (bp.Data, Diagnostics, RemovalProbability):
        yield from [signature(name, thing)] * (thing is bp.Data)
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for key in sorted(key for key in {*dir(thing), *fields} if not key.startswith("_")):
            member = getattr(thing, key, None)
            yield signature(f"{name}.{key}", member) if inspect.isfunction(member) else f"{name}.{key}"
    elif inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        yield name if name.startswith("math.") else signature(name, thing)
    else:
        yield name


def surface():
    things = {name: getattr(bp, name) for name in bp.__all__} | {
        "Diagnostics": Diagnostics,
        "RemovalProbability": RemovalProbability,
    }
    lines = [line for name, thing in sorted(things.items()) for line in members(name, thing)]
    commands = next(action for action in build()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        lines.append(f"bayespareto {command} {' '.join(sorted(parser._option_string_actions))}")
    return lines


def test_the_public_surface_is_as_pinned():
    """Add to the file freely. Changing or removing what it holds breaks users' programs."""
    assert surface() == PINNED.read_text(encoding="utf-8").splitlines()


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in bp.__all__ if f"`{name}`" not in page] == []
    built = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.MULTILINE)
    assert sorted([*built, "__version__"]) == sorted(bp.__all__)


def private_reaches(tree):
    """The private attributes that a module uses on other objects, and does not define."""
    nodes = list(ast.walk(tree))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in attributes if ast.unparse(node.value) == "self"}
    return {node.attr for node in attributes} - own - {"_replace", "_asdict", "_fields", "_exit"}


def test_no_module_reaches_into_anothers_private_attributes():
    paths = (ROOT / "bayespareto").rglob("*.py")
    reaches = {path.name: private_reaches(ast.parse(path.read_text(encoding="utf-8"))) for path in paths}
    assert {name: found for name, found in reaches.items() if found} == {}


@pytest.mark.parametrize(("name", "hint"), [("Weibull", "pm.Weibull"), ("LogNormal", "pm.LogNormal")])
def test_a_class_that_pymc_has_is_pointed_to(name, hint):
    with pytest.raises(AttributeError, match=hint):
        getattr(bp, name)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("powerlaw", "pareto"), ("power-law", "pareto"), ("genpareto", "gpd"), ("fisk", "loglogistic")],
)
def test_the_names_of_other_libraries_lead_to_the_right_family(theirs, ours):
    with pytest.raises(bp.InputError, match=f'Did you mean "{ours}"'):
        bp.fit([1, 2, 3], theirs)
