"""Columns that have no role, but seem to tell of censoring, truncation or counts."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..data.cells import FLAGS, MISSING, key, word
from ..data.codes import FAILED, SURVIVED
from ..errors import listing
from ..notices import Notice
from ..numerics.array import Array, Mask
from .sheet import Sheet

_MOST_CODES = 6
_FLAG_NAME = re.compile(
    r"event|evnt|status|stat\b|(?<!li)cens(?!us)|cnsr|fail|suspen|observed|dead|death|died|alive|vital|"
    r"surviv|delta|broke|outcome|capped|closed|settled|relapse|run ?out|at limit|ausgef|zensi|"
    r"\bf ?(/|or) ?s\b"
)
_NO_FLAG_NAME = re.compile(r"marital|smok|employ|\b(id|sex|gender|(fe)?male|arm|group|treat\w*|trt|drug)\b")
_CAUSE_NAME = re.compile(r"\b(mode|cause|reason|returned|removed|replaced)\b")
_CLAIM_STATE = re.compile(r"(re-?)?(open(ed)?|closed)( .*)?|settled|pending|outstanding|final(i[sz]ed)?")
_PAIRS = [set(pair.split()) for pair in ("f s", "f c", "e c", "a d", "o c", "ok nok")]
_LETTERS = set("fscilnr")
"""Failed, suspended, censored, interval, left, not failed and right."""
_SIDES = {"left", "right", "interval", "exact"}
_SIGNS = {"+", "*", ">", "<", ">=", "<="}
_UNITS = r"(unit|item|part|piece|failure|claim|case|patient|sample|specimen|obs|observation|record|row)s?"
_COUNT_NAME = re.compile(
    rf"(n|num|number|no\.?|nb) (in .*|at .*|failed|(of )?{_UNITS}( .*)?)|n|number|units|parts|items|cases|"
    rf"pcs|failures|({_UNITS} )?(counts?|cnt)|(.* )?(qty|quantity|freq|frequency|anzahl|stück)( .*)?"
)
_REMOVALS_NAME = re.compile(r"(units |number )?(removed|removals|withdrawn|withdrawals)")
_DEDUCTIBLE_NAME = re.compile(r"(.* )?(deductible|ded|retention|excess|selbstbehalt|franchise)( .*)?")
_ENTRY_NAME = re.compile(r"(age |time )?(at )?entry( age| time)?|.*\btrunc.*")
_LIMIT_NAME = re.compile(r"(.* )?(limit|cap|sum insured)( .*)?")


def _words(name: str) -> str:
    return key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w)\.(?=\w)", " ", name))


def _codes(sheet: Sheet, i: int, rows: Mask | None) -> set[str] | None:
    """What a column holds in some rows, with "" for a gap; None if that is more than a few codes."""
    seen: set[str] = set()
    for row in sheet.top:
        seen.add(word(row[i]))
        if len(seen) > _MOST_CODES + 1:
            return None
    cells = sheet.column(i) if rows is None else sheet.column(i)[rows]
    try:
        distinct = pd.unique(cells)[: 10 * _MOST_CODES]
    except TypeError:
        return None
    codes = {"" if word(cell) in MISSING else word(cell) for cell in distinct}
    return codes if len(codes - {""}) <= _MOST_CODES else None


def _tells_of_censoring(sheet: Sheet, i: int, failed: Mask | None) -> bool:
    """Whether a column sets some of the rows that were taken as `failed` apart, as a flag would."""
    name = _words(sheet.names[i])
    if _NO_FLAG_NAME.search(name):
        return False
    codes = _codes(sheet, i, failed)
    if codes is None:  # such as a date of failure, which is empty where there was none
        cells = sheet.column(i) if failed is None else sheet.column(i)[failed]
        is_named = _FLAG_NAME.search(name) or _CAUSE_NAME.search(name)
        return bool(is_named) and any(
            word(cell) in MISSING or SURVIVED.fullmatch(word(cell)) for cell in cells
        )
    filled = codes - {""}
    if any(map(SURVIVED.fullmatch, filled)) or (filled and filled <= _SIGNS):
        return True
    if len(codes) < 2:  # it says that none failed
        meaning = FLAGS.get(next(iter(codes), ""))
        return meaning is not None and name in (
            ("censored", "cens") if meaning else ("failed", "event", "died")
        )
    if _FLAG_NAME.search(name) or any(map(FAILED.fullmatch, filled)) or {"open", "closed"} <= filled:
        return True
    if name == "state" and (all(map(str.isdecimal, filled)) or all(len(code) == 1 for code in filled)):
        return True
    if _CAUSE_NAME.search(name) and codes & {"", "0"}:
        return True
    is_sides = len(filled) > 1 and filled <= _SIDES and filled != {"left", "right"}
    is_lettered = filled in _PAIRS or (filled <= _LETTERS and any(pair < filled for pair in _PAIRS[:2]))
    return is_sides or is_lettered or (len(filled) == 2 and filled <= FLAGS.keys())


def _contradicts_bounds(sheet: Sheet, i: int, exact: Mask | None) -> bool:
    """Whether a column seems to say that some rows with equal bounds, taken as `exact`, were censored."""
    if exact is None or not exact.any():
        return False
    codes = _codes(sheet, i, exact) or set()
    if any(map(SURVIVED.fullmatch, codes)):
        return True
    name = _words(sheet.names[i])
    if not (_FLAG_NAME.search(name) or name in ("type", "kind", "state")):
        return False
    return bool(codes & {"right", "left", "r", "l", "s"}) or _tells_of_censoring(sheet, i, exact)


def tells_if_open(sheet: Sheet, name: str) -> bool:
    """Whether a column says which claims are open, or when each was closed."""
    codes = (_codes(sheet, sheet.names.index(name), None) or set()) - {""}
    is_worded = bool(codes) and (codes <= {"o", "c", "r"} or all(map(_CLAIM_STATE.fullmatch, codes)))
    return is_worded or bool(re.search(r"\b(open|closed?|settled?|settlement)\b", _words(name)))


def _numbers(covariate: Any) -> Array | None:
    return covariate if getattr(covariate, "dtype", np.dtype(object)).kind == "f" else None


def _holds_counts(numbers: Array) -> bool:
    filled = numbers[~np.isnan(numbers)]
    numbers_the_rows = filled.size > 2 and np.all(np.diff(filled) == 1)
    return bool(np.all(filled % 1 == 0) and np.any(filled != 1) and not numbers_the_rows)


def _of_numbers(name: str, numbers: Array, roles: Collection[str], values: Array | None) -> Iterator[Notice]:
    def notice(what: str, assumed: str, role: str) -> str:
        return f'The column "{name}" may tell of {what}, but {assumed}. If it does, give it as {role}.'

    words = _words(name)
    if "count" not in roles and _COUNT_NAME.fullmatch(words) and _holds_counts(numbers):
        yield Notice("unused-counts", notice("counts", "each row was taken as one unit", "count"))
    if "removals" not in roles and _REMOVALS_NAME.fullmatch(words) and np.any(numbers > 1):
        yield Notice("unused-counts", notice("withdrawn units", "none were counted", "removals"))
    if values is None:
        return
    if "limit" not in roles and _LIMIT_NAME.fullmatch(words) and np.any((values >= numbers) & (numbers > 0)):
        yield Notice("unused-censoring", notice("censoring", "values at it were taken as exact", "limit"))
    if "deductible" in roles or "truncated_below" in roles or not np.any(numbers > 0):
        return
    assumed = "losses or lives of any size were taken to be seen"
    if _DEDUCTIBLE_NAME.fullmatch(words):
        yield Notice("unused-truncation", notice("truncation", assumed, "deductible"))
    elif _ENTRY_NAME.fullmatch(words) and not np.any(numbers > values):
        yield Notice("unused-truncation", notice("truncation", assumed, "truncated_below"))


def unused(
    sheet: Sheet,
    spare: Mapping[str, object],
    roles: Collection[str],
    values: Array | None,
    failed: Mask | None,
) -> list[Notice]:
    """Notices of the `spare` columns. `failed` marks the rows taken as failures, unless that is all rows."""
    notices: list[Notice] = []
    has_flag = bool(set(roles) & {"event", "censored"})
    has_bounds = bool(set(roles) & {"lower", "upper"})
    tells = _contradicts_bounds if has_bounds else _tells_of_censoring
    flags = []
    for i, name in enumerate(sheet.names):
        if name not in spare:
            continue
        numbers = _numbers(spare[name])
        of_column = [] if numbers is None else list(_of_numbers(name, numbers, roles, values))
        if has_flag or has_bounds:
            of_column = [notice for notice in of_column if notice.code != "unused-censoring"]
        if not (of_column or has_flag) and tells(sheet, i, failed):
            flags.append(f'"{name}"')
        notices += of_column
    if flags:
        columns = (
            f"The column {flags[0]}" if len(flags) == 1 else f"One of the columns {listing(flags[:12], 'or')}"
        )
        rows = "the rows with equal bounds" if has_bounds else "its rows"
        roles_for_it = "event or censored" if has_bounds else "event, censored or cause"
        text = (
            f"{columns} may tell of censoring, but {rows} were all taken as observed. If it does, give it "
            f"as {roles_for_it}. If not, name it in covariates."
        )
        notices.insert(0, Notice("unused-censoring", text))
    return notices
