"""The result of a fit."""

import os
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..arguments import numbers
from ..data.data import Data, rows_of
from ..display import Shown, Table
from ..errors import InputError, choose, listing, unknown
from ..estimators.removals import chances
from ..fitting.model import Fit
from ..laws.settings import At, Setting, describe, settings_of
from ..laws.structure import by_name
from ..likelihood.terms import informative
from ..notices import Notice, texts
from ..numerics.array import quietly
from ..priors.marginal import OPEN, Marginal
from ..priors.parse import as_factor
from ..samplers.diagnostics import Diagnostics
from . import prediction
from .draws import Draws, Origin, Prediction, doubts_of_mean
from .forecast import forecast
from .law_draws import LawDraws

_BARELY_NARROWED = 0.6
"""A posterior that keeps this share of its prior's width owes over a third of its precision to that prior."""
_PRESSING = 0.05
"""A median within this share of a bounded prior's top would move if the bound did."""


class Posterior(Shown, LawDraws):
    """The posterior of a family's parameters, with the record of how it was obtained. See `fit` and
    `from_pymc`.

    ``post["alpha"]`` gives a parameter's `Draws`, and every quantity of a `Distribution`, such as
    ``post.quantile(0.1)``, gives that quantity's. They describe the law before truncation; for what is seen
    inside a window, ask ``post.truncate(lower, upper)``.
    """

    def __init__(self, fit: Fit) -> None:
        is_whole = fit.has_law and fit.has_data
        window = rows_of(informative(fit.model.data)).shared_truncation if is_whole else None
        super().__init__(fit, None, window)
        self._fit = fit

    @property
    def data(self) -> Data:
        """The data that were fitted."""
        return self._fit.model.data

    @property
    def family(self) -> str:
        """The family's name; "PyMC model" for a model of the user's own that has none."""
        return self._fit.name

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return tuple(self._fit.model.bounds)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held at a value."""
        fixed = dict(self._fit.model.prior.fixed)
        return by_name(self._law.family, fixed) if self._fit.has_law else fixed

    @property
    def priors(self) -> dict[str, str]:
        """The prior of each free parameter, defaults included, as text that `fit` accepts."""
        priors = self._fit.model.prior.texts()
        return by_name(self._law.family, priors) if self._fit.has_law else priors

    @property
    def formula(self) -> dict[str, str] | None:
        """The formula of each parameter that has one."""
        return dict(self._law.structure.formulas) or None if self._fit.has_law else None

    @property
    def engine(self) -> str:
        """The engine whose draws these are: "importance", "nuts", or "trace" for the user's own."""
        return self._fit.sample.engine

    @property
    def seed(self) -> int:
        """The seed that repeats this result."""
        return self._fit.seed

    @property
    def log_evidence(self) -> float | None:
        """The log of the marginal likelihood; None under an improper prior, or with group effects.

        Where a model of the user's own has none, it is an error that says why.
        """
        return self._fit.evidence()

    @property
    def diagnostics(self) -> Diagnostics:
        """How well the posterior was sampled."""
        return self._fit.sample.diagnostics

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the fit and of its data, and the notes on it, each with its code."""
        return self._fit.notices

    def __getitem__(self, name: str) -> Draws:
        try:
            return self._draws(self._fit.named[name], self._fit.labels(name))
        except KeyError:
            names = [*(self._fit.variables or self._law.params), *self._fit.reported]
            raise unknown(f"{self.family} parameter", name, names[:60]) from None

    @quietly
    def _is_barely_narrowed(self, name: str) -> bool:
        """By the width of the middle half, on a log scale for a positive parameter."""
        prior = self._fit.model.prior
        factor = prior.marginals[name]
        if factor.anchor or factor.joint:
            scores = self._draws(prior.scores(self._fit.sample.values)[name], [name])
            after, before = np.ptp(scores.interval(0.5)), 2 * ndtri(0.75)
        else:
            quartiles = np.array([self[name].quantile([0.25, 0.75]), factor.quantile([0.25, 0.75])])
            after, before = np.diff(np.log(quartiles) if factor.support[0] >= 0 else quartiles)[:, 0]
        return bool(after > _BARELY_NARROWED * before)

    def _presses_on_its_prior(self, name: str) -> bool:
        low, high = self._fit.model.bounds[name]
        is_the_priors_own = high == self._fit.model.prior.bounds.get(name, (low, None))[1]
        is_natural = (
            self._fit.has_law and not self._fit.variables and high == self._law.family.parameter(name).upper
        )
        return (
            is_the_priors_own
            and not is_natural
            and (high - self[name].median) < _PRESSING * (high - low) < np.inf
        )

    def _remarks(self) -> list[str]:
        remarks = [*(f"Warning: {problem}" for problem in self.diagnostics.problems), *self.diagnostics.notes]
        for name in self.parameters:
            remarks += texts(doubts_of_mean(self[name]))
        for name in filter(self._presses_on_its_prior, self.parameters):
            remarks.append(f"The posterior of {name} presses against the top of its prior: widen that.")
        loose = list(filter(self._is_barely_narrowed, self._fit.model.prior.marginals))
        if loose:
            remarks.append(
                f"The data do little to narrow the prior of {listing(loose)}: check its sensitivity."
            )
        return remarks

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each free parameter, and for a regression's intercepts and group effects.

        Its columns are `mean`, `sd`, `median`, the HPD interval's `hpd_lower` and `hpd_upper`, the mean's
        Monte Carlo error `mcse`, and the effective sample size `ess`.
        """
        table = Table(
            pd.concat([self[name].summary(prob) for name in (*self.parameters, *self._fit.reported)])
        )
        log_evidence = self._fit.sample.log_evidence
        evidence = "" if log_evidence is None else f" Log evidence {log_evidence:.2f}."
        notes = [
            f"HPD intervals hold {100 * prob:g}%.{evidence} Seed {self.seed}.",
            f"{self.diagnostics}.",
            *(f"Prior of {name}: {text}" for name, text in self._fit.model.prior.texts(digits=4).items()),
            *(f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()),
            *self._fit.notes(),
            *self._origin.notes,
            *self._remarks(),
        ]
        return table.described([f"Posterior of {self.family} for {self._fit.about}"], notes, ess=0)

    def predict(
        self,
        what: str = "new",
        *,
        age: ArrayLike | None = None,
        horizon: ArrayLike | None = None,
        at: At = None,
        seed: int | None = None,
        until: float | None = None,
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
        until
            With "failures": count only those up to this age, as a warranty does. It needs no `horizon`.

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

        fit = self._fit
        points = [None if x is None else numbers(x, "age or horizon").tolist() for x in (age, horizon)]
        points += [] if until is None else [until]

        def of_unit(setting: Setting | None, number: int) -> Draws:
            law = self._law.at(setting) if what == "new" or age is not None else self._law
            place = describe(dict(sorted((setting or {}).items())))
            rng = fit.rng(seed, fit.token, what, points, place, number)
            values, labels = prediction.predict(law, lambda: self.data, what, age, horizon, until, rng)
            origin = Origin(fit.token)
            if what == "new" and self._window:
                self._window.check("a new value", (), law, fit.weights)
                origin = Origin(fit.token, (self._window.scope(law, fit.weights),))
            return Prediction(values, fit.weights, labels, fit.sample.chains, origin)

        if not isinstance(settings, list):
            return of_unit(settings, 0)
        return self._stacked([of_unit(setting, i) for i, setting in enumerate(settings, 1)], settings)

    def forecast(
        self,
        periods: int = 12,
        *,
        step: float = 1.0,
        until: float | None = None,
        prob: float = 0.95,
        seed: int | None = None,
    ) -> Table:
        """A table of the failures, or warranty returns, in each coming period among the units still running.

        `expected` is their mean, and `lower` and `upper` are the ends of a prediction interval, which holds
        chance as well as doubt. The columns that start with `total_` are the same from now to that period's
        end.

        Parameters
        ----------
        periods, step
            Their number, and the length of each in the data's units.
        until
            The age at which a unit's cover ends.
        prob, seed
            The probability in each interval, and a seed in place of the posterior's own.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("bearingcage"), "weibull", seed=1)
        >>> post.forecast(3, step=300)["upper"].is_monotonic_increasing
        True
        """
        rng = self._fit.rng(seed, "forecast")
        return forecast(self._law, self._fit.weights, self.data, periods, step, until, prob, rng)

    @property
    def _events(self) -> Data | None:
        return self.data if self._fit.has_data else None

    def removal_probability(self, prior: object = "Beta(alpha=1, beta=1)") -> Draws:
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
        values = self._fit.rng(None, "removal").beta(*shapes, self._fit.weights.size)
        return self._draws(values, ["removal probability"])

    def to_arviz(self) -> Any:
        """The posterior in the installed ArviZ's own container, with the log-likelihood of every unit.

        Weighted draws are resampled into four chains, of no more draws than their effective number, so that
        ArviZ's estimates of error stay honest. `posterior_predictive` holds replicates of the recorded
        values, censored as the data were.
        """
        from ..arviz_versions import container
        from ..exchange.arviz_groups import all_groups

        return container(all_groups(self._fit))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `bayespareto.load` and ArviZ can open.

        A file already at the path is replaced only once the new one is whole.
        """
        from ..exchange.storage import write

        write(self._fit, path)
