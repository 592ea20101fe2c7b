"""Whether data drawn from the model look like the data in hand."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ..checking.goodness import GoodnessOfFit
from ..checking.words import agreement_in_words, misfit_in_words
from ..data.data import Data, as_units, rows_of, source_of
from ..data.designs import Design
from ..data.replicate import replicator
from ..display import Shown, Table
from ..errors import InputError, check_whole, choose, listing
from ..fitting.model import Fit
from ..laws.law import Law
from ..posterior.posterior import Posterior, fit_of, population_of
from ..progress import progress
from ..samplers.weights import resample

_MOST_UNITS = 20_000
_MOST_ROUNDS = 50
_LEVELS = {"smallest": 0, "10%": 0.1, "median": 0.5, "90%": 0.9, "largest": 1}


def _statistics(data: Data, kinds: Sequence[str]) -> list[float]:
    values = np.quantile(
        np.repeat(rows_of(data).recorded, data.count), list(_LEVELS.values()), method="inverted_cdf"
    )
    return [*values, *(data.kinds.get(kind, 0) for kind in kinds)]


class PredictiveCheck(Shown):
    """The data beside replicates of them. See `predictive_check`."""

    def __init__(
        self,
        data: Data,
        replicates: Sequence[Data],
        heading: str,
        notes: Sequence[str],
        goodness: GoodnessOfFit | None,
    ) -> None:
        self._replicates = tuple(replicates)
        self._heading = heading
        self._notes = tuple(notes)
        self._goodness = goodness
        self._kinds = [kind for kind in data.kinds if kind != "exact"]
        self._statistics = np.array([_statistics(each, self._kinds) for each in (data, *replicates)])

    @property
    def replicates(self) -> tuple[Data, ...]:
        """The simulated data sets, each censored and truncated as the data were."""
        return self._replicates

    def _of_replicates(self) -> pd.DataFrame:
        observed = self._statistics[0]
        others = self._statistics[1:]
        lower, median, upper = np.quantile(others, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
        p = ((others > observed) + (others == observed) / 2).mean(axis=0)
        columns = {"observed": observed, "median": median, "lower": lower, "upper": upper, "p": p}
        return pd.DataFrame(columns, index=[*_LEVELS, *self._kinds])

    @property
    def table(self) -> Table:
        """A row for each statistic of the recorded values, and for the number of censored units.

        `lower` and `upper` hold 95% of the replicates. `p` is the share of them above the data's own, with
        ties counting half: near 0 or 1, the model misses that feature.

        The rows that start "failures by" hold the chi-square statistic of the failures seen against
        those expected, beside its own distribution. There only a small `p` counts against the model.
        """
        table = self._of_replicates()
        for name, test in self._goodness.by_statistic.items() if self._goodness else ():
            if test.degrees_of_freedom:
                table.loc[name] = [
                    test.statistic,
                    *chdtri(test.degrees_of_freedom, [0.5, 0.975, 0.025]),
                    test.p,
                ]
        return Table(table).described(p=3)

    @property
    def cells(self) -> Table:
        """The failures `seen` and `expected` in each band of age, `lower` to `upper`, and each `group`.

        `residual` is the deviance residual, which is about standard normal where the fit is sound.
        """
        if self._goodness is None:
            raise InputError('A check of the prior has no expected failures. Use source="posterior".')
        return Table(self._goodness.cells()).described(seen=1, expected=1, residual=1)

    @property
    def missed(self) -> list[str]:
        """The statistics in which the data lie beyond 99% of the replicates, on either side.

        Where the fit warned `poor-fit`, it has "failures by age" or "failures by group (NAME)" too.
        """
        p = self._of_replicates()["p"]
        return [*p.index[(p - 0.5).abs() > 0.49], *(self._goodness.missed if self._goodness else ())]

    def summary(self) -> Table:
        """`table`, with the statistics that the model misses named beneath it."""
        missed = self.missed
        found = self._goodness
        notes = [
            f"The replicates miss the data in: {listing(missed)}."
            if missed
            else "The data look like the replicates."
        ]
        if found and found.cause:
            notes.append(f"Each cause's failures were checked apart, and {found.cause} fits least well.")
        if found and found.rejecting:
            notes.append(f"The fit is poor: {misfit_in_words(found)}.")
        elif found and not missed:
            notes.append(agreement_in_words(found))
        return self.table.described([self._heading], [*notes, *self._notes], p=3)


def _laws(fit: Fit, source: str, size: int, rng: np.random.Generator) -> Iterator[Law]:
    """One distribution after another: those wanted, and spares for any that can draw no replicate."""
    for _ in range(_MOST_ROUNDS):
        if source == "prior":
            values = fit.model.prior.draw(rng, size)
            for grouping in fit.law.structure.groupings:
                values |= {name: rng.standard_normal(size) for name in grouping.standardized_effects}
            laws = fit.model.law(values)
        else:
            laws = fit.law.take(resample(fit.weights, size, rng))
        yield from map(laws.take, range(size))


def _replicates(
    data: Data, fit: Fit, source: str, size: int, design: object, rng: np.random.Generator
) -> tuple[list[Data], int]:
    """The replicates, and the number of draws that were passed over."""
    draw = replicator(data, fit.law.family, design)
    replicates: list[Data] = []
    refused = 0
    with progress("Simulating") as advance:
        for law in _laws(fit, source, size, rng):
            try:
                replicates.append(draw(law, rng))
            except InputError:
                refused += 1
            advance(len(replicates) / size)
            if len(replicates) == size:
                return replicates, refused
    raise InputError(
        "Almost no draw of the prior puts any probability in the truncation windows. Move the prior."
    )


def goodness_of(check: PredictiveCheck) -> GoodnessOfFit | None:
    return check._goodness


def notes_of_check(check: PredictiveCheck) -> tuple[str, ...]:
    """How a check fell short of repeating the whole test."""
    return check._notes


def predictive_check(
    post: Posterior,
    source: str = "posterior",
    *,
    replicates: int = 400,
    seed: int | None = None,
    design: Design | None = None,
) -> PredictiveCheck:
    """Simulate the whole test again, with its censoring and truncation, and set the data against that.

    A check of the posterior also compares the failures seen with those expected, by age and by group.

    Parameters
    ----------
    post
        Any posterior with rows. After `truncate`, only the rows inside the window are checked.
    source
        Where each replicate's parameters come from: "posterior" or "prior".
    replicates
        How many data sets to simulate.
    seed
        It defaults to one that follows from the posterior's.
    design
        How the test was run, where its rows do not show that: a `Hybrid`, or a `Progressive` with a time.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> check = bp.predictive_check(post)
    >>> check.replicates[0].n, float(check.table.loc["right-censored", "observed"])
    (70, 58.0)
    """
    if not isinstance(post, Posterior):
        raise InputError("predictive_check takes the result of bp.fit first.")
    source = choose("source", source, ("posterior", "prior"))
    size = check_whole(replicates, "replicates", 1, 100_000)
    fit = fit_of(post)
    population = population_of(post)
    data = inside = population.rows_inside(post.data)
    is_narrowed = inside is not post.data
    if is_narrowed and design is not None:
        raise InputError("A design is that of the whole test. Leave it out, or check before truncate.")
    notes = (
        [f"The check is on the {inside.n:,} units with values {population.window}."] if is_narrowed else []
    )
    if population.covariates:
        notes.append("The check takes each unit at its own covariate values.")
    if inside.n > _MOST_UNITS and not (design or source_of(data).design):
        data = as_units(inside, _MOST_UNITS)
        notes.append(f"The check is on a random {data.n:,} of the {inside.n:,} units.")
    drawn, refused = _replicates(data, fit, source, size, design, fit.rng(seed))
    if refused:
        notes.append(f"{refused} draws put no probability in a truncation window, and were replaced.")
    heading = (
        f"{source.capitalize()} predictive check of {post.family} for {data.name}, on {size:,} replicates"
    )
    goodness = None
    if source == "posterior":
        goodness = fit.model.goodness(fit, population) if is_narrowed else fit.goodness
    return PredictiveCheck(data, drawn, heading, notes, goodness)
