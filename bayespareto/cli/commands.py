"""What each command does. Each gives its result both as text and as a record for JSON."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from ..data import piles
from ..data.data import Data, rows_of
from ..display import Table, paragraphs, printable
from ..errors import InputError, check_level, listing
from ..families.names import COMPOSERS
from ..families.registry import all_families
from ..notices import Notice, held_back, issue
from ..posterior.posterior import fit_of, models_of
from ..reporting import read_back, records
from . import options as parse

if TYPE_CHECKING:
    from ..analysis.compare import Comparison
    from ..posterior.posterior import Posterior

Output = tuple[Callable[[], str], Callable[[], dict[str, Any]]]


def _data(options: Namespace) -> Output:
    data = parse.data_of(options)
    issue(piles.piled_up(data, *piles.tally(data)))
    return lambda: read_back.as_text(data), lambda: read_back.as_record(data)


def _posterior(options: Namespace, data: Data, family: str | None, **more: Any) -> "Posterior":
    from ..analysis.entrants import usual_families
    from ..averaging.candidates import usual_candidates
    from ..posterior.fit import fit

    check_level(options.prob, "--prob")
    formula = parse.formulas(options)[0]
    prior: Any = parse.prior(options.prior)
    fixed: Any = parse.values(options.fixed, "--fixed")
    if family is None:
        names = [*usual_candidates(data, formula), "gpd"]
        prior, fixed = (
            parse.by_family(given, names, option, usual_families(data))
            for given, option in ((prior, "--prior"), (fixed, "--fixed"))
        )
    return fit(
        data, family, formula=formula, prior=prior, fixed=fixed, engine=options.engine, draws=options.draws,
        seed=options.seed, compress=options.compress, **more,
    )  # fmt: skip


def _fit(options: Namespace) -> Output:
    from ..analysis.asked import answers, as_texts, both_ways, questions
    from ..posterior.average import Average, best_family

    texts = as_texts(**parse.asked(options))
    asked = questions(texts, parse.setting(options))
    post = _posterior(options, parse.data_of(options), options.family, proposal=options.proposal)
    parse.check_setting(options, fit_of(post).law, texts)
    if options.save:
        post.save(options.save)
    summary = post.summary(options.prob)
    derived = answers({label: ask(post) for label, ask in both_ways(post, asked).items()}, options.prob)
    notes = list(dict.fromkeys([*summary.notes, *derived.notes]))
    if asked and rows_of(post.data).is_truncated:
        notes.append("A quantity not marked above describes the distribution before truncation.")
    both = pd.concat([summary, derived]).fillna({"prob_infinite": 0.0}) if asked else summary
    table = Table(both[~both.index.duplicated()]).described(summary.heading, notes, **summary.decimals)

    def record() -> dict[str, Any]:
        if models_of(post) is None:
            return records.of_posterior(post, summary, derived, options.prob)
        single = best_family(cast(Average, post))
        return records.of_posterior(
            single, single.summary(options.prob), table, options.prob
        ) | records.of_average(post)

    return table.__repr__, record


def _estimate(options: Namespace) -> Output:
    from ..analysis.asked import as_texts
    from ..estimators.estimate import estimate
    from ..estimators.result import maximum_of
    from ..reporting.brief import USUAL_PROB
    from ..reporting.estimates import table_of_estimate

    asked = as_texts(**parse.asked(options))
    check_level(options.prob, "--prob")
    found = estimate(
        parse.data_of(options), options.family, method=options.method, formula=parse.formulas(options)[0],
        fixed=parse.values(options.fixed, "--fixed"), optimizer=options.optimizer,
        line_search=options.line_search, start=parse.values(options.start_values, "--start") or None,
        max_iterations=options.max_iterations, estimate_bounds=options.estimate_bounds,
        compress=options.compress,
    )  # fmt: skip
    parse.check_setting(options, maximum_of(found).law, asked)
    has_prob = "prob" in options.given
    table = table_of_estimate(found, asked, parse.setting(options), options.prob, has_prob, options.seed)
    if options.prob != USUAL_PROB and "lower" not in table:
        raise InputError(
            "--prob cannot be used: there is no interval where an iteration was stopped, or every parameter "
            "is fixed. Leave it out."
        )
    tests = [found.goodness_of_fit(seed=options.seed)] if options.goodness_of_fit else []
    more = {"goodness_of_fit": records.by_row(tests[0])} if tests else {}
    return lambda: "\n\n".join(
        map(repr, [table, *tests])
    ), lambda: records.of_estimate(found, table, options.prob) | more


def _comparison(options: Namespace, data: Data) -> "Comparison":
    from ..analysis.compare import compare
    from ..analysis.entrants import usual_families

    names = parse.families(options) or usual_families(data)
    return compare(
        data, names, formula=parse.formulas(options, several=True),
        prior=parse.by_family(parse.prior(options.prior), names, "--prior"),
        fixed=parse.by_family(parse.values(options.fixed, "--fixed"), names, "--fixed"),
        engine=options.engine, draws=options.draws, seed=options.seed, compress=options.compress,
        leave_out=getattr(options, "leave_out", None),
    )  # fmt: skip


def _compare(options: Namespace) -> Output:
    found = _comparison(options, parse.data_of(options))
    return found.__repr__, lambda: records.of_comparison(found)


def _report(options: Namespace) -> Output:
    from ..reporting.report import checked_path, of_comparison, of_data, write

    data, names, brief = parse.data_of(options), parse.families(options), parse.brief(options)
    paths = list(dict.fromkeys(options.output)) or ["report.html"]
    for path in paths:
        checked_path(path, data)
    if len(names) > 1 or len(parse.formulas(options, several=True)) > 1:
        with held_back():  # those of the family that wins are the report's cautions
            answers = of_comparison(_comparison(options, data), brief)
        answers.hear(list(fit_of(answers.post).sample.notices))
        if len(data.causes) > 1 and data.measure != "losses":
            answers.gaps[""] = ["All causes are taken together. To see each, name one family or none."]
    else:
        answers = of_data(data, lambda rows: _posterior(options, rows, names[0] if names else None), brief)
        answers.compare = None if names else lambda: _comparison(options, data)
    findings, record = write(answers, paths)
    return lambda: printable(paragraphs([*findings, "", f"The report is in {listing(paths)}"])), record


def _thresholds(options: Namespace) -> Output:
    from ..analysis.thresholds import thresholds

    given = [parse.number(text, "--threshold") for text in options.threshold] or None
    found = thresholds(
        parse.data_of(options), given, prob=check_level(options.prob, "--prob"), seed=options.seed
    )
    return found.__repr__, lambda: {
        **records.of_data(found.data),
        "best": found.best,
        "table": found.table.to_dict(orient="records"),
        "seed": found.seed,
        "notices": records.of_notices(found.notices),
    }


def _sensitivity(options: Namespace) -> Output:
    from ..analysis.asked import as_texts
    from ..analysis.sensitivity import USUAL_QUANTITIES, sensitivity
    from ..posterior.average import Average, candidates_of

    priors, sweep, asked = (
        parse.alternatives(options.alternative),
        parse.sweep(options.sweep),
        as_texts(**parse.asked(options)),
    )
    post = _posterior(options, parse.data_of(options), options.family)
    parse.check_setting(options, fit_of(post).law, asked or USUAL_QUANTITIES, has_default=True)
    if models_of(post) is not None:
        models = candidates_of(cast(Average, post)).every.values()
        names = list(dict.fromkeys(model.likelihood.family.name for model in models))
        priors = {label: parse.by_family(prior, names, "--alternative") for label, prior in priors.items()}
    found = sensitivity(
        post,
        priors,
        sweep=sweep,
        quantities=asked or USUAL_QUANTITIES,
        at=parse.setting(options),
        prob=options.prob,
    )
    return lambda: f"{found.table!r}\n\n{found!r}", lambda: records.of_sensitivity(found, post, options.prob)


def _study(options: Namespace) -> Output:
    from . import studies

    found = studies.run(options)
    return lambda: studies.text(found), lambda: studies.record(found)


def _families(options: Namespace) -> Output:
    listed = {
        family.name: {
            "parameters": list(family.names), "aliases": list(family.aliases), "formula": family.formula,
            "about": (family.__doc__ or "").partition("\n")[0],
            "limits": [limit.family for limit in family.limits if isinstance(limit.family, str)],
        }
        for family in all_families()
    }  # fmt: skip

    def entry(name: str, facts: dict[str, Any]) -> str:
        title = f"{name}({', '.join(facts['parameters'])})" + "".join(
            f", or {alias}" for alias in facts["aliases"]
        )
        return paragraphs([title, f"  {facts['formula']}", f"  {facts['about']}"])

    composed = {
        word: {
            "example": cls.example,
            "formula": cls.formula,
            "about": (cls.__doc__ or "").partition("\n")[0],
        }
        for word, cls in COMPOSERS.items()
    }

    def text() -> str:
        forms = (
            paragraphs([facts["example"], f"  {facts['formula']}", f"  {facts['about']}"])
            for facts in composed.values()
        )
        return "\n\n".join([*(entry(*item) for item in listed.items()), "Over any of these:", *forms])

    return text, lambda: {"families": listed, "composed": composed}


_COMMANDS = {
    "data": _data,
    "fit": _fit,
    "estimate": _estimate,
    "compare": _compare,
    "sensitivity": _sensitivity,
    "report": _report,
    "thresholds": _thresholds,
    "study": _study,
    "families": _families,
}


def run(options: Namespace, heard: Sequence[Notice]) -> str:
    """A command's output. `heard` grows by each warning that is issued while it runs."""
    parse.check_repeats(options)
    text, as_record = _COMMANDS[options.command](options)
    if not options.json:
        return text()
    record = as_record()
    recorded = [Notice(**notice) for notice in record.get("notices", ())]
    return records.as_json(record | {"notices": records.of_notices([*recorded, *heard])})


def finish(options: Namespace) -> None:
    """What must wait until the output is safely written."""
    if options.command == "study":
        from . import studies

        studies.remove_checkpoint(options)
