"""A report's opening, and its answers as sentences."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..data.data import Data, rows_of, source_of
from ..errors import listing
from ..laws.window import Window
from ..posterior.posterior import population_of
from . import digits
from .answers import Answers
from .fields import LOSSES, Field
from .scope import covariates_of, shown_window, unseen_below

_LONGEST_NAME, _MOST_COVARIATES = 80, 6


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def title(answers: Answers) -> str:
    file = Path(source_of(answers.data).file if answers.data else "")
    return f"{answers.field.title} of {shortened(file.name if file.suffix else answers.fit.model.subject)}"


def _window_in_words(window: Window, unit: str) -> str:
    ends = [f"over {digits.exact(window.lower, unit)}"] if window.lower > 0 else []
    if window.upper < np.inf:
        ends.append(f"up to {digits.exact(window.upper, unit)}")
    return listing(ends) if ends else "from 0 up"


def _what_was_read(data: Data, field: Field, unit: str) -> str:
    noun = "losses" if field is LOSSES and data.n > 1 else field.rows + "s" * (data.n > 1)
    window, years, kinds = rows_of(data).shared_truncation, data.period, data.kinds
    text = f"{data.n:,} {noun}"
    if window:
        text += f" {_window_in_words(window, unit)}"
    elif rows_of(data).is_truncated:
        text += ", some truncated"
    if years is not None:
        text += f", from {years.min()} to {years.max()}"
    if kinds.keys() == {"exact"} and not field.kinds[0].startswith(("failed", "had")):
        zeros = int(data.count[data.upper == 0].sum())
        at_zero = f"{zeros:,} {'are' if zeros > 1 else 'is'} 0 and " if zeros else ""
        return f"{text}, of which {at_zero}the largest is {digits.amount(data.lower.max(), None, unit)}."
    words = dict(zip(("exact", "right-censored"), field.kinds))
    if field.kinds[0].startswith(("failed", "had")):  # an interval holds a failure too
        ended = data.n - kinds.get("right-censored", 0)
        kinds = {"exact": ended, "right-censored": data.n - ended}
    parts = listing(f"{units:,} {words.get(kind, kind)}" for kind, units in kinds.items() if units)
    if not all(kinds.values()):
        parts = f"{'all' if kinds['exact'] else 'none'} {field.kinds[0]}"
    return f"{text}: {parts}. The data end at {digits.amount(rows_of(data).recorded.max(), None, unit)}."


def _model(answers: Answers) -> str:
    if found := answers.comparison:
        return f"{shortened(found.best)}, which predicts best of {len(found.table)}"
    return answers.fit.model.description(answers.fit)


def _one_covariate(name: str, cell: object) -> str:
    if cell is None:
        return f"a new {shortened(name)}"
    return shortened(f"{name} = {digits.covariate(cell)}")


def _population(answers: Answers) -> Iterator[str]:
    post, population = answers.post, population_of(answers.post)
    if population.cause and population.is_peril:
        yield f"They are for the losses by {shortened(population.cause)}."
    elif population.cause:
        yield f"They are for {shortened(population.cause)} as if it were the only cause."
    if population.window or unseen_below(post):
        kept = Window(shown_window(post).lower, population.window.upper if population.window else np.inf)
        yield f"They describe the values {_window_in_words(kept, answers.unit)}."
    if setting := answers.setting or covariates_of(post):
        cells = [_one_covariate(name, cell) for name, cell in setting.items()]
        more = [f"{len(cells) - _MOST_COVARIATES} more"] if len(cells) > _MOST_COVARIATES else []
        yield f"They are for {listing([*cells[:_MOST_COVARIATES], *more])}."
    if answers.setting and answers.year and not answers.chosen_setting:
        yield "The yearly figures are for all the rows, with their mix of covariate values."


def opening(answers: Answers) -> str:
    """What was read, and what the figures are of."""
    read = [_what_was_read(answers.data, answers.field, answers.unit)] if answers.data else []
    return " ".join([*read, f"The answers come from {_model(answers)}.", *_population(answers)])


def findings(answers: Answers) -> list[str]:
    sentences = (answer.sentence(answers.unit, answers.prob) for answer in answers.headline)
    return [opening(answers), *sentences, *answers.gaps.get("", ())]
