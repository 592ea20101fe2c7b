"""Records as people keep them (dates, payments, causes), worked out into values, flags and windows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Cells, Ints, Mask
from .cells import MISSING, label_of, word
from .codes import SURVIVED
from .dates import holds_dates, holds_serials, read_dates, years_in
from .entries import Roles, amounts, cells_of, distinct, flag_of, flags, numbers_of
from .kinds import RIGHT, kinds_of, sides_of
from .precision import matched
from .source import Source
from .spans import spans
from .units import SECONDS, duration

_GIVES_VALUES = (("value",), ("paid",), ("start", "end"), ("lower", "upper"))
_NEEDS = {"start": "end", "end": "start", "as_of": "start"}
_YEAR_AND_QUARTER = re.compile(r"(19|20)\d\d[1-4]")
_ROUNDING = 1e-12
"""A payment this near its limit, relatively, is the limit after some arithmetic."""


def _check_together(given: Roles) -> None:
    ways = [" and ".join(roles) for roles in _GIVES_VALUES if given.keys() & set(roles)]
    if len(ways) > 1:
        hint = " For a bound on what could be seen, use truncated_below and truncated_above."
        raise InputError(f"Give {ways[0]}, or {ways[1]}, not both.{hint if 'lower' in ways[1] else ''}")
    for role, other in _NEEDS.items():
        if role in given and other not in given:
            raise InputError(f"{role} needs {other} too: a life runs from its start to its end.")
    if not ways:
        raise InputError("There are no observations. Give value, or lower and upper.")
    if "limit" in given and "lower" in ways[0]:
        raise InputError("limit goes with value. With lower and upper, leave upper empty where censored.")


def _causes(given: object, size: int) -> Cells:
    """Each row's cause as text, which is empty where it has none."""
    index, cells = distinct(cells_of(given, "cause", size), "cause")
    is_none = [word(cell) in MISSING or SURVIVED.fullmatch(word(cell)) for cell in cells]
    labels = ["" if none else label_of(cell) for cell, none in zip(cells, is_none)]
    return np.array(labels, dtype=object)[index]


def _cause_notices(causes: Cells, source: Source) -> list[Notice]:
    """With no flag, a code for "did not fail" would count as a way to fail."""
    labels = {label.casefold(): label for label in pd.unique(causes)}
    suspects = ["0", "s", "ok", "no", "false", "open", "active", *([] if "b" in labels else ["c"])]
    name = source.label("cause")
    found = [labels[code] for code in suspects if code in labels]
    if not found:
        return []
    text = (
        f'In {name}, "{found[0]}" was taken to be a way of failing. If it means censored, empty those cells, '
        f'or say so: censored="{name}={found[0]}".'
    )
    return [Notice("doubtful-cause", text)]


def _years(given: object, order: str | None, size: int, source: Source) -> Ints:
    cells, name = cells_of(given, "period", size), source.label("period")
    are_serials = holds_serials([cells]) and not all(
        _YEAR_AND_QUARTER.fullmatch(word(cell)) for cell in cells
    )
    if not (holds_dates([cells]) or are_serials):
        years = numbers_of(cells, "period", size, source)
    else:
        years = years_in(cells)
        if np.isnan(years).mean() > 0.5:  # its years have two digits
            years = years_in(read_dates({name: cells}, order, source.place).columns[name])
    source.refuse(
        ~((years == np.floor(years)) & (years >= 0) & (years < 10_000)),
        lambda i: f'{name} is "{label_of(cells[i])}", but must be a year or a date. Correct it.',
    )
    return years.astype(int)


def _durations(given: object, source: Source) -> tuple[object, Source]:
    """Typed durations as numbers, and anything else as it is."""
    cells = cells_of(given, "value", None)
    if cells.dtype.kind == "O" and cells.size and not isinstance(cells[0], str) and duration(cells[0]):
        cells = pd.to_timedelta(cells, errors="coerce").to_numpy()
    if cells.dtype.kind != "m":
        return cells, source
    unit = source.time_unit("days")
    return cells / np.timedelta64(1, "s") / SECONDS[unit], replace(source, unit=unit)


def _limits(given: Roles, size: int, source: Source) -> Array:
    limit = amounts(given.get("limit", np.nan), "limit", size, source, empty=np.inf)
    source.refuse(
        limit == 0, lambda i: f"{source.label('limit')} is 0. Leave it empty where there is no limit."
    )
    return limit


def _from_payments(given: Roles, deductible: Array, source: Source) -> tuple[Array, Mask]:
    """The losses from the ground up, and whether each reached its limit."""
    paid, name = amounts(given["paid"], "paid", None, source), source.label("paid")
    limit = _limits(given, paid.size, source)
    source.refuse(
        paid > limit * (1 + _ROUNDING),
        lambda i: (
            f"{name} is {paid[i]:,.12g}, over its limit of {limit[i]:,.12g}, the most that is paid. Correct "
            "one. If these are losses and not payments, give them as value."
        ),
    )
    source.refuse(
        (paid == 0) & (deductible > 0),
        lambda i: (
            f"{name} is 0, so the loss did not pass its deductible, and payments stand only for losses that "
            "did. Remove the row."
        ),
    )
    return paid + deductible, paid >= limit * (1 - _ROUNDING)


def _from_losses(given: Roles, deductible: Array, source: Source) -> tuple[Array, Mask]:
    """The values, cut at their limits, and whether each was cut."""
    value, name = amounts(given["value"], "value", None, source), source.label("value")
    limit = _limits(given, value.size, source)
    source.refuse(
        value < deductible,
        lambda i: (
            f"{name} is {value[i]:,.12g}, under its deductible of {deductible[i]:,.12g}. Correct or remove "
            "it. If these are payments and not losses, give them as paid."
        ),
    )
    source.refuse(
        limit <= deductible,
        lambda i: (
            f"{source.label('limit')} is {limit[i]:,.12g}, not above the deductible. With value, give the "
            "limit from the ground up: the deductible plus the most that is paid."
        ),
    )
    source.refuse(
        (value > limit) & (given.get("sides", 0) < 0),
        lambda i: f"{name} is left-censored at {value[i]:,.12g}, which is over its limit. Correct one.",
    )
    return np.minimum(value, limit), value >= limit


def _observed(given: dict[str, Any], running: Mask, causes: Cells | None, source: Source) -> Mask | None:
    """Whether each row failed, where a flag, a cause or an open end tells. A flag's sides join the roles."""
    flag = flag_of(given)
    kinds = kinds_of(given[flag], flag, running.size, source, running, has_bounds=False) if flag else None
    if flag and kinds is not None:
        observed = kinds != RIGHT
        given["sides"] = sides_of(kinds, given.get("sides", 0), flag, source)
    elif flag:
        observed = flags(given[flag], flag, running.size, source, excused=running) == (flag == "event")
    elif causes is not None:
        observed = causes != ""
    else:
        return ~running if "start" in given else None
    source.refuse(
        observed & running,
        lambda i: (
            f"{source.label(flag or 'cause')} says that the unit failed, but {source.label('end')} is empty. "
            "Fill it in."
        ),
    )
    return observed


def worked_out(given: Roles, source: Source) -> tuple[dict[str, Any], Source]:
    """The roles that `build_rows` knows, and the source with what else the records said."""
    _check_together(given)
    roles = dict(given)
    if "value" in roles:
        roles["value"], source = _durations(roles["value"], source)
    first = [role for role in ("value", "paid", "start", "lower", "upper") if role in roles]
    size = max(cells_of(roles[role], role, None).size for role in first)
    if not size:
        raise InputError(f"{source.file or 'The data set'} holds no observations. At least one is needed.")
    for role in roles.keys() & {"limit", "deductible", "truncated_below", "truncated_above"}:
        roles[role] = matched(roles[role], cells_of(roles[first[0]], first[0], None))
    running = np.zeros(size, dtype=bool)
    if "start" in roles:
        roles["value"], running, source = spans(roles, source)
    causes = _causes(roles["cause"], size) if "cause" in roles else None
    observed = None if given.keys() & {"lower", "upper"} else _observed(roles, running, causes, source)
    if causes is not None and not flag_of(roles):
        source = source.noting(_cause_notices(causes, source))
    if causes is not None and observed is not None:
        causes = np.where(observed, causes, "")  # a unit that a flag censors has failed of nothing
    if roles.keys() & {"paid", "deductible", "limit"}:
        observed = _apply_policy(roles, observed, size, source)
    if "period" in roles:
        source = replace(source, periods=_years(roles["period"], roles.get("date_order"), size, source))
    return roles | {"observed": observed}, replace(source, causes=causes, of_payments="paid" in roles)


def _apply_policy(roles: dict[str, Any], observed: Mask | None, size: int, source: Source) -> Mask | None:
    """Put the losses and their windows among the `roles`, and return whether each was observed."""
    deductible = amounts(roles.get("deductible", np.nan), "deductible", size, source, empty=0.0)
    if "deductible" in roles:
        other = amounts(roles.get("truncated_below", np.nan), "truncated_below", size, source, empty=0.0)
        roles["truncated_below"] = np.maximum(deductible, other)
    if not roles.keys() & {"paid", "value"}:
        return None
    work_out = _from_payments if "paid" in roles else _from_losses
    roles["value"], capped = work_out(roles, deductible, source)
    if observed is None:
        return ~capped & (roles.get("sides", 0) <= 0)
    return observed & ~capped
