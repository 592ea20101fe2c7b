"""A report's opening, and its answers as sentences."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.asked import threshold_of
from ..data.data import Data, rows_of, source_of, with_rows
from ..errors import counted, listing
from ..posterior.average import Average
from ..posterior.posterior import Posterior
from . import digits
from .answers import Answers
from .fields import LOSSES, Field

_LONGEST_NAME, _MOST_COVARIATES = 80, 6


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def title(answers: Answers) -> str:
    file = Path(source_of(answers.data).file if answers.data else "")
    return f"{answers.field.title} of {shortened(file.name if file.suffix else answers.fit.model.subject)}"


def _as_given(answers: Answers, data: Data) -> Data:
    """An average holds its zeros as left-censored, under all the other rows."""
    if not any(notice.code == "zeros-censored" for notice in answers.post.notices):
        return data
    was_zero = (data.lower == 0) & (data.upper == data.upper.min())
    return with_rows(data, replace(rows_of(data), upper=np.where(was_zero, 0.0, data.upper)))


def _what_was_read(data: Data, field: Field, unit: str) -> str:
    noun = "losses" if field is LOSSES and data.n > 1 else field.rows + "s" * (data.n > 1)
    window, years, kinds = rows_of(data).shared_truncation, data.period, data.kinds
    text = f"{data.n:,} {noun}"
    if window:
        ends = [f"over {digits.exact(window.lower, unit)}"] if window.lower else []
        text += " " + listing(
            [*ends, *([f"up to {digits.exact(window.upper, unit)}"] if window.upper < float("inf") else [])]
        )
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


def _model(post: Posterior, answers: Answers) -> str:
    if isinstance(post, Average):
        has_tails = post.models["threshold"].notna().any()
        return f"an average over {'families and tail thresholds' if has_tails else 'families'}"
    if answers.fit.variables:
        return "a PyMC model"
    if answers.comparison:
        return f"{shortened(answers.comparison.best)}, which predicts best of {len(answers.comparison.table)}"
    return f"the {post.family} family"


def _one_covariate(name: str, cell: object) -> str:
    if cell is None:
        return f"a new {shortened(name)}"
    return shortened(f"{name} = {digits.covariate(cell)}")


def opening(answers: Answers) -> str:
    """What was read, and what the figures are of."""
    read = (
        _what_was_read(_as_given(answers, answers.data), answers.field, answers.unit) if answers.data else ""
    )
    models = listing(dict.fromkeys(_model(post, answers) for post in answers.parts.values()))
    sentences = [read, f"The answers come from {models}"]
    if answers.system:
        sentences[-1] += f", for each of {counted(len(answers.system.causes), 'independent cause')}"
    sentences[-1] += "."
    if answers.fit.has_law and threshold_of(answers.post):
        sentences.append("They describe the values over that threshold.")
    if answers.setting:
        cells = [_one_covariate(name, cell) for name, cell in answers.setting.items()]
        more = [f"{len(cells) - _MOST_COVARIATES} more"] if len(cells) > _MOST_COVARIATES else []
        sentences.append(f"They are for {listing([*cells[:_MOST_COVARIATES], *more])}.")
    return " ".join(filter(None, sentences))


def findings(answers: Answers) -> list[str]:
    sentences = (answer.sentence(answers.unit, answers.prob) for answer in answers.headline)
    return [opening(answers), *sentences, *answers.gaps.get("", ())]
