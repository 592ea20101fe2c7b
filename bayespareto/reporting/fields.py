"""The words of the reader's field."""

import re
from typing import NamedTuple

from ..data.cells import key
from ..data.data import Data, rows_of, source_of
from ..errors import choose


class Field(NamedTuple):
    """`kinds` says what became of the exact and the right-censored rows. `above` names a survival."""

    name: str
    title: str
    rows: str
    kinds: tuple[str, str]
    median: str
    mean: str
    above: str


LIVES = Field(
    "lives", "Life analysis", "unit", ("failed", "had not"), "Median life", "Mean life", "Reliability at {}"
)
PATIENTS = Field(
    "patients", "Survival analysis", "patient", ("had the event", "had not"), "Median survival",
    "Mean survival", "Survival at {}",
)  # fmt: skip
LOSSES = Field(
    "losses", "Loss analysis", "loss", ("known exactly", "capped"), "Median loss", "Mean loss",
    "Chance of a loss over {}",
)  # fmt: skip
NEUTRAL = Field(
    "neutral",
    "Analysis",
    "value",
    ("known exactly", "right-censored"),
    "Median",
    "Mean",
    "Chance of exceeding {}",
)
EXTREMES = NEUTRAL._replace(name="extremes", title="Extreme value analysis")
FIELDS = {field.name: field for field in (LIVES, PATIENTS, LOSSES, EXTREMES, NEUTRAL)}
_MEDICAL = re.compile(r"\b(patients?|deaths?|died|relapsed?|remission|disease|cancer|tumou?r|diagnosis)\b")


def are_yearly_maxima(data: Data) -> bool:
    """Whether there is one row for each of several years."""
    years = data.period
    return years is not None and len(set(years.tolist())) == data.n > 2 and not rows_of(data).is_truncated


def _are_of_patients(data: Data) -> bool:
    source = source_of(data)
    texts = (*source.columns.values(), *data.covariates, *data.causes, *source.notes)
    return any(_MEDICAL.search(key(str(text))) for text in texts)


def field_of(kind: str | None, data: Data | None, is_of_maxima: bool, has_year: bool) -> Field:
    """The user's choice, or else what the data's roles tell."""
    if kind is not None:
        return FIELDS[choose("kind", kind, FIELDS)]
    if data is None:
        return NEUTRAL
    if is_of_maxima:
        return EXTREMES
    if data.measure or len(data.causes) > 1:
        return LOSSES if data.measure == "losses" else PATIENTS if _are_of_patients(data) else LIVES
    is_dated = has_year or data.period is not None
    return EXTREMES if is_dated and (rows_of(data).shared_truncation or are_yearly_maxima(data)) else NEUTRAL
