"""What makes a report again: the code, the versions and the seed."""

import platform
import re
from collections.abc import Iterable, Mapping
from importlib import metadata

from .._version import __version__
from ..analysis.compare import Comparison, was_given_posteriors
from ..posterior.posterior import Posterior, code_of, fit_of

_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_TEXT_OR_NUMBER = re.compile(rf"({_STRING})|\binf\b|\bnp\.(?:float|u?int|str_)\d*(?=\()")
"""A string; or what Python prints for a number and cannot read back without an import."""


def versions(posteriors: Iterable[Posterior], was_compared: bool = False) -> dict[str, str]:
    used = ["numpy", "scipy", "pandas", *(["arviz"] if was_compared else [])]
    for post in posteriors:
        used += ["pymc", "nutpie"] if post.engine == "nuts" else fit_of(post).model.libraries
    return {"bayespareto": __version__, "Python": platform.python_version()} | {
        name: metadata.version(name) for name in used
    }


def call_of_comparison(comparison: Comparison) -> str:
    leave_out = {} if comparison.leave_out is None else {"leave_out": comparison.leave_out}
    if was_given_posteriors(comparison):
        calls = (f"{label!r}: {code_of(post)}" for label, post in comparison.posteriors.items())
        rest = f", leave_out={comparison.leave_out!r}" if leave_out else ""
        return f"bp.compare({{{', '.join(calls)}}}{rest})"
    posts = {p.family: p for p in reversed(comparison.posteriors.values())}
    formulas = list({str(p.formula): p.formula for p in comparison.posteriors.values()}.values())
    prior, fixed = (
        {name: getattr(p, part) for name, p in posts.items() if getattr(p, part)}
        for part in ("priors", "fixed")
    )
    named = {"prior": prior, "fixed": fixed, "formula": formulas if any(formulas) else {}, **leave_out}
    best = fit_of(comparison.posteriors[comparison.best])
    return f"bp.compare(data, {list(posts)}{best.settings.code(best.seed, named)})"


def call_of_report(result: str, arguments: Mapping[str, object]) -> str:
    given = "".join(f", {name}={value!r}" for name, value in arguments.items())
    code = f'bp.report({result}, "report.html"{given})'
    return _TEXT_OR_NUMBER.sub(lambda found: found[1] or ('float("inf")' if found[0] == "inf" else ""), code)
