"""Whether a fit is rejected inside the data; or else how large a misfit could have been seen."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri, chndtrinc

from ..data.data import Data, rows_of
from ..laws.law import Law
from ..numerics.array import Array, quietly
from .cells import CellCounts, CellTest
from .draws import few_draws
from .exposure import FEWEST_IN_A_CELL, Exposure, alike_rows, band_edges, has_failed, thinned
from .groups import all_together, groupings

LEVEL = 0.01
"""Of the combined test. docs/validation.md has the false alarms that it gives."""
_WIDE_BANDS = (1 / 8, 1 / 2, 7 / 8)
"""The shares of failures before their edges. Against a cure, these had more power than quarters."""
_POWER = 0.8
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_DRAWS_WITH_GROUPS = 16, 64, 320
"""The fit leaves little variance in the groups' totals, and it takes more draws to measure that."""
_MOST_VALUES = 200_000
"""The hazards that may be computed, which sets the draws within those limits."""
_MOST_REJECTED = 2 / 3
"""An average is rejected where candidates with more than this share of its weight are."""


@dataclass(frozen=True)
class GoodnessOfFit:
    """The tests of the fit that `name` names. The first of each grouping has the most bands.

    `failures` and the counts in the tests are a `share` of those in the data.
    """

    data: Data
    name: str
    tests: list[CellTest]
    failures: float
    share: float = 1.0
    is_sampled: bool = False
    cause: str = ""
    """In a system, the cause whose fit this is."""

    @property
    def informative(self) -> list[CellTest]:
        return [test for test in self.tests if test.degrees_of_freedom]

    @property
    def p(self) -> float:
        """The harmonic mean of the tests' p-values, which allows for their dependence (Wilson, 2019)."""
        inverses = [1 / max(test.p, 1e-300) for test in self.informative]
        return len(inverses) / sum(inverses) if inverses else 1.0

    @property
    def rejecting(self) -> list[CellTest]:
        """Where the fit is rejected: the tests that show it, the surest first."""
        sure = (test for test in self.informative if test.p < LEVEL)
        return sorted(sure, key=lambda test: test.p) if self.p < LEVEL else []

    @property
    def missed(self) -> list[str]:
        return list(dict.fromkeys(test.grouping.statistic for test in self.rejecting))

    @property
    def by_statistic(self) -> dict[str, CellTest]:
        """For each grouping: the test that is surest of a misfit, or else that with the most bands."""
        chosen: dict[str, CellTest] = {}
        for test in (*self.rejecting, *self.tests):
            chosen.setdefault(test.grouping.statistic, test)
        return chosen

    def cells(self) -> pd.DataFrame:
        """A row for each cell of the tests in `by_statistic`, with counts that are of all the data."""
        tables = []
        for statistic, test in self.by_statistic.items():
            groups, bands = np.indices(test.seen.shape).reshape(2, -1)
            ends = np.concatenate([[self.data.truncated_below.min()], test.edges, [np.inf]])
            columns = {
                "statistic": statistic,
                "group": np.array(test.grouping.labels)[groups],
                "lower": ends[bands],
                "upper": ends[bands + 1],
                "seen": test.seen.ravel() / self.share,
                "expected": test.expected.ravel() / self.share,
                "residual": test.residuals.ravel(),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @property
    def detectable(self) -> float:
        """The factor by which a wide cell's hazard must be wrong, to be noticed four times in five.

        It is infinite where nothing could be tested.
        """
        factors = [np.inf]
        for test in self.informative:
            freedom = test.degrees_of_freedom
            noncentrality = chndtrinc(chdtri(freedom, LEVEL / len(self.informative)), freedom, 1 - _POWER)
            if test.edges.size:
                factors.append(np.exp(np.sqrt(noncentrality * test.seen.size / self.failures)))
        return float(min(factors))


def _tests(cells: CellCounts, shares: Array, failures: float) -> Iterator[CellTest]:
    """Narrow bands show a sharp misfit, and wide ones a gradual one. One band compares the groups' totals.

    `shares` are the failures before each edge.
    """
    groups, every = len(cells.grouping.labels), np.arange(shares.size)
    wide = np.unique(np.interp(_WIDE_BANDS, shares, every).round().astype(int)) if every.size else every
    affordable = [
        kept for kept in (every, wide, every[:0]) if failures >= FEWEST_IN_A_CELL * groups * (kept.size + 1)
    ]
    for kept in {kept.size: kept for kept in affordable}.values():
        # One cell for all the rows is a test only where there can be no other.
        if kept.size or groups > 1 or not every.size:
            yield cells.merged(kept).test()


@quietly
def goodness_of_fit(data: Data, name: str, law: Law, weights: Array, by_risk: bool) -> GoodnessOfFit:
    """`law` holds the draws of the fit, which have these `weights`. For `by_risk`, see `groupings`."""
    sample = thinned(rows_of(data), law.take(np.array([weights.argmax()])))
    failures = float(sample.units[has_failed(sample.rows)].sum())
    edges, shares = band_edges(sample)
    size = sample.units.size
    alike = alike_rows(sample.rows, law)
    affordable = _MOST_VALUES // (size + alike[0].size * edges.size)
    most = _MOST_DRAWS_WITH_GROUPS if law.structure.varies_by_row else _MOST_DRAWS
    draws = few_draws(law, weights, int(np.clip(affordable, _FEWEST_DRAWS, most)))
    exposure = Exposure(sample.rows, draws.law, edges, alike)
    tests: list[CellTest] = []
    for grouping in (all_together(size), *groupings(draws.law, sample, by_risk)):
        cells = CellCounts.of(exposure, draws, sample.units, grouping)
        tests += list(_tests(cells, shares, failures)) or [cells.untested()]
    return GoodnessOfFit(data, name, tests, failures, sample.share, sample.is_sampled)


def deciding(candidates: Iterable[tuple[float, GoodnessOfFit]]) -> GoodnessOfFit:
    """The heaviest of an average's candidates on the side that prevails: rejected, or not.

    They come heaviest first, each with its weight, and no more are taken than are needed.
    """
    first: dict[bool, GoodnessOfFit] = {}
    weights = {True: 0.0, False: 0.0}
    for weight, found in candidates:
        is_rejected = bool(found.rejecting)
        first.setdefault(is_rejected, found)
        weights[is_rejected] += weight
        if weights[True] > _MOST_REJECTED or weights[False] >= 1 - _MOST_REJECTED:
            break
    return first[is_rejected]
