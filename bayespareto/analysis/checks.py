"""Whether data drawn from the model look like the data in hand."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.data import Data
from ..data.replicate import replicator
from ..display import Shown, Table
from ..errors import InputError, check_whole, choose, listing
from ..families.distribution import Distribution
from ..inference.posterior import Posterior
from ..inference.weights import resample
from ..progress import progress

_MOST_UNITS = 20_000
_LEVELS = {"smallest": 0, "10%": 0.1, "median": 0.5, "90%": 0.9, "largest": 1}


def _statistics(data: Data, kinds: Sequence[str]) -> list[float]:
    values = np.quantile(np.repeat(data._recorded, data.count), list(_LEVELS.values()), method="inverted_cdf")
    return [*values, *(data.kinds.get(kind, 0) for kind in kinds)]


class PredictiveCheck(Shown):
    """The data beside replicates of them. See `predictive_check`."""

    def __init__(self, data: Data, replicates: Sequence[Data], heading: str, notes: Sequence[str]) -> None:
        self._data, self._replicates, self._heading, self._notes = (
            data,
            tuple(replicates),
            heading,
            tuple(notes),
        )
        self._kinds = [kind for kind in data.kinds if kind != "exact"]
        self._statistics = np.array([_statistics(each, self._kinds) for each in (data, *replicates)])

    @property
    def replicates(self) -> tuple[Data, ...]:
        """The simulated data sets, each censored and truncated as the data were."""
        return self._replicates

    @property
    def table(self) -> Table:
        """A row for each statistic of the recorded values, and for the number of censored units.

        `lower` and `upper` hold 95% of the replicates. `p` is the share of them above the data's own, with
        ties counting half: near 0 or 1, the model misses that feature.
        """
        own, others = self._statistics[0], self._statistics[1:]
        lower, median, upper = np.quantile(others, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
        p = ((others > own) + (others == own) / 2).mean(axis=0)
        columns = {"observed": own, "median": median, "lower": lower, "upper": upper, "p": p}
        return Table(columns, index=[*_LEVELS, *self._kinds]).described(p=3)

    @property
    def missed(self) -> list[str]:
        """The statistics in which the data lie beyond 99% of the replicates, on either side."""
        p = self.table["p"]
        return list(p.index[(p - 0.5).abs() > 0.49])

    def summary(self) -> Table:
        """`table`, with the statistics that the model misses named beneath it."""
        table, missed = self.table, self.missed
        verdict = (
            f"The replicates miss the data in: {listing(missed)}."
            if missed
            else "The data look like the replicates."
        )
        return table.described([self._heading], [verdict, *self._notes], p=3)


def _laws(post: Posterior, source: str, size: int, rng: np.random.Generator) -> Iterator[Distribution]:
    likelihood = post._target.likelihood
    for _ in range(50):
        if source == "prior":
            values = post._target.prior.draw(rng, size)
            values |= {name: rng.standard_normal(size) for name in likelihood.offsets}
        else:
            chosen = resample(post._weights, size, rng)
            values = {name: column[chosen] for name, column in post._sample.values.items()}
        for point in zip(*values.values()):
            yield Distribution(likelihood.family, likelihood.ordered(dict(zip(values, point))))


def predictive_check(
    post: Posterior, source: str = "posterior", *, replicates: int = 400, seed: int | None = None
) -> PredictiveCheck:
    """Simulate the whole test again, with its censoring and truncation, and set the data against that.

    Parameters
    ----------
    post
        The result of `fit`.
    source
        Where each replicate's parameters come from: "posterior" or "prior".
    replicates
        How many data sets to simulate.
    seed
        It defaults to one that follows from the posterior's own.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> check = bp.predictive_check(post)
    >>> check.replicates[0].n, float(check.table.loc["right-censored", "observed"])
    (70, 58.0)
    """
    if not isinstance(post, Posterior):
        raise InputError("predictive_check takes the result of bp.fit first.")
    source, size = (
        choose("source", source, ("posterior", "prior")),
        check_whole(replicates, "replicates", 1, 100_000),
    )
    data = post.data if post.data.n <= _MOST_UNITS else post.data._units(_MOST_UNITS)
    rng, draw, drawn, refused = post._rng(seed), replicator(data, post._law._family), list[Data](), 0
    with progress("Simulating") as advance:
        for law in _laws(post, source, size, rng):
            try:
                drawn.append(draw(law, rng))
            except InputError:
                refused += 1
            advance(len(drawn) / size)
            if len(drawn) == size:
                break
        else:
            raise InputError(
                "Almost no draw of the prior puts any probability in the truncation windows. Move the prior."
            )
    notes = [f"The check is on a random {data.n:,} of the {post.data.n:,} units."] * (data is not post.data)
    notes += [f"{refused} draws put no probability in a truncation window, and were replaced."] * bool(
        refused
    )
    heading = (
        f"{source.capitalize()} predictive check of {post.family} for {data.name}, on {size:,} replicates"
    )
    return PredictiveCheck(data, drawn, heading, notes)
