"""From a prior as users give it (text, a PyMC variable or a PreliZ object) to our own. No text is run."""

import ast
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError, check_known, listing, unknown
from ..numerics.array import symbolic
from .arnold_press import ArnoldPress
from .laws import LAWS, SHORTHANDS
from .marginal import OPEN, REPARAMETERIZATIONS, Marginal, marginal

Factor = Marginal | ArnoldPress

_EXAMPLE = '"Gamma(alpha=2, beta=0.5)"'
_LONGEST = 2000
_CONSTANTS = {"inf": math.inf, "pi": math.pi, "e": math.e}
_FUNCTIONS: dict[object, Callable[..., float]] = {
    "log": math.log, "exp": math.exp, "sqrt": math.sqrt, ast.Add: operator.add, ast.Sub: operator.sub,
    ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: math.pow, ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}  # fmt: skip


def syntax_tree(text: str) -> ast.expr:
    """The tree of an expression, which is read and never run. Too long a one could exhaust the parser."""
    if len(text) > _LONGEST:
        raise SyntaxError("too long")
    # Python warns of odd literals. The filter is for this text alone, since all threads share it.
    warnings.filterwarnings("ignore", module="<bayespareto text>")
    return ast.parse(text.strip(), "<bayespareto text>", mode="eval").body


def _name(node: ast.expr) -> str:
    """What is named, without the module before it or `.dist` after it."""
    path = ast.unparse(node).removesuffix(".dist").split(".")
    return (
        path[-1] if len(path) == 2 and path[0] in ("pm", "pymc", "pz", "bp", "np", "math") else ".".join(path)
    )


def number_of(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
            return float(value)
        case ast.Name() | ast.Attribute() if _name(node) in _CONSTANTS:
            return _CONSTANTS[_name(node)]
        case ast.UnaryOp() if type(node.op) in _FUNCTIONS:
            return _FUNCTIONS[type(node.op)](number_of(node.operand))
        case ast.BinOp() if type(node.op) in _FUNCTIONS:
            return _FUNCTIONS[type(node.op)](number_of(node.left), number_of(node.right))
        case ast.Call(args=[argument], keywords=[]) if _name(node.func) in _FUNCTIONS:
            return _FUNCTIONS[_name(node.func)](number_of(argument))
    raise InputError(f"{ast.unparse(node)[:40]} is not a number. Use numbers, arithmetic, log, exp and sqrt.")


def _call(node: ast.expr, window: tuple[float, float] = OPEN) -> Factor:
    if not isinstance(node, ast.Call):
        raise InputError(f"write a prior with its arguments, such as {_EXAMPLE}. To set a value, use fixed.")
    name = _name(node.func)
    named = {
        str(keyword.arg): number_of(keyword.value)
        for keyword in node.keywords
        if ast.unparse(keyword.value) != "None"
    }
    if name == "ArnoldPress" and window == OPEN and len(node.args) <= 4:
        prior = ArnoldPress(*map(number_of, node.args))
        for argument, value in named.items():
            prior = prior.replace(argument, value)
        return prior
    for kind, (title, key) in REPARAMETERIZATIONS.items():
        if name == title:
            law = _call(node.args[0], window) if len(node.args) == 1 else None
            if (
                not (isinstance(law, Marginal) and named.keys() == {key})
                or law.reparameterization
                or law.joint
            ):
                raise InputError(
                    f"write a prior and {key}, as in {title}(LogNormal(mu=0, sigma=1), {key}=0.1)."
                )
            return law.on(kind, named[key])
    if name == "Truncated" and len(node.args) == 1:
        check_known("argument", named, ("lower", "upper"), " of Truncated")
        return _call(
            node.args[0], _narrowed(window, named.get("lower", -math.inf), named.get("upper", math.inf))
        )
    if node.args:
        names = f" of {name} are {listing(LAWS[name].arguments)}, and" if name in LAWS else ""
        raise InputError(f"the arguments{names} must be named, as in {_EXAMPLE}.")
    return marginal(name, named, window)


def _narrowed(window: tuple[float, float], lower: float, upper: float) -> tuple[float, float]:
    return max(window[0], float(lower)), min(window[1], float(upper))


def _from_text(text: str) -> Factor:
    try:
        return _call(syntax_tree(text))
    except InputError:
        raise
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(f'"{text[:80]}" cannot be read. Write it as in PyMC, such as {_EXAMPLE}.') from None


def _arguments(name: str) -> list[str]:
    law, settled, _ = SHORTHANDS.get(name, (name, {}, OPEN))
    keys = [key for key in LAWS[law].arguments if key not in settled]
    return [*keys, "lower", "upper"] if name == "TruncatedNormal" else keys


def _from_pymc(op: Any, inputs: list[Any], window: tuple[float, float] = OPEN) -> Marginal:
    import pymc as pm
    from pytensor.graph.traversal import ancestors

    def number(variable: Any) -> float:
        random = any(str(node.type) == "RandomGeneratorType" for node in ancestors([variable]))
        if random or np.size(value := variable.eval(mode="FAST_COMPILE")) != 1:
            raise InputError(
                "each argument must be one number. For more, use bp.observe in a model of your own."
            )
        return float(np.ravel(value)[0])

    if hasattr(op, "base_rv_op"):
        *arguments, lower, upper = (variable for variable in inputs if hasattr(variable, "dtype"))
        return _from_pymc(op.base_rv_op, arguments, _narrowed(window, number(lower), number(upper)))
    name = next(
        (
            name
            for name in (*SHORTHANDS, *LAWS, "Flat")
            if isinstance(op, getattr(getattr(pm, name), "rv_type", None) or ())
        ),
        None,
    )
    if name is None:
        raise unknown("prior", type(op).__name__.removesuffix("RV"), (*LAWS, *SHORTHANDS))
    keys = [] if name == "Flat" else _arguments(name)
    values = [number(variable) for variable in inputs[len(inputs) - len(keys) :]]
    if name in ("Gamma", "Exponential"):  # PyMC keeps the scale, and not the rate that it was given
        values[-1] = float(f"{1 / values[-1]:.{15 if inputs[-1].dtype == 'float64' else 6}g}")
    return marginal(name, dict(zip(keys, values)), window)


def _from_preliz(law: Any, window: tuple[float, float] = OPEN) -> Marginal:
    name = type(law).__name__
    if name == "Truncated":
        return _from_preliz(law.dist, _narrowed(window, law.lower, law.upper))
    if name not in (*LAWS, *SHORTHANDS):
        raise unknown("prior", name, (*LAWS, *SHORTHANDS))
    arguments: dict[str, Any] = {key: getattr(law, key, None) for key in _arguments(name)}
    if any(value is None or np.size(value) != 1 for value in arguments.values()):
        raise InputError(f"{name} needs one number for each of {listing(arguments)}.")
    return marginal(name, {key: float(value) for key, value in arguments.items()}, window)


def as_factor(given: Any, place: str) -> Factor:
    """A user's prior as one of ours. `place` opens any message."""
    try:
        if isinstance(given, Factor):
            return given
        if isinstance(given, str):
            return _from_text(given)
        if symbolic(given) and given.owner is not None:
            return _from_pymc(given.owner.op, given.owner.inputs)
        if type(given).__module__.startswith("preliz"):
            return _from_preliz(given)
        raise InputError(
            f"{given!r} is no prior. Give text such as {_EXAMPLE}, a PyMC .dist() or a PreliZ distribution. "
            "To set a value, use fixed."
        )
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
