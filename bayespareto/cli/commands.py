"""What each command does. Each gives its result both as text and as a record for JSON."""

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..display import Table, paragraphs
from ..errors import check_level
from ..families.registry import all_families
from ..reporting import records
from . import options as parse

if TYPE_CHECKING:
    from ..inference.posterior import Posterior

Output = tuple[Callable[[], str], Callable[[], dict[str, Any]]]


def _posterior(options: Namespace, **more: Any) -> "Posterior":
    from ..inference.fit import fit

    check_level(options.prob, "--prob")
    return fit(
        parse.data_of(options), options.family, prior=parse.prior(options.prior), fixed=parse.values(options.fixed, "--fixed"),
        engine=options.engine, draws=options.draws, seed=options.seed, **more,
    )  # fmt: skip


def _fit(options: Namespace) -> Output:
    from ..analysis.asked import answers, questions

    asked = questions(parse.quantities(options))
    if options.save:
        parse.check_output(options, options.save)
    post = _posterior(options, proposal=options.proposal)
    if options.save:
        post.save(options.save)
    own, derived = post.summary(options.prob), answers(post, asked, options.prob)

    def text() -> str:
        import pandas as pd

        return repr(Table(pd.concat([own, derived]).fillna({"prob_infinite": 0.0}) if asked else own).described(own.heading, own.notes, **own.decimals))

    return text, lambda: records.of_posterior(post, own, derived, options.prob)


def _estimate(options: Namespace) -> Output:
    from ..estimators.estimate import estimate

    check_level(options.prob, "--prob")
    found = estimate(
        parse.data_of(options), options.family, method=options.method, fixed=parse.values(options.fixed, "--fixed"),
        optimizer=options.optimizer, line_search=options.line_search, start=parse.values(options.start, "--start") or None,
        max_iterations=options.max_iterations, estimate_bounds=options.estimate_bounds,
    )  # fmt: skip
    table = found.summary(options.prob)
    tests = [found.goodness_of_fit(seed=options.seed)] if options.goodness_of_fit else []
    more = {"goodness_of_fit": records.by_row(test) for test in tests}
    return lambda: "\n\n".join(map(repr, [table, *tests])), lambda: records.of_estimate(found, table, options.prob) | more


def _compare(options: Namespace) -> Output:
    from ..analysis.compare import compare, usual_families

    data = parse.data_of(options)
    names = parse.families(options) or usual_families(data)
    found = compare(
        data, names, prior=parse.by_family(parse.prior(options.prior), names, "--prior"),
        fixed=parse.by_family(parse.values(options.fixed, "--fixed"), names, "--fixed"),
        engine=options.engine, draws=options.draws, seed=options.seed,
    )  # fmt: skip
    return found.__repr__, lambda: records.of_comparison(found)


def _sensitivity(options: Namespace) -> Output:
    from ..analysis.sensitivity import USUAL_QUANTITIES, sensitivity

    priors, sweep, asked = parse.alternatives(options.alternative), parse.sweep(options.sweep), parse.quantities(options)
    found = sensitivity(_posterior(options), priors, sweep=sweep, quantities=asked or USUAL_QUANTITIES, prob=options.prob)
    return lambda: f"{found.table!r}\n\n{found!r}", lambda: records.of_sensitivity(found)


def _families(options: Namespace) -> Output:
    listed = {
        family.name: {
            "parameters": list(family.names), "aliases": list(family.aliases), "formula": family.formula,
            "about": (family.__doc__ or "").partition("\n")[0], "limits": [limit.family for limit in family.limits if isinstance(limit.family, str)],
        }
        for family in all_families()
    }  # fmt: skip

    def entry(name: str, facts: dict[str, Any]) -> str:
        title = f"{name}({', '.join(facts['parameters'])})" + "".join(f", or {alias}" for alias in facts["aliases"])
        return paragraphs([title, f"  {facts['formula']}", f"  {facts['about']}"])

    return lambda: "\n\n".join(entry(*item) for item in listed.items()), lambda: {"families": listed}


_COMMANDS = {"fit": _fit, "estimate": _estimate, "compare": _compare, "sensitivity": _sensitivity, "families": _families}


def run(options: Namespace) -> str:
    text, record = _COMMANDS[options.command](options)
    return records.as_json(record()) if options.json else text()
