"""The result of a fit."""

import functools
import os
import zlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..data.data import Data
from ..display import Shown, Table
from ..errors import InputError, check_seed, choose, listing, unknown
from ..estimators.maximum import maximize
from ..estimators.recipe import Recipe
from ..estimators.removals import chances
from ..estimators.result import Estimate
from ..families.distribution import Distribution
from ..families.quantities import numbers
from ..families.regressed import Regressed, by_name
from ..families.settings import Setting, describe, settings_of
from ..numerics.array import Array, quietly
from ..priors.marginal import OPEN, Marginal
from ..priors.parse import as_factor
from . import prediction
from .diagnostics import Diagnostics
from .draws import Draws, Origin, Prediction
from .engines import Sample
from .laws import LawDraws
from .target import Target


class Posterior(Shown, LawDraws):
    """The posterior of a family's parameters, with the record of how it was obtained. See `fit`.

    ``post["alpha"]`` gives a parameter's `Draws`, and every quantity of a `Distribution`, such as
    ``post.quantile(0.1)``, gives that quantity's. They describe the law before truncation; for what is seen
    inside a window, ask ``post.truncate(lower, upper)``.
    """

    def __init__(self, target: Target, sample: Sample, seed: int, settings: dict[str, Any]) -> None:
        likelihood = target.likelihood
        values = (np.broadcast_to(value, sample.weights.shape) for value in likelihood.ordered(sample.values))
        law = Distribution(likelihood.family, tuple(values))
        token = zlib.crc32(sample.values[likelihood.free[0]][:16].tobytes())
        super().__init__(law, sample.weights, sample.chains, token, likelihood.data._common_window)
        self._target, self._sample, self._seed, self._settings = target, sample, seed, settings

    @property
    def data(self) -> Data:
        """The data that were fitted."""
        return self._target.likelihood.data

    @property
    def family(self) -> str:
        """The family's name."""
        return self._law.family

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return self._target.likelihood.free

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held at a value."""
        return dict(self._target.likelihood.fixed)

    @property
    def priors(self) -> dict[str, str]:
        """The prior of each free parameter, defaults included, as text that `fit` accepts."""
        return by_name(self._law._family, self._target.prior.texts())

    @property
    def engine(self) -> str:
        """The engine whose draws these are: "importance" or "nuts"."""
        return self._sample.engine

    @property
    def seed(self) -> int:
        """The seed that repeats this result."""
        return self._seed

    @property
    def log_evidence(self) -> float | None:
        """The log of the marginal likelihood; None under an improper prior, or with group effects."""
        return self._sample.log_evidence

    @property
    def diagnostics(self) -> Diagnostics:
        """How well the posterior was sampled."""
        return self._sample.diagnostics

    def __getitem__(self, name: str) -> Draws:
        values = by_name(self._law._family, self._law.params | self._reported)
        try:
            return self._draws(values[name], [name])
        except KeyError:
            raise unknown(f"{self.family} parameter", name, list(values)[:60]) from None

    @property
    def formula(self) -> dict[str, str] | None:
        """The formula of each parameter that has one."""
        return self._target.likelihood.formula

    @functools.cached_property
    def _reported(self) -> dict[str, Array]:
        """A regression's intercepts and group effects."""
        family = self._law._family
        return family.reported(self._law.params) if isinstance(family, Regressed) else {}

    @functools.cached_property
    def _loglik(self) -> Array:
        return self._target.likelihood(self._sample.values)

    @functools.cached_property
    def _mle(self) -> Estimate | None:
        """The maximum likelihood estimate of the same model, if there is one."""
        likelihood = self._target.likelihood
        if likelihood.offsets:
            return None
        try:
            return Estimate(
                Recipe(likelihood.family, "mle", self.fixed, level=likelihood.level),
                self.data,
                maximize(likelihood),
            )
        except InputError:
            return None

    @quietly
    def _barely_narrowed(self) -> list[str]:
        """The parameters whose middle half, on a log scale, is over 60% as wide as under the prior."""
        prior, names = self._target.prior, []
        for name, factor in prior.marginals.items():
            if factor.anchor or factor.joint:
                after = np.ptp(self._draws(prior.scores(self._sample.values)[name], [name]).interval(0.5))
                before = 2 * ndtri(0.75)
            else:
                quartiles = np.array([self[name].quantile([0.25, 0.75]), factor.quantile([0.25, 0.75])])
                after, before = np.diff(np.log(quartiles) if factor.support[0] >= 0 else quartiles)[:, 0]
            if after > 0.6 * before:
                names.append(name)
        return names

    def _remarks(self) -> list[str]:
        remarks = [*(f"Warning: {problem}" for problem in self.diagnostics.problems), *self.diagnostics.notes]
        remarks += [doubt for name in self.parameters for doubt in self[name]._doubts()]
        for name, axis in zip(self.parameters, self._target.space.axes):
            if axis.kind == "between" and self[name].median > axis.high - 0.05 * (axis.high - axis.low):
                remarks.append(f"The posterior of {name} presses against the top of its prior: widen that.")
        if loose := self._barely_narrowed():
            remarks.append(
                f"The data do little to narrow the prior of {listing(loose)}: check its sensitivity."
            )
        return remarks

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each free parameter, and for a regression's intercepts and group effects.

        Its columns are `mean`, `sd`, `median`, the HPD interval's `hpd_lower` and `hpd_upper`, the mean's
        Monte Carlo error `mcse`, and the effective sample size `ess`.
        """
        table = Table(pd.concat([self[name].summary(prob) for name in (*self.parameters, *self._reported)]))
        evidence = "" if self.log_evidence is None else f" Log evidence {self.log_evidence:.2f}."
        notes = [
            f"HPD intervals hold {100 * prob:g}%.{evidence} Seed {self.seed}.",
            f"{self.diagnostics}.",
            *(f"Prior of {name}: {text}" for name, text in self._target.prior.texts(digits=4).items()),
            *(f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()),
            *(self._law._family.notes() if isinstance(self._law._family, Regressed) else ()),
            *self._origin.notes,
            *self._remarks(),
        ]
        return table.described(
            [f"Posterior of {self.family} for {self.data.name}: {self.data._described()}"], notes, ess=0
        )

    def predict(
        self,
        what: str = "new",
        *,
        age: ArrayLike | None = None,
        horizon: ArrayLike | None = None,
        at: Any = None,
        seed: int | None = None,
    ) -> Draws:
        """Draws of what has not been seen yet. They hold chance as well as doubt about the parameters.

        Parameters
        ----------
        what
            "new" for the value of a new unit. "remaining" for the life left to a unit of each
            right-censored or withdrawn row. "failures" for the number of those units that will fail.
        age
            With "remaining": the ages of other units, in place of those in the data.
        horizon
            With "failures": how much longer each unit runs. An array gives a growing count.
        at
            In a regression: the covariates of a new unit, or of the units of some `age`; or several such.
        seed
            It defaults to the posterior's own. The same call gives the same draws, and calls that differ in
            any argument are independent given the parameters.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
        >>> post.predict("remaining").values.shape[1]  # the fans still running
        58
        >>> post.predict("failures", horizon=2000).median
        3.0
        """
        what, settings = choose("prediction", what, ("new", "remaining", "failures")), settings_of(at)
        if settings is not None and what != "new" and age is None:
            raise InputError("The units in the data have their own covariates. Leave at out, or give an age.")

        def of_unit(setting: Setting | None, number: int) -> Draws:
            own = self._at(setting) if what == "new" or age is not None else self
            asked = [None if x is None else numbers(x, "age or horizon").tolist() for x in (age, horizon)]
            rng = self._rng(
                seed, self._token, what, asked, describe(dict(sorted((setting or {}).items()))), number
            )
            values, labels = prediction.predict(own._law, self.data, what, age, horizon, rng)
            if what == "new" and self._window:
                self._window.check("a new value", (), own._law, self._weights)
            origin = own._origin if what == "new" else Origin(self._token)
            return Prediction(values, self._weights, labels, self._chains, origin)

        if not isinstance(settings, list):
            return of_unit(settings, 0)
        return self._stacked([of_unit(setting, i) for i, setting in enumerate(settings, 1)], settings)

    def removal_probability(self, prior: Any = "Beta(alpha=1, beta=1)") -> Draws:
        """The posterior of the probability of removal, in a progressive test with binomial removals.

        The removals are independent of the lifetimes, so under a Beta `prior` it is a beta law.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("fluid_progressive"), "lomax", seed=1)
        >>> round(post.removal_probability().mean, 1)
        0.1
        """
        factor, seen = as_factor(prior, "The prior of the removal probability"), chances(self.data)
        if not (isinstance(factor, Marginal) and factor.law == "Beta" and factor.window == OPEN):
            raise InputError(
                'The prior of the removal probability must be a Beta, such as "Beta(alpha=1, beta=1)".'
            )
        shapes = factor.hyper["alpha"] + seen.removed, factor.hyper["beta"] + seen.kept
        return self._draws(
            self._rng(None, "removal").beta(*shapes, self._weights.size), ["removal probability"]
        )

    def _rng(self, seed: int | None = None, *purpose: object) -> np.random.Generator:
        """A stream apart from the one that made the draws, and from that of any other purpose."""
        key = [zlib.crc32(repr(purpose).encode())] if purpose else []
        return np.random.default_rng([self.seed if seed is None else check_seed(seed), 1, *key])

    def to_arviz(self) -> Any:
        """The posterior in the installed ArviZ's own container, with the log-likelihood of every unit.

        Weighted draws are resampled into four chains, of no more draws than their effective number, so that
        ArviZ's estimates of error stay honest. `posterior_predictive` holds replicates of the recorded
        values, censored as the data were.
        """
        from .arviz_versions import container
        from .groups import all_groups

        return container(all_groups(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `bayespareto.load` and ArviZ can open.

        A file already at the path is replaced only once the new one is whole.
        """
        from .storage import save

        save(self, path)
