"""The design matrix of some formulas, with its coefficients and random effects, at any covariate values."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..data.cells import label_of, plain_number
from ..data.data import Data, rows_of, source_of
from ..data.spells import final_counts
from ..errors import InputError, listing, unknown
from ..laws.covariate_values import CovariateValues
from ..laws.effects import Coefficient, Grouping, GroupSpread, Slope, prefixed
from ..laws.structure import Partition
from ..notices import Notice, held_back, issue, warn
from ..numerics.array import Array, Ints, Mask, quietly
from . import syntax
from .coding import ColumnBlock, Formula, blocks_of
from .covariates import Categories, are_times, covariate, find_level, is_text
from .functions import CLOCKS, Calculator, columns_in
from .terms import MOST_COEFFICIENTS, Factor, Product, RandomEffect, expand

_MOST_GROUPS = 2000
"""Each group's random effect is a parameter, with a name and a column of draws."""
_FEW_LEVELS = 20
"""Beyond this many levels, dates are a clock, and a factor with under two units a level is an identifier."""
_COLLINEAR = 1e-8
"""A column with less than this share of its spread apart from the others has lost half its digits to them."""
_MARGIN = 0.02
"""The share of its range by which a covariate may pass the data. A hundred uniform values stop 1% short."""
_ROWS_A_STEP = 20_000
"""The QR decomposition takes this many rows at a time, so that it copies no large design matrix."""
_NEW_GROUP = "\0new"


class _CentredEffect(NamedTuple):
    """A random effect's term. A random slope is about `centre`, where there is a random intercept too."""

    term: RandomEffect
    centre: float


class RegressionDesign:
    """`design_matrix` is transposed: it has a column for each row of the data. Its rows are each slope's
    centred covariate, and then for each random effect the group's number and the effect's multiplier.

    `cholesky` is the upper Cholesky factor of the covariance of the slopes' covariates, over the units. So
    |cholesky @ slopes| is the standard deviation of the linear predictor.
    `sizes` holds the size of a large effect, for a parameter on which effects are in the data's units.
    """

    def __init__(self, formulas: Mapping[str, Formula], data: Data, sizes: Mapping[str, float]) -> None:
        self.formulas = dict(formulas)
        self._sizes = dict.fromkeys(formulas, 1.0) | dict(sizes)
        self._data = data
        self._used, self._row_places = np.unique(rows_of(data).origin, return_inverse=True)
        trees = {parameter: syntax.parse(formula.text) for parameter, formula in formulas.items()}
        self._columns = self._read(list(trees.values()))
        self._dates = _only_in_clocks(list(trees.values()))
        weighs_counts = all(formula.weighs_counts for formula in formulas.values())
        self._weights = self._units() if weighs_counts else np.ones(self._used.size)
        self._calculator = Calculator(self._columns, self._weights)
        self.slopes: list[Slope] = []
        self.groupings: list[Grouping] = []
        self.aliases: dict[str, str] = {}
        """A coefficient also answers to its name without parentheses, where that is no other's."""
        self._blocks: list[ColumnBlock] = []
        self._random_effects: list[_CentredEffect] = []
        self.notices: list[Notice] = []
        self.cholesky = block_diag(*(self._add(parameter, tree) for parameter, tree in trees.items()))
        self.design_matrix = self._design_matrix(self._columns, self._calculator.fitted)
        if self._used.size < source_of(data).size:
            used = self.design_matrix
            self.design_matrix = np.zeros((len(used), source_of(data).size))
            self.design_matrix[:, self._used] = used

    def __reduce__(self) -> tuple[object, ...]:
        return RegressionDesign, (self.formulas, self._data, self._sizes)

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._columns, index=self._used)

    def _refuse(self, bad: Mask, reason: str) -> None:
        if np.any(bad):
            raise InputError(f"{source_of(self._data).place(self._used[np.argmax(bad)])}: {reason}")

    def _read(self, trees: list[syntax.Node]) -> dict[str, Array]:
        given, typed = source_of(self._data).table(), source_of(self._data).typed
        names = dict.fromkeys(name for tree in trees for name in columns_in(tree, list(given.columns)))
        return {name: covariate(name, given[name].iloc[self._used], typed, self._refuse) for name in names}

    def _units(self) -> Array:
        """The units behind each row that was given."""
        covariates = [column[self._row_places] for column in self._columns.values()]
        return np.bincount(self._row_places, final_counts(self._data, covariates)).astype(float)

    def _is_number(self, factor: Factor) -> bool:
        return not isinstance(self._calculator.fitted(factor), Categories)

    def _add(self, parameter: str, tree: syntax.Node) -> Array:
        """Take in one formula, and return the Cholesky factor of its covariates."""
        formula = self.formulas[parameter]
        with held_back() as notices:
            terms = expand(tree, self._is_number)
        issue(notices)
        self.notices += notices
        if terms.intercept is False or not (terms.common or terms.grouped):
            raise InputError(
                f'The formula "{formula.text}" needs its intercept and a covariate. '
                "For no covariates, leave formula out."
            )
        for grouped in terms.grouped:
            has_intercept = RandomEffect(grouped.group, None) in terms.grouped
            self._add_grouping(parameter, grouped, centred=has_intercept and formula.centres_random_slopes)
        if not terms.common:
            return np.empty((0, 0))
        if formula.blocks is not None:
            return self._add_slopes(parameter, [ColumnBlock.from_record(block) for block in formula.blocks])
        for term in terms.common:
            self._check_size(term)
        return self._add_slopes(parameter, blocks_of(terms.common, self._is_number))

    def _check_size(self, term: Product) -> None:
        """Refuse a term with too many levels, before its columns take any memory."""
        widths = []
        for written in term:
            factor = self._calculator.fitted(written)
            if not isinstance(factor, Categories):
                continue
            levels = len(factor.levels)
            widths.append(levels)
            if levels == 1:
                raise _constant([factor.name])
            identifies = levels > max(_FEW_LEVELS, self._weights.sum() / 2)
            # C(made) asks for a level a day in so many words.
            is_calendar = (
                levels > _FEW_LEVELS and isinstance(written, syntax.Column) and are_times(factor.levels)
            )
            if levels > MOST_COEFFICIENTS or identifies or is_calendar:
                raise InputError(
                    f"{factor.name} has {levels:,} levels, too many for each to have a coefficient. For a "
                    f"random effect, write (1 | {factor.name}). If it holds dates or durations, write "
                    f"days({factor.name}) or years({factor.name}). If it holds numbers, make it numeric."
                )
        if math.prod(widths) > MOST_COEFFICIENTS:
            raise _too_wide()

    @quietly
    def _add_slopes(self, parameter: str, blocks: list[ColumnBlock]) -> Array:
        values = self._calculator.fitted
        if len(self.slopes) + sum(block.width(values) for block in blocks) > MOST_COEFFICIENTS:
            raise _too_wide()
        aliases = [label for block in blocks for label in block.labels(values, parentheses=False)]
        labels = [label for block in blocks for label in block.labels(values)]
        columns = _stacked((column for block in blocks for column in block.columns(values)), len(labels))
        for label, column in zip(labels, columns):
            self._refuse(
                ~(np.abs(column) < 1e150), f"{label} is not a finite number. Correct the row, or the formula."
            )
        shares = self._weights / self._weights.sum()
        means = columns @ shares
        columns -= means[:, None]
        sds = np.sqrt(np.einsum("ij,ij,j->i", columns, columns, shares))
        if constant := [label for label, sd, mean in zip(labels, sds, means) if not sd > 1e-13 * abs(mean)]:
            raise _constant(constant)
        columns /= sds[:, None]
        columns *= np.sqrt(shares)
        cholesky = _cholesky(columns, labels)
        inflations = np.linalg.norm(np.linalg.inv(cholesky), axis=1)
        for label, alias, mean, sd, inflation in zip(labels, aliases, means, sds, inflations):
            name, spread = prefixed(parameter, label), 2.5 if parameter == "scale" else 1.0
            coefficient = Coefficient(
                name, spread=spread, size=float(self._sizes[parameter] / sd), inflation=float(inflation)
            )
            self.slopes.append(Slope(parameter, coefficient, float(mean)))
            if alias not in labels and aliases.count(alias) == 1:
                self.aliases[prefixed(parameter, alias)] = name
        self._blocks += blocks
        return cholesky * sds / self._sizes[parameter]

    def _add_grouping(self, parameter: str, term: RandomEffect, centred: bool) -> None:
        group, along = term
        if along and is_text(self._columns[along]):
            raise InputError(
                f"({along} | {group}) is not supported, as {along} is text. Give a numeric column."
            )
        levels = tuple(map(label_of, np.unique(self._columns[group])))
        if not 2 <= len(levels) <= _MOST_GROUPS:
            raise InputError(
                f"{group} has {len(levels):,} levels, and random effects need from 2 to {_MOST_GROUPS:,}."
            )
        centre, size = 0.0, 1.0
        if along:
            x = self._columns[along]
            if not np.ptp(x):
                raise _constant([along])
            centre = float(np.average(x, weights=self._weights)) if centred else 0.0
            size = 1 / math.sqrt(np.average((x - centre) ** 2, weights=self._weights))
        label = prefixed(parameter, f"{along}|{group}" if along else group)
        spread = GroupSpread(f"{label}_sd", size=size * self._sizes[parameter])
        self.groupings.append(Grouping(parameter, label, spread, levels, group))
        self._random_effects.append(_CentredEffect(term, centre))

    @quietly
    def _design_matrix(
        self, table: Mapping[str, Array], values: Callable[[Factor], Array | Categories]
    ) -> Array:
        return _stacked(self._design_rows(table, values), len(self.slopes) + 2 * len(self.groupings))

    def _design_rows(
        self, table: Mapping[str, Array], values: Callable[[Factor], Array | Categories]
    ) -> Iterator[ArrayLike]:
        columns = (column for block in self._blocks for column in block.columns(values))
        yield from (column - slope.mean for column, slope in zip(columns, self.slopes))
        for grouping, ((group, along), centre) in zip(self.groupings, self._random_effects):
            places, distinct = pd.factorize(table[group])
            yield pd.Index(grouping.levels).get_indexer([label_of(cell) for cell in distinct])[places]
            yield table[along] - centre if along else np.ones(len(places))

    def _factors(self, block: ColumnBlock) -> list[Categories]:
        values = map(self._calculator.fitted, block.factors)
        return [value for value in values if isinstance(value, Categories)]

    def notes(self) -> list[str]:
        """What a reader needs in order to interpret the coefficients."""
        notes = list(self._calculator.notes)
        for block in self._blocks:
            for factor in set(block.factors) - block.whole:
                value = self._calculator.fitted(factor)
                if isinstance(value, Categories):
                    notes.append(f"The baseline of {value.name} is {label_of(value.levels[value.baseline])}.")
        for (group, along), centre in self._random_effects:
            if centre:
                notes.append(f"The effects of {group} are those at the average {along}, {centre:.6g}.")
        return sorted(set(notes))

    def partitions_by_level(self) -> Iterator[Partition]:
        """For each term with levels: the names of their combinations, and that of each data row."""
        for block in self._blocks:
            factors = self._factors(block)
            if not factors and len(block.factors) == 1:  # a flag, such as a column of 0 and 1
                numbers = np.asarray(self._calculator.fitted(block.factors[0]))
                if numbers.shape[1] == 1 and np.unique(numbers).size == 2:
                    factors = [Categories.of(syntax.label(block.factors[0]), numbers[:, 0])]
            if factors:
                yield self._partition(factors)

    def partitions_by_group(self) -> Iterator[Partition]:
        """The same for the groups of the random effects."""
        for group in self._groups:
            yield self._partition([Categories.of(group, self._columns[group])])

    def _partition(self, factors: list[Categories]) -> Partition:
        sizes = [len(factor.levels) for factor in factors]
        codes, places = np.unique(
            np.ravel_multi_index([f.places for f in factors], sizes), return_inverse=True
        )
        names = [
            " with ".join(f"{f.name} = {label_of(f.levels[i])}" for f, i in zip(factors, cell))
            for cell in zip(*np.unravel_index(codes, sizes))
        ]
        return names, places[self._row_places]

    @property
    def _groups(self) -> list[str]:
        return list(dict.fromkeys(effect.term.group for effect in self._random_effects))

    def typical(self) -> dict[str, object]:
        """Typical covariate values: each median of numbers or dates, commonest level, and a new group."""
        typical: dict[str, object] = {}
        for name, cells in self._columns.items():
            distinct, places = np.unique(cells, return_inverse=True)
            units = np.bincount(places, self._weights)
            if name in self._groups:
                typical[name] = None
            elif is_text(cells) and name not in self._dates:
                typical[name] = distinct[np.argmax(units)]
            else:
                typical[name] = distinct.tolist()[np.searchsorted(np.cumsum(units), units.sum() / 2)]
        return typical

    def _cell(self, name: str, given: Any) -> Array:
        """One covariate's value, as a column of one row."""
        cells, is_group = self._columns[name], name in self._groups
        if is_group and given is None:
            return np.array([_NEW_GROUP], dtype=object)
        if name in self._dates and not is_group:
            return np.array([str(given)], dtype=object)
        if is_group or is_text(cells):
            levels = np.sort(pd.unique(cells))
            try:
                return levels[[find_level(given, levels, name)]]
            except InputError as error:
                raise InputError(f"{error} For a new group, give None." if is_group else str(error)) from None
        number = None if np.ndim(given) else plain_number(given)
        if number is None or not math.isfinite(number):
            raise InputError(f"The covariate {name} is {given!r}, but must be one number.")
        return np.array([number])

    def _row(self, given: object) -> dict[str, Array]:
        """The covariates that the formulas need, from values that may include others."""
        if not isinstance(given, Mapping):
            raise InputError(
                f"The answer depends on {listing(self._columns)}. "
                f"Give covariate values, such as at={self.typical()}."
            )
        missing = [name for name in self._columns if name not in given]
        strange = [name for name in given if name not in source_of(self._data).table()] if missing else []
        if strange:
            raise unknown("covariate", strange[0], self._columns, " in the covariate values")
        if missing:
            raise InputError(f"The formula needs a value for {listing(missing)}, as in {self.typical()}.")
        return {name: self._cell(name, given[name]) for name in self._columns}

    def at(self, given: CovariateValues | None) -> Array:
        """The design matrix at one set of covariate values. A new group has the number -1."""
        row = self._row(given)
        given = dict(given or {})
        design_matrix = self._design_matrix(row, lambda factor: self._calculator.at(factor, row))
        if not np.isfinite(design_matrix).all():
            raise InputError(f"The formula has no finite value at {given}. Choose other covariate values.")
        self._check_ranges(row, design_matrix, given)
        return design_matrix

    def _check_ranges(self, row: Mapping[str, Array], design_matrix: Array, given: CovariateValues) -> None:
        """Warn of an extrapolation. A step that is small in a covariate can be large in its logarithm."""
        numbers = [name for name in row if not (is_text(row[name]) or name in self._groups)]
        for name in numbers:
            cells = self._columns[name]
            number = row[name].item()
            if cells.min() <= number <= cells.max():
                continue
            slopes = slice(len(self.slopes))
            if _is_outside(number, cells) or any(
                map(_is_outside, design_matrix[slopes, 0], self.design_matrix[slopes])
            ):
                warn(
                    "extrapolation",
                    f"{name} = {number:g} lies outside the data, {cells.min():g} to {cells.max():g}: "
                    "the answer is an extrapolation.",
                )
        for name in self._dates:
            days = syntax.FunctionCall("days", (syntax.Column(name),))
            clock = Calculator(self._columns, self._weights)
            fitted, asked = np.asarray(clock.fitted(days)), np.asarray(clock.at(days, row)).item()
            if _is_outside(asked, fitted):
                warn(
                    "extrapolation",
                    f"{name} = {given[name]} lies outside the data: the answer is an extrapolation.",
                )

    def rows_at(self, given: CovariateValues) -> Ints:
        """The places in the data of the rows with exactly these covariate values."""
        same = np.ones(self._used.size, dtype=bool)
        for name, cells in self._columns.items():
            places, distinct = pd.factorize(cells)
            same &= np.array([label_of(cell) == label_of(given[name]) for cell in distinct])[places]
        return self._used[same]


def _is_outside(value: float, seen: Array) -> bool:
    margin = _MARGIN * np.ptp(seen)
    return not seen.min() - margin <= value <= seen.max() + margin


def _stacked(rows: Iterable[ArrayLike], number: int) -> Array:
    """Rows that are made one at a time, so that large ones are not held twice."""
    stack = np.empty((number, 0))
    for place, row in enumerate(rows):
        if place == 0:
            stack = np.empty((number, np.size(row)))
        stack[place] = row
    return stack


def _only_in_clocks(trees: list[syntax.Node]) -> list[str]:
    """The columns that the formulas use only as times. An answer may be asked for at any other time."""
    nodes = [node for tree in trees for node in syntax.nodes_of(tree)]
    timed = [
        node.arguments[0]
        for node in nodes
        if isinstance(node, syntax.FunctionCall) and node.function in CLOCKS and node.arguments
    ]
    return [
        node.name
        for node in dict.fromkeys(timed)
        if isinstance(node, syntax.Column) and timed.count(node) == nodes.count(node)
    ]


def _constant(labels: list[str]) -> InputError:
    return InputError(
        f"{listing(labels)} is the same in every row, so it is collinear with the intercept. Leave it out."
    )


def _too_wide() -> InputError:
    return InputError(
        f"The formula has over {MOST_COEFFICIENTS} coefficients. Merge some levels, leave out an "
        "interaction, or make a factor a random effect, as in (1 | lot)."
    )


def _cholesky(standardized: Array, labels: list[str]) -> Array:
    """The Cholesky factor of the columns' correlations, by QR decomposition, checked to have full rank."""
    size = len(labels)
    cholesky = np.zeros((size, size))
    for start in range(0, standardized.shape[1], _ROWS_A_STEP):
        cholesky[:] = np.linalg.qr(
            np.vstack([standardized[:, start : start + _ROWS_A_STEP].T, cholesky]), mode="r"
        )
    _, singular_values, directions = np.linalg.svd(cholesky)
    involved = (directions[singular_values < _COLLINEAR] ** 2).sum(axis=0) > _COLLINEAR
    if involved.any():
        raise InputError(
            f"{listing(np.array(labels)[involved])} are collinear: one follows from the others. Leave one "
            "out of the formula; or for high powers of a large number, use poly."
        )
    return cholesky
