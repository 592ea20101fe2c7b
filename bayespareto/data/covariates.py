"""From formulas and a table of covariates to the features of a regression. No text is run as code."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing, unknown, warn
from ..families.base import Family
from ..families.parameters import Location, Threshold
from ..families.regressed import Coefficient, Grouping, GroupSpread, Regressed, Slope, prefixed
from ..numerics.array import Array, quietly
from .cells import MISSING, plain_number, tidy
from .data import Data

_FUNCTIONS = {name: getattr(np, name) for name in ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs")}
_CALLABLE = (*_FUNCTIONS, "I", "C", "T", "center", "scale", "standardize", "poly", "bs")
_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|\d[\d.]*|(?:`(?P<quoted>[^`]*)`|(?P<name>[^\W\d][\w.]*))\s*(?P<next>\(|=(?!=))?|(?P<sign>\S)"""
)
_MOST_LEVELS = 2000


def _columns_in(text: str, known: list[str]) -> list[str]:
    """The columns that a formula names. It may call the listed functions alone."""
    if len(text) > 2000 or re.search(
        r"""[)'"\d]\s*\(""", re.sub(r"\w+\s*\(", "(", text).replace("((", "( +(")
    ):
        raise InputError(
            f'The formula "{text[:80]}" cannot be read. Write it as in "log(stress) + (1 | lot)".'
        )
    found = []
    for token in _TOKEN.finditer(text):
        name = token["name"] or token["quoted"]
        if token["sign"] and token["sign"] not in "+-*/:|(),<>=!":
            raise InputError(
                f'A formula cannot hold "{token["sign"]}". Write arithmetic inside I(...), '
                "with ** for a power."
            )
        if token["next"] == "(" and token["name"] not in _CALLABLE:
            raise unknown("function", name, _CALLABLE, " in the formula")
        if name and not token["next"] and name not in ("True", "False"):
            if name not in known:
                raise unknown(
                    "column", name, known or ["none: the data have no covariates"], " in the formula"
                )
            found.append(name)
    return found


def _level(cell: Any) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", tidy(cell))


class Covariates:
    """The design of some formulas on some data: a `Design` of `families.regressed`."""

    def __init__(self, formulas: Mapping[str, str], data: Data) -> None:
        self.formulas: Mapping[str, str] = dict(formulas)
        self._data, self._used = data, np.unique(data._rows.origin)
        given = data.covariates
        names = dict.fromkeys(
            name for text in formulas.values() for name in _columns_in(text, list(given.columns))
        )
        self.table = pd.DataFrame(
            {name: self._column(name, given[name].iloc[self._used]) for name in names},
            index=range(self._used.size),
        )
        self.slopes: list[Slope] = []
        self.groupings: list[Grouping] = []
        self._common: list[Any] = []
        self._grouped_by: list[tuple[str, str]] = []
        for parameter, text in formulas.items():
            self._add(parameter, text)
        self.features = np.zeros((len(self.slopes) + 2 * len(self.groupings), data._source.size))
        self.features[:, self._used] = self._features(self.table)

    def __reduce__(self) -> tuple[Any, ...]:
        return Covariates, (self.formulas, self._data)

    def _refuse(self, bad: Array, fault: str) -> None:
        if np.any(bad):
            raise InputError(f"{self._data._source.place(self._used[np.argmax(bad)])}: {fault}")

    def _column(self, name: str, cells: pd.Series) -> Array:
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(dtype=float, na_value=np.nan)
            self._refuse(~np.isfinite(values), f"{name} is missing. Fill it in or remove the row.")
            return values
        labels = np.array([_level(cell) for cell in cells], dtype=object)
        self._refuse(
            [label.casefold() in MISSING - {"none"} for label in labels] | cells.isna().to_numpy(),
            f"{name} is missing. Fill it in or remove the row.",
        )
        words = np.array([plain_number(label) is None for label in labels])
        if words.mean() < 0.2 and len(set(labels)) > 10:
            self._refuse(words, f"{name} is text here, but a number in most rows. Correct it.")
        return labels

    @quietly
    def _add(self, parameter: str, text: str) -> None:
        import formulae
        from formulae.environment import Environment

        for name in self.table.select_dtypes(exclude="number"):
            if self.table[name].nunique() > _MOST_LEVELS:
                raise InputError(f"{name} has over {_MOST_LEVELS:,} levels. Merge some, or leave it out.")
        try:
            built = formulae.design_matrices(text, self.table, "error", Environment([_FUNCTIONS]))
            common = built.common.as_dataframe()
        except Exception as error:  # the library reports a bad formula in many ways
            raise InputError(
                f'The formula "{text}" cannot be used ({error}). It needs its intercept, '
                'as in "log(stress) + arm".'
            ) from None
        if "Intercept" not in common or (common.shape[1] == 1 and not built.group):
            raise InputError(
                f'The formula "{text}" needs its intercept and a covariate. For no covariates, '
                "leave formula out."
            )
        for label, column in common.items():
            self._refuse(
                ~np.isfinite(column.to_numpy(float)),
                f"{label} is not a finite number. Correct the row, or the formula.",
            )
        _check_rank(common)
        for label, column in common.drop(columns="Intercept").items():
            coefficient = Coefficient(
                prefixed(parameter, str(label)),
                spread=2.5 if parameter == "scale" else 1.0,
                size=1 / float(column.std(ddof=0)),
            )
            self.slopes.append(Slope(parameter, coefficient, float(column.mean())))
        self._common.append(built.common)
        for term in built.group.terms.values() if built.group else ():
            group, along = term.factor.name, "" if term.expr.name == "Intercept" else term.expr.name
            if group not in self.table or (along and along not in self.table.select_dtypes("number")):
                raise InputError(
                    f"({term.name}) is not supported. Write (1 | group) or (x | group), with plain columns."
                )
            levels = tuple(map(_level, sorted(self.table[group].unique())))
            if not 2 <= len(levels) <= _MOST_LEVELS:
                raise InputError(
                    f"{group} has {len(levels):,} levels, and group effects need from 2 to {_MOST_LEVELS:,}."
                )
            label = prefixed(parameter, f"{along}|{group}" if along else group)
            size = 1 / float(np.sqrt(np.mean(self.table[along] ** 2))) if along else 1.0
            self.groupings.append(Grouping(parameter, label, GroupSpread(f"{label}_sd", size=size), levels))
            self._grouped_by.append((group, along))

    @quietly
    def _features(self, table: pd.DataFrame) -> Array:
        columns = [
            np.asarray(common.evaluate_new_data(table).design_matrix, dtype=float).reshape(len(table), -1)[
                :, 1:
            ]
            for common in self._common
        ]
        rows = list((np.hstack(columns) - [slope.mean for slope in self.slopes]).T)
        for grouping, (group, along) in zip(self.groupings, self._grouped_by):
            numbers = pd.Index(grouping.levels).get_indexer([_level(cell) for cell in table[group]])
            rows += [numbers, table[along].to_numpy() if along else np.ones(len(table))]
        return np.array(rows, dtype=float)

    def typical(self) -> dict[str, Any]:
        """A middling setting: the median of each number, the commonest level, and a new group."""
        groups = {group for group, _ in self._grouped_by}
        return {
            name: None
            if name in groups
            else float(np.quantile(cells, 0.5, method="lower"))
            if cells.dtype.kind == "f"
            else cells.mode().iloc[0]
            for name, cells in self.table.items()
        }

    def _cell(self, name: str, given: Any) -> Any:
        cells, is_group = self.table[name], any(name == group for group, _ in self._grouped_by)
        if given is None and is_group:
            return "\0new"
        if is_group or cells.dtype.kind != "f":
            levels = {_level(level): level for level in sorted(cells.unique())}
            if _level(given) not in levels:
                error = unknown("level", given, list(levels)[:40], f" of {name}")
                raise InputError(f"{error}{' For a new group, give None.' * is_group}")
            return levels[_level(given)]
        if np.ndim(given) or not np.isfinite(
            number := plain_number(given) or 0.0 if plain_number(given) is not None else np.nan
        ):
            raise InputError(f"{name} is {given!r} in the setting, but must be one number.")
        if not cells.min() <= number <= cells.max():
            warn(
                f"{name} = {number:g} lies outside the data, {cells.min():g} to {cells.max():g}: "
                "the answer is an extrapolation."
            )
        return number

    def at(self, setting: Any) -> Array:
        if not isinstance(setting, Mapping):
            raise InputError(
                f"The answer depends on {listing(self.table)}. Give a setting, such as at={self.typical()}."
            )
        for name in setting.keys() - set(self.table):
            raise unknown("covariate", name, self.table, " in the setting")
        if missing := [name for name in self.table if name not in setting]:
            raise InputError(f"The setting needs a value for {listing(missing)}, as in {self.typical()}.")
        row = pd.DataFrame({name: [self._cell(name, setting[name])] for name in self.table})
        try:
            features = self._features(row)
        except (ValueError, TypeError, NotImplementedError) as error:
            raise InputError(f"The formula cannot be taken at {dict(setting)}: {error}.") from None
        if not np.isfinite(features).all():
            raise InputError(f"The formula has no finite value at {dict(setting)}. Choose another setting.")
        return features

    def rows_at(self, setting: Mapping[str, Any]) -> Array:
        """The places in the data of the rows with exactly this setting."""
        same = [
            [_level(cell) == _level(setting[name]) for cell in cells] for name, cells in self.table.items()
        ]
        return self._used[np.all(same, axis=0)]


def _check_rank(matrix: pd.DataFrame) -> None:
    values = matrix.drop(columns="Intercept").astype(float)
    if constant := [str(name) for name in values if np.ptp(values[name]) == 0]:
        raise InputError(
            f"{listing(constant)} is the same in every row, so it is collinear with the intercept. "
            "Leave it out."
        )
    standard = ((values - values.mean()) / values.std(ddof=0)).to_numpy()
    sizes, axes = np.linalg.eigh(standard.T @ standard / len(standard))
    if tied := list(itertools.compress(values, (axes[:, sizes < 1e-12] ** 2).sum(axis=1) > 1e-8)):
        raise InputError(
            f"{listing(tied)} are collinear: one follows from the others. Leave one out of the formula."
        )


def regressed(family: Family, data: Data, formula: Any) -> Family:
    """A family with its parameters under a user's formula, if there is one."""
    if formula is None:
        return family
    formulas = {"scale": formula} if isinstance(formula, str) else formula
    if not (
        isinstance(formulas, Mapping)
        and formulas
        and all(isinstance(text, str) for text in formulas.values())
    ):
        raise InputError(
            'formula must be text, such as "log(stress)", or texts by parameter: {"alpha": "arm"}.'
        )
    for name in formulas:
        if isinstance(family.parameter(name, " in formula"), Threshold | Location):
            others = [p.name for p in family.parameters if not isinstance(p, Threshold | Location)]
            raise InputError(
                f"{name} is the threshold of {family.name}, so covariates act on {listing(others, 'or')}: "
                f'formula={{"{others[0]}": "{formulas[name]}"}}.'
            )
    whole = Regressed(
        family, Covariates({name: text.rpartition("~")[2].strip() for name, text in formulas.items()}, data)
    )
    if twice := [name for name in set(whole.names) if whole.names.count(name) > 1]:
        raise InputError(f"The covariate {twice[0]} has the name of a parameter. Rename its column.")
    return whole
