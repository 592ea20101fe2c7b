"""What makes a report again: the code, the versions and the seed."""

import platform
from collections.abc import Iterable, Mapping
from importlib import metadata

from .._version import __version__
from ..analysis.compare import Comparison, was_given_posteriors
from ..laws.settings import Setting
from ..posterior.law_draws import fit_of
from ..posterior.posterior import Posterior


def versions(posteriors: Iterable[Posterior], was_compared: bool = False) -> dict[str, str]:
    used = ["numpy", "scipy", "pandas", *(["arviz"] if was_compared else [])]
    for post in posteriors:
        if post.engine == "nuts":
            used += ["pymc", "nutpie"]
        elif fit_of(post).variables:
            used.append("pymc")
    return {"bayespareto": __version__, "Python": platform.python_version()} | {
        name: metadata.version(name) for name in used
    }


def call_of_comparison(comparison: Comparison) -> str:
    leave_out = {} if comparison.leave_out is None else {"leave_out": comparison.leave_out}
    if was_given_posteriors(comparison):
        calls = (f"{label!r}: {fit_of(own).call()}" for label, own in comparison.posteriors.items())
        rest = f", leave_out={comparison.leave_out!r}" if leave_out else ""
        return f"bp.compare({{{', '.join(calls)}}}{rest})"
    posts = {p.family: p for p in reversed(comparison.posteriors.values())}
    formulas = list({str(p.formula): p.formula for p in comparison.posteriors.values()}.values())
    prior, fixed = (
        {name: getattr(p, part) for name, p in posts.items() if getattr(p, part)}
        for part in ("priors", "fixed")
    )
    named = {"prior": prior, "fixed": fixed, "formula": formulas if any(formulas) else {}, **leave_out}
    return f"bp.compare(data, {list(posts)}{fit_of(comparison.posteriors[comparison.best]).arguments(named)})"


def call_of_system(parts: Mapping[str, object], by_cause: bool, setting: Setting | None) -> str:
    def of_part(cause: str, part: object) -> str:
        if not isinstance(part, Posterior):
            return f"parts[{cause!r}]"
        rows = f"data.for_cause({cause!r})" if by_cause else f"data[{cause!r}]"
        return fit_of(part).call().replace("(data", f"({rows}", 1)

    causes = ", ".join(f"{cause!r}: {of_part(cause, part)}" for cause, part in parts.items())
    at = f", at={setting!r}" if setting else ""
    return f"bp.earliest({{{causes}}}{at})"


def call_of_report(result: str, arguments: Mapping[str, object]) -> str:
    given = "".join(f", {name}={value!r}" for name, value in arguments.items())
    return f'bp.report({result}, "report.html"{given})'
