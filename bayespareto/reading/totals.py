"""Rows that sum up the others, and are no observations."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from ..data.cells import MISSING, is_number, word
from ..notices import Notice
from ..numerics.array import Array, Mask
from .sheet import HEAD, Sheet

_SUMS = r"(grand|sub)?[ -]?(totals?|sum|summe|gesamt|ergebnis|totaal|totale|average|mean|mittelwert)"
_TOTAL = re.compile(rf"{_SUMS}\b[\w :.()]{{0,20}}|.{{1,40}} {_SUMS}:?")
_STATISTIC = re.compile(r"(max|min|maximum|minimum|median|count|anzahl|sd|std|stdev|n):?")
_FOOTER = 8
"""The last rows, in which statistics may follow a total."""
_LAST_STATISTIC = re.compile(r"(median|avg|count|st(d|andard)\.? ?dev\w*\.?|mt[bt]f):?")
_LONG_RUN = 5
_SURE, _POSSIBLE = 1000, 30
"""A value of this many steps of its column equals a given sum by chance about once in as many tables."""
_TOLERANCE = 1e-6


def _labelled(pattern: re.Pattern[str], rows: Iterable[tuple[int, Iterable[object]]]) -> dict[int, str]:
    texts = ((row, cell.strip().casefold()) for row, cells in rows for cell in cells if isinstance(cell, str))
    return {row: text for row, text in texts if pattern.fullmatch(text)}


def _labels(sheet: Sheet) -> dict[int, str]:
    size = len(sheet.lines)
    bottom = list(enumerate(sheet.bottom, size - len(sheet.bottom)))
    places = list(range(len(sheet.names)))
    if not _labelled(_TOTAL, [*enumerate(sheet.top), *bottom]):
        # In a long table with no total at its ends, only the columns of a few categories are searched.
        kinds = (
            {row[i] for row in sheet.top if isinstance(row[i], str)} for i in places if size > len(bottom)
        )
        places = [
            i for i, texts in enumerate(kinds) if 0 < len(texts) < 20 and not any(map(is_number, texts))
        ]
    labels: dict[int, str] = {}
    for i in places:
        cells = sheet.column(i)
        if cells.dtype.kind == "O":
            texts = list({cell for cell in cells if isinstance(cell, str)})
            found = {texts[k]: text for k, text in _labelled(_TOTAL, enumerate(zip(texts))).items()}
            labels |= (
                {row: found[cell] for row, cell in enumerate(cells) if str(cell) in found} if found else {}
            )
    footer = bottom[-_FOOTER:]
    beneath = _labelled(_STATISTIC, (pair for pair in footer if pair[0] > max(labels, default=size)))
    return labels | beneath | _labelled(_LAST_STATISTIC, footer)


def _is_close(value: Array | float, total: Array | float) -> Mask:
    """A total may have been rounded to whole units."""
    slack = np.where((value % 1 == 0) & (total > _SURE), 0.5, 0)
    return np.asarray(np.abs(value - total) <= np.maximum(_TOLERANCE * total, slack))


def _by_label(sheet: Sheet, values: Array | None) -> dict[int, str]:
    """A label may also be a category, as "total" is for a total loss. The values then sum nothing."""
    labels, size = _labels(sheet), len(sheet.lines)
    summing: Counter[str] = Counter()
    if values is not None and labels:
        edges = [-1, *sorted(labels), size]
        rest = np.delete(values, list(labels)).sum()
        for before, row, after in zip(edges, edges[1:], edges[2:]):
            sums = np.array([values[before + 1 : row].sum(), values[row + 1 : after].sum(), rest])
            summing[labels[row]] += bool(values[row] and _is_close(values[row], sums).any())
    uses = Counter(labels.values())

    def is_total(row: int, text: str) -> bool:
        if text.startswith("grand") or 2 * summing[text] > uses[text]:
            return True
        is_inside = row < size - _FOOTER
        is_too_small = values is not None and row > 0 and values[row] < values[row - 1] and "total" in text
        is_category = is_too_small and (is_inside or text.endswith("loss"))
        return (uses[text] == 1 or text.startswith("sub")) and not is_category

    return {row: f'it is labelled "{text}"' for row, text in labels.items() if is_total(row, text)}


def _has_unusual_gap(sheet: Sheet, row: int) -> bool:
    """Whether a row lacks a cell that most others have, as a total lacks an id."""
    if row >= len(sheet.top):
        return False
    gaps = (i for i, cell in enumerate(sheet.top[row][: len(sheet.names)]) if word(cell) in MISSING)
    return any(np.mean([word(cells[i]) in MISSING for cells in sheet.top]) < 0.4 for i in gaps)


def _steps(sheet: Sheet, values: Array, row: int) -> float:
    """The size of a value in its column's steps, such as 500 for rounded claims. A gap counts tenfold."""
    cents = np.round(np.minimum(np.abs(values[:HEAD]), 1e15) * 100).astype(np.int64)
    step = max(np.gcd.reduce(cents) / 100, 0.01 if values[row] % 1 else 1)
    return values[row] / step * (10 if _has_unusual_gap(sheet, row) else 1)


def _running_sums(sheet: Sheet, values: Array, step: int) -> Iterator[int]:
    """The rows that equal the sum of those since the last such row, going down, or with a `step` of -1 up."""
    ordered, start = values[::step], 0
    largest, reach = values.max() * (1 + _TOLERANCE) + 1, 256
    while start < ordered.size - 2:
        # No value can equal a sum that has passed the largest, so most of a long column is never summed.
        run = ordered[start : start + reach]
        sums = np.cumsum(run)[:-1]
        hits = np.flatnonzero(_is_close(run[1:], sums) & (np.maximum.accumulate(run)[:-1] < 0.999 * sums)) + 1
        for hit in hits.tolist():
            row = start + hit if step > 0 else ordered.size - 1 - start - hit
            if _steps(sheet, values, row) >= (_POSSIBLE if step > 0 and hit >= _LONG_RUN else _SURE / 2):
                yield row
                start += hit + 1
                break
        else:
            if start + reach >= ordered.size or sums[-1] > largest:
                return
            reach *= 8


def _by_value(sheet: Sheet, values: Array, known: Collection[int]) -> dict[int, str]:
    if known:
        values = values.copy()
        values[list(known)] = 0
    found = dict.fromkeys(_running_sums(sheet, values, -1), "it is the sum of the rows below")
    found |= dict.fromkeys(_running_sums(sheet, values, 1), "it is the sum of the rows above")
    rest = np.delete(values, list(found)) if found else values
    top = int(np.argmax(values))
    others = rest.sum() - (0 if top in found else values[top])
    is_sum = top not in found and rest.size > _LONG_RUN and _is_close(values[top], others)
    if is_sum and np.partition(rest, -2)[-2] < 0.999 * others:
        found[top] = f"it is the sum of the {'rows above' if top == values.size - 1 else 'other rows'}"
    return found


def _may_be_chance(sheet: Sheet, values: Array, row: int) -> bool:
    is_last = row == values.size - 1 >= _LONG_RUN
    return not is_last and _steps(sheet, values, row) < _SURE


def totals(sheet: Sheet, given: Array | None) -> tuple[dict[int, str], list[Notice]]:
    """The rows that sum up the others, by label or by value, with reasons; and notices of those that may."""
    values = given if given is None or np.isfinite(given).all() else np.where(np.isfinite(given), given, 0.0)
    found, notices = _by_label(sheet, values), []
    if values is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            by_value = _by_value(sheet, values, found)
        for row, why in by_value.items():
            if row not in found and _may_be_chance(sheet, values, row):
                text = (
                    f"{sheet.place(row)}: {values[row]:g} was taken as an observation, though {why}. If it "
                    "is a total, remove it. If not, use --keep-totals (keep_totals=True)."
                )
                notices.append(Notice("doubtful-total", text))
            else:
                found.setdefault(row, why)
    remedy = "If it is a real observation, use --keep-totals (keep_totals=True)."
    return {row: f"this looks like a totals row, as {why}. {remedy}" for row, why in found.items()}, notices
