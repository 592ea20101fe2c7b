"""The questions that a report answers first: those that were asked, or else those of the reader's field."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.asked import QuantityCall, parse_call
from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..data.nonparametric import sketch
from ..errors import InputError
from ..laws.covariate_values import CovariateValues
from ..laws.parameters import Cured
from ..laws.quantities import QUANTITY_NAMES
from ..laws.years.total import Total, terms_of
from ..laws.years.yearly import Yearly
from ..notices import held_back
from ..posterior.draws import Draws
from ..posterior.one_sided import Side
from ..posterior.posterior import (
    Posterior,
    causes_of,
    fit_of,
    population_of,
    without_range_warnings,
)
from ..posterior.series import rows_by_year, series_of
from ..posterior.system import System, cause_alone
from . import digits
from .brief import Brief
from .fields import EXTREMES, LIVES, LOSSES, PATIENTS, Field
from .scope import at_covariates, unseen_below

Form = Literal["value", "share", "count", "plain"]
"""A value has the data's unit, a share is given in percent, and a count is whole."""

Cost = Literal["limited", "unlimited"]
"""The estimate of a cost is its posterior mean, the expected loss. That of an unlimited one may not exist."""

_RISKS = ("cdf", "hazard", "cumulative_hazard")
_SHARES = ("sf", "cdf", "lorenz")
_VALUES = (
    "quantile", "ppf", "isf", "median", "mean", "std", "tvar", "layer", "limited_expected_value",
    "mean_residual_life", "residual_quantile",
)  # fmt: skip
_AT_ITS_OWN_VALUE = ("quantile", "ppf", "isf", "median", "tvar")
_MOST_EFFECTS, _MOST_PARAMETERS = 4, 5
_ONE_IN = 200


class ReportQuestion(NamedTuple):
    """`ask` gives its draws under any posterior, or one number that already includes their uncertainty.

    `reach` is how far along the values it looks; None where that is the answer itself. It is `judged` if it
    is cheap enough to ask again under other priors. `cause` names the one cause that it is about.
    `needs` is the side on which its reader must have a bound, if there is one.
    """

    label: str
    words: str
    ask: Callable[[Any], Any]
    form: Form
    reach: float | None = 0.0
    judged: bool = True
    cause: str | None = None
    is_the_users: bool = False
    needs: Side | None = None
    cost: Cost | None = None
    call: QuantityCall | None = None
    """Where it is one quantity or parameter, that which a rival model or a candidate can be asked."""


def rounded(value: float, places: int = 1) -> float:
    return float(f"{value:.{places}g}")


def _quantile_in_words(p: float, field: Field) -> str:
    percent = f"{100 * p:.8g}"
    if p == 0.5:
        return field.median
    if field is LIVES:
        return f"B{percent} life ({percent}% have failed)"
    if field is PATIENTS:
        return f"Time by which {percent}% have the event"
    return (
        f"Value at risk, {percent}%, of one loss" if field is LOSSES and p > 0.5 else f"{percent}% quantile"
    )


def layer_in_words(attachment: float, limit: float, unit: str) -> str:
    width = digits.exact(limit) if limit < np.inf else "unlimited"
    return f"the layer {width} xs {digits.exact(attachment, unit)}"


def in_words(label: str, call: QuantityCall, field: Field, unit: str) -> str:
    name, args = call.name, call.args
    if name in ("quantile", "ppf") and len(args) == 1:
        return _quantile_in_words(args[0], field)
    if name == "sf" and len(args) == 1:
        return field.above.format(digits.exact(args[0], unit))
    if name == "tvar" and len(args) == 1:
        return f"TVaR, {100 * args[0]:.8g}%" + (", of one loss" if field is LOSSES else "")
    if name == "layer" and len(args) == 2:
        return f"Cost of {layer_in_words(args[0], args[1], unit)}, per loss"
    known = {"median": field.median, "mean": field.mean, "tail_index": "Tail index", "gini": "Gini index"}
    return known.get(name, label.partition(" above ")[0])


def _side_needed(name: str, field: Field) -> Side | None:
    """The cautious one: a life may be short, and a loss or a flood large."""
    is_size = name in _VALUES or name == "sf"
    if field in (LIVES, PATIENTS):
        return "at most" if name in _RISKS else "at least" if is_size and name != "std" else None
    if field in (LOSSES, EXTREMES):
        return "at least" if name == "cdf" else "at most" if is_size else None
    return None


def _cost(call: QuantityCall, field: Field) -> Cost | None:
    if call.name == "layer" or (field is LOSSES and call.name == "limited_expected_value"):
        limit = call.named.get("limit", call.args[-1] if call.args else np.inf)
        return "limited" if limit < np.inf else "unlimited"
    return "unlimited" if field is LOSSES and call.name == "mean" else None


def of_call(label: str, call: QuantityCall, field: Field, unit: str) -> ReportQuestion:
    name = call.name
    form: Form = "share" if name in _SHARES else "value" if name in _VALUES else "plain"
    reach = (
        None
        if name in _AT_ITS_OWN_VALUE
        else sum(call.args)
        if name in ("sf", "cdf", "layer", "hazard")
        else 0.0
    )
    words = in_words(label, call, field, unit)
    return ReportQuestion(
        label, words, call, form, reach, needs=_side_needed(name, field), cost=_cost(call, field), call=call
    )


def upper_end(data: Data) -> tuple[float, float, int]:
    """Where the top tenth of the data begins, the largest value, and the digits to round the first to."""
    high, top = np.quantile(rows_of(data).recorded, [0.9, 1], weights=data.count, method="inverted_cdf")
    return float(high), float(top), 1 if top > 3 * rows_of(data).typical else 2


def _high_point(data: Data) -> tuple[float, float]:
    """A round value near the top tenth of the data, and the largest."""
    high, top, places = upper_end(data)
    near = rounded(high, places)
    return (near if near <= top else rounded(0.9 * high, places + 1)), top


def _usual_texts(field: Field, data: Data | None, has_year: bool, has_layer: bool) -> list[str]:
    if data is None:
        return ["quantile(0.1)", "quantile(0.5)", "quantile(0.99)"]
    high, top = _high_point(data)
    if field is LIVES:
        few_fail = np.min(sketch(data)[0].survival, initial=1) > 0.9
        return [
            "quantile(0.01)" if few_fail else "",
            "quantile(0.1)",
            "" if few_fail else "quantile(0.5)",
            f"sf({high:.10g})",
        ]
    if field is PATIENTS:
        return ["quantile(0.5)", f"sf({rounded(high / 5):.10g})", f"sf({high:.10g})"]
    if field is LOSSES:
        limit = rounded(min(top - high, 10 * high))
        layer = f"layer({high:.10g}, {limit:.10g})" if limit > 0 and not has_layer else ""
        return ["" if has_year else "quantile(0.5)", "quantile(0.99)", "tvar(0.99)", layer]
    if field is EXTREMES and has_year:
        return []
    return ["quantile(0.1)", "quantile(0.5)", "quantile(0.99)", f"sf({high:.10g})"]


def calls_for(post: Posterior, texts: list[str], at: CovariateValues | None) -> dict[str, QuantityCall]:
    """Data over a threshold say little of what lies below it, so the answers are about what lies above."""
    calls, above = {}, unseen_below(post)
    for text in filter(None, texts):
        call = dataclasses.replace(parse_call(text), at=at)
        if above and call.name in QUANTITY_NAMES and call.name != "tail_index":
            calls[f"{text} above {above:g}"] = dataclasses.replace(call, above=above)
        else:
            calls[text] = call
    return calls


def _share_cured(post: Posterior, field: Field, at: CovariateValues | None) -> Iterator[ReportQuestion]:
    call = QuantityCall("sf", (np.inf,), above=unseen_below(post), at=at)
    with held_back():
        has_any = fit_of(post).law.family.find(Cured) and call(post).values.any()
    if has_any:
        words = "Share cured" if field is PATIENTS else "Share that never fails"
        yield ReportQuestion("sf(inf)", words, call, "share", needs=_side_needed("sf", field), call=call)


def of_one_value(
    post: Posterior,
    data: Data | None,
    brief: Brief,
    field: Field,
    at: CovariateValues | None,
    has_year: bool,
    unit: str,
) -> list[ReportQuestion]:
    """What was asked; with the field's usual questions where that is nothing, or only layers."""
    layers = [text for text in brief.asked if text.startswith("layer(")]
    usual = _usual_texts(field, data, has_year, bool(layers)) if len(layers) == len(brief.asked) else []
    if field is EXTREMES and is_of_maxima(post):
        usual = []
    if fit_of(post).has_law:
        calls = calls_for(post, usual, at)
    else:
        calls = {name: QuantityCall(name) for name in post.parameters[:_MOST_PARAMETERS] if usual}
    asked = calls_for(post, list(brief.asked), at)
    questions = [
        of_call(label, call, field, unit)._replace(is_the_users=label in asked)
        for label, call in (calls | asked).items()
    ]
    return [*questions, *(_share_cured(post, field, at) if usual and fit_of(post).has_law else ())]


def is_of_maxima(post: Posterior) -> bool:
    """Whether each row is the largest value of a block. Dated rows over a threshold are events."""
    fit = fit_of(post)
    if post.family != "gev" or "xi" not in fit.named or population_of(post).window:
        return False
    return not (fit.has_data and post.data.period is not None and rows_of(post.data).is_truncated)


def blocks_a_year(data: Data, covariates: pd.DataFrame) -> float:
    """The number of rows in a whole year, at one value of the `covariates` that the model uses."""
    rows = rows_by_year(data)
    # A covariate with few values, such as the site, tells a year's rows apart. One such as the time does not.
    labels = [column.to_numpy() for _, column in covariates.items() if column.nunique() <= rows.max()]
    keys = [np.asarray(data.period), *(label[rows_of(data).origin] for label in labels)]
    in_each = pd.Series(data.count).groupby(keys).sum()
    series = series_of(data)
    if series and len(in_each) == np.count_nonzero(rows) and data.n == len(data):
        return float(np.median(series.complete))
    years_apart = np.gcd.reduce(np.flatnonzero(rows)) if in_each.max() == 1 else 1
    return float(in_each.median() / max(years_apart, 1))


def of_blocks(
    post: Posterior, brief: Brief, data: Data | None, at: CovariateValues | None
) -> Iterator[ReportQuestion]:
    """The return levels of block maxima. The largest of a year's n blocks has the distribution F^n."""
    blocks, block, note = 1.0, "block", ""
    if data is not None and data.period is not None:
        blocks, block = blocks_a_year(data, fit_of(post).law.structure.covariates()), "year"
    if blocks > 1:
        note = f" ({blocks:,g} rows a year, taken as independent)"
    elif blocks < 1:
        note = f" (one row for every {1 / blocks:,g} years)"
    for period in brief.return_levels or (10, 100):
        if period <= 1:
            raise InputError(f"No level is exceeded in one {block} out of {period:g}. Ask for more than 1.")
        call = QuantityCall("quantile", ((1 - 1 / period) ** (1 / blocks),), at=at)
        words = f"Level exceeded in one {block} out of {period:,g}{note}"
        yield ReportQuestion(
            f"return_level({period:g})", words, call, "value", None, needs="at most", call=call
        )


def of_failures_to_come(data: Data, brief: Brief, is_usual: bool) -> Iterator[ReportQuestion]:
    running, unit = still_running(rows_of(data), source_of(data)), digits.unit_of(data)
    if not (running.any() and (is_usual or brief.horizon or brief.until)):
        return
    age = float(np.quantile(data.lower[running], 0.5, weights=data.count[running], method="inverted_cdf"))
    horizon, units = usual_horizon(data, brief), f"of the {data.count[running].sum():,} units still running"
    noun = "Returns" if source_of(data).is_chart else "Failures"

    def coming(horizon: float | None, post: Posterior) -> Draws:
        return post.predict("failures", horizon=horizon, until=brief.until)

    span = (
        digits.exact(horizon, unit or "units of age")
        if horizon != 1
        else (unit or "period").removesuffix("s")
    )
    words = f"{noun} in the next {span}, {units}"
    yield ReportQuestion(
        f"failures({horizon:g})", words, functools.partial(coming, horizon), "count", age + horizon
    )
    if brief.until:
        words = f"{noun} still to come, up to an age of {digits.exact(brief.until, unit)}"
        yield ReportQuestion(
            f"failures until {brief.until:g}", words, functools.partial(coming, None), "count", brief.until
        )


def usual_horizon(data: Data, brief: Brief) -> float:
    if brief.horizon or source_of(data).is_chart:
        return brief.horizon or 1.0
    return rounded(rows_of(data).largest / 10) or 1.0


def _contrasts(table: pd.DataFrame, at: CovariateValues) -> Iterator[tuple[str, object, object]]:
    """A number's two ends, and each label against the one that the answers are for."""
    for name, column in table.items():
        if isinstance(at.get(name), str):
            yield from ((name, level, at[name]) for level in column.unique() if level != at[name])
        elif at.get(name) is not None and pd.api.types.is_numeric_dtype(column):
            yield name, column.min(), column.max()


def _ratio(top: QuantityCall, bottom: QuantityCall, post: Posterior) -> Draws:
    return top(post) / bottom(post)


def _is_undefined(top: QuantityCall, bottom: QuantityCall, post: Posterior) -> bool:
    """Whether both are infinite in some draws, as a median is where most units are cured."""
    try:
        with held_back():
            is_infinite = np.isinf(top(post).values)
            return bool(is_infinite.any() and np.any(is_infinite & np.isinf(bottom(post).values)))
    except InputError:  # the report meets it again, and says so in the answer's place
        return False


def of_effects(post: Posterior, asked: list[ReportQuestion], at: CovariateValues) -> Iterator[ReportQuestion]:
    """What each covariate does to the first answer. Unlike a coefficient, that suits any family.

    Where that ratio is undefined, a share that was asked for takes its place.
    """
    first = asked[0]
    if not (first.call and first.form == "value" and first.call.name in QUANTITY_NAMES):
        return
    choices = [first, *(question for question in asked if question.form == "share")]
    calls = {question.words.partition(" (")[0]: question.call for question in choices if question.call}
    contrasts = list(_contrasts(fit_of(post).law.structure.covariates(), at))
    for name, *cells in contrasts[:_MOST_EFFECTS]:
        one, other = map(digits.covariate, cells)
        for subject, call in calls.items():
            top, bottom = (dataclasses.replace(call, at={**at, name: cell}) for cell in cells)
            if not _is_undefined(top, bottom, post):
                words = f"{subject} at {name} = {one}, as a multiple of that at {other}"
                ask = functools.partial(_ratio, top, bottom)
                yield ReportQuestion(f"ratio({name}: {one} / {other})", words, ask, "plain")
                break


def _of_cause_alone(cause: str, call: QuantityCall, system: System) -> Draws | float:
    return dataclasses.replace(call, at=None)(cause_alone(at_covariates(system, call.at), cause))


def _share_by(cause: str, at: CovariateValues | None, system: System) -> Draws:
    """Among the units that the other answers describe."""
    above = unseen_below(system)
    system = without_range_warnings(at_covariates(system, at))
    system = system.truncate(above) if above else system
    return system.incidence(cause) / system.cdf(np.inf)


def of_causes(
    post: Posterior, asked: list[ReportQuestion], field: Field, at: CovariateValues | None
) -> Iterator[ReportQuestion]:
    """The first answer that is a value, for each cause alone; and each cause's share of the failures."""
    first = next((question for question in asked if question.form == "value"), None)
    if first is None or first.call is None:
        return
    for cause in causes_of(post):
        words = f"{first.words.partition(' (')[0]} if {cause} were the only cause"
        ask = functools.partial(_of_cause_alone, cause, first.call)
        yield first._replace(label=f"{first.label} of {cause}", words=words, ask=ask, cause=cause)
    for cause in causes_of(post):
        words = f"Share of all {'events' if field is PATIENTS else 'failures'} that will be by {cause}"
        share = functools.partial(_share_by, cause, at)
        yield ReportQuestion(f"incidence({cause})", words, share, "share", np.inf, judged=False)


def of_return_levels(
    year: Callable[[Posterior], Yearly[Draws]], periods: list[float], record: float
) -> Iterator[ReportQuestion]:
    def level(period: float, post: Posterior) -> Draws:
        return year(post).return_level(period)

    for period in periods:
        yield ReportQuestion(
            f"return_level({period:g})",
            f"{period:,g}-year return level",
            functools.partial(level, period),
            "value",
            np.inf if period > record else 0.0,
            needs="at most",
        )


def of_total(
    total: Callable[[Posterior], Total[Draws]], example: Total[Draws], unit: str
) -> Iterator[ReportQuestion]:
    terms = terms_of(example)
    is_layer, has_terms = terms.attachment or terms.each < np.inf, terms.deductible or terms.limit < np.inf
    what = layer_in_words(terms.attachment, terms.each, unit) if is_layer else "all such losses"
    name = f"layer({terms.attachment:.10g}, {terms.each:.10g})" if is_layer else "all"
    words = f"Yearly cost of {what}" + (", after the yearly terms" if has_terms else "")
    yield ReportQuestion(
        f"yearly mean of {name}",
        words,
        lambda post: total(post).mean(),
        "value",
        terms.attachment + terms.each,
        not has_terms,
        cost="limited" if min(terms.each, terms.limit) < np.inf else "unlimited",
    )
    yield ReportQuestion(
        f"yearly predictive quantile({1 - 1 / _ONE_IN:g}) of {name}",
        f"Its 99.5% value at risk, exceeded one year in {_ONE_IN}",
        lambda post: float(total(post).predictive.quantile(1 - 1 / _ONE_IN)),
        "value",
        np.inf,
        judged=False,
    )
