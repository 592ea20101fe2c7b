"""A family whose parameters follow covariates. It is a family too, with the coefficients as more parameters.

A formula on the scale gives an accelerated failure time (AFT) model: log(scale) is the linear predictor.
A term such as (1 | lot) adds a normal random effect for each group, which on a scale is a shared frailty.
The random effects are non-centred: each is its standard deviation times a standard normal parameter.

Each of the base's parameters keeps its meaning, as the value at the average covariates, so its default
prior, its coordinates and its limits all carry over.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..laws.covariate_values import CovariateValues
from ..laws.effects import Grouping, StandardizedEffect, prefixed
from ..laws.family import Family, Limit
from ..laws.parameters import Parameter, Threshold
from ..laws.structure import EffectLookup, Partition, Structure, spelled, structure_of
from ..numerics.array import Array, Ints, Numeric, weighted_rows
from .design import RegressionDesign
from .links import link_of
from .spelling import Spellings


class Regressed(Family, Structure):
    """As a family, it is the distribution at the average covariates. `by_row` gives it at any others."""

    def __init__(self, base: Family, design: RegressionDesign) -> None:
        self.row_family, self.design, self.name = base, design, base.name
        self.formulas = {name: formula.text for name, formula in design.formulas.items()}
        self.notices = design.notices
        self.slopes, self.groupings = design.slopes, design.groupings
        named = (
            *base.parameters,
            *(slope.coefficient for slope in design.slopes),
            *(grouping.spread for grouping in design.groupings),
        )
        effects = (name for grouping in design.groupings for name in grouping.standardized_effects)
        self.parameters = (*named, *map(StandardizedEffect, effects))
        self.respell = Spellings((parameter.name for parameter in named), design.aliases)

    def __getattr__(self, name: str) -> Callable[..., Numeric]:
        """The base's formulas, which take no notice of the coefficients."""
        if name not in ("logpdf", "logsf", "edge_power"):
            raise AttributeError(name)
        points = 0 if name == "edge_power" else 1
        formula, taken = getattr(self.row_family, name), points + len(self.row_family.names)
        return lambda *arguments: formula(*arguments[:taken])

    def parameter(self, name: str, place: str = "") -> Parameter:
        return super().parameter(name if name in self.names else spelled(self, name), place)

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        return self.row_family.support(*params[: len(self.row_family.names)])

    def leaves(self) -> list[Family]:
        return structure_of(self.row_family).leaves()

    def limits_among(self, family_of: Callable[[Limit], Family]) -> tuple[Limit, ...]:
        """Slopes on the scale pass to any limit that has a scale and no threshold."""
        if self.formulas.keys() != {"scale"}:
            return ()
        limits = (
            (limit, family_of(limit)) for limit in structure_of(self.row_family).limits_among(family_of)
        )
        return tuple(
            self._with_slopes(limit, target) for limit, target in limits if not target.find(Threshold)
        )

    def _with_slopes(self, limit: Limit, target: Family) -> Limit:
        added = self.names[len(self.row_family.names) :]

        def path(t: float, **params: float) -> tuple[float, ...]:
            slopes = [params.pop(name) for name in added]
            return *limit.path(t, **params), *slopes

        carries = {**limit.carries, **{name: name for name in added}}
        return Limit(Regressed(target, self.design), path, carries)

    def notes(self) -> list[str]:
        notes = structure_of(self.row_family).notes()
        for name, text in self.formulas.items():
            link = link_of(self.parameter(name)).text.format(name)
            notes.append(f"{link} follows {text}; {name} itself is its value at the average covariates.")
        return [*notes, *self.design.notes()]

    def reported(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Each formula's intercept, and the random effects."""
        reported = {}
        for name in self.formulas:
            link = link_of(self.parameter(name)).of(values[name])
            at_means = sum(values[s.coefficient.name] * s.mean for s in self.slopes if s.parameter == name)
            reported[prefixed(name, "Intercept")] = link - at_means
        for grouping in self.groupings:
            for effect, standardized in zip(grouping.effects, grouping.standardized_effects):
                reported[effect] = values[grouping.spread.name] * values[standardized]
        return reported

    def design_matrix(self, origins: Ints | slice) -> Array:
        return self.design.design_matrix[:, origins]

    def design_matrix_at(self, covariates: CovariateValues | None) -> Array:
        return self.design.at(covariates)

    def _looked_up(self, values: Mapping[str, Array], grouping: Grouping, numbers: Numeric) -> Array:
        table = np.hstack(
            np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in grouping.standardized_effects))
        )
        # A new group has an effect of its own in each draw, and the same one every time it is asked for.
        of_new_group = np.random.default_rng(self.groupings.index(grouping)).standard_normal(
            (*table.shape[:-1], 1)
        )
        if not np.ptp(table[..., 0]):  # an estimate has no draws, and takes an effect of 0
            of_new_group[:] = 0
        return np.concatenate([table, of_new_group], axis=-1)[..., np.asarray(numbers, dtype=int)]

    def memberships(self, design_matrix: Numeric | None) -> list[tuple[Numeric, Numeric]]:
        assert design_matrix is not None
        rows = range(len(self.slopes), len(self.slopes) + 2 * len(self.groupings), 2)
        return [(design_matrix[row].astype("int64"), design_matrix[row + 1]) for row in rows]

    def _shifts(self, design_matrix: Numeric, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """What each formula's slopes add to its parameter's link."""
        shifts: dict[str, Numeric] = dict.fromkeys(self.formulas, 0.0)
        row = 0
        for name in shifts:
            slopes = [values[slope.coefficient.name] for slope in self.slopes if slope.parameter == name]
            if slopes:
                shifts[name] = weighted_rows(slopes, design_matrix[row : row + len(slopes)])
            row += len(slopes)
        return shifts

    def _moved(self, values: Mapping[str, Numeric], shifts: Mapping[str, Numeric]) -> list[Numeric]:
        moved = {
            name: link_of(self.row_family.parameter(name)).moved(values[name], shifts[name])
            for name in shifts
        }
        return [moved.get(name, values[name]) for name in self.row_family.names]

    def without_effects(self, design_matrix: Numeric | None, params: Sequence[Numeric]) -> Sequence[Numeric]:
        values = dict(zip(self.names, params))
        return self._moved(values, self._shifts(design_matrix, values))

    def by_row(
        self,
        design_matrix: Numeric | None,
        params: Sequence[Numeric],
        standardized_effects: EffectLookup | None = None,
    ) -> Sequence[Numeric]:
        """Each of `params` is a number or a column. PyMC passes a look-up into its vectors of effects."""
        values = dict(zip(self.names, params))
        shifts = self._shifts(design_matrix, values)
        look_up = standardized_effects or functools.partial(self._looked_up, values)
        for grouping, (numbers, weights) in zip(self.groupings, self.memberships(design_matrix)):
            effects = values[grouping.spread.name] * look_up(grouping, numbers) * weights
            shifts[grouping.parameter] = shifts[grouping.parameter] + effects
        return self._moved(values, shifts)

    def covariates(self) -> pd.DataFrame:
        return self.design.table

    def typical_covariates(self) -> dict[str, object]:
        return self.design.typical()

    def origins_at(self, covariates: CovariateValues) -> Ints:
        return self.design.rows_at(covariates)

    def levels(self) -> Iterable[Partition]:
        return self.design.partitions_by_level()

    def groups(self) -> Iterable[Partition]:
        return self.design.partitions_by_group()

    def cholesky(self, names: Sequence[str]) -> Array:
        order = [slope.coefficient.name for slope in self.slopes]
        cholesky = np.linalg.qr(self.design.cholesky[:, [order.index(name) for name in names]], mode="r")
        return cholesky * np.sign(np.diag(cholesky))[:, None]

    def record(self) -> dict[str, object]:
        every_row = self.design.table.reindex(range(self.design.design_matrix.shape[1])).astype(object)
        return {
            "formula": {name: formula.record() for name, formula in self.design.formulas.items()},
            "covariates": every_row.where(every_row.notna(), None).to_dict("list"),
        }
