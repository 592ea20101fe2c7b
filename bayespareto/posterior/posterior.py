"""The result of a fit."""

import os
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..arguments import as_code, numbers
from ..averaging.zeros import with_zeros
from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..display import Shown, Table
from ..errors import InputError, choose, listing, unknown
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.covariate_values import (
    At,
    CovariateValues,
    covariate_values_of,
    describe,
    single_covariate_values,
)
from ..laws.law import Law
from ..laws.structure import by_name
from ..laws.years.yearly import Yearly
from ..notices import Notice, texts
from ..numerics.array import quietly
from ..papers.al_zahrani_removals import chances
from ..priors.marginal import OPEN, Marginal
from ..priors.parse import as_factor
from ..samplers.diagnostics import Diagnostics
from . import prediction
from .draws import Draws, Origin, Prediction, notices_of_mean
from .forecast import forecast
from .quantities import PosteriorQuantities
from .years import RateArguments, year_of

_SUMMARY_LEVELS = (0.1, 0.5, 0.99)
_BARELY_NARROWED = 0.6
"""A posterior that keeps this share of its prior's width owes over a third of its precision to that prior."""
_PRESSING = 0.05
"""A median within this share of a bounded prior's top would move if the bound did."""


class Posterior(Shown, PosteriorQuantities):
    """The posterior of a family's parameters, with the record of how it was obtained. See `fit` and
    `from_pymc`.

    ``post["alpha"]`` gives a parameter's `Draws`, and every quantity of a `Distribution`, such as
    ``post.quantile(0.1)``, gives that quantity's. They describe the distribution before truncation; for
    what is seen inside a window, ask ``post.truncate(lower, upper)``.
    """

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
        return by_name(self._fit.law.family, fixed) if self._fit.has_law else fixed

    @property
    def priors(self) -> dict[str, str]:
        """The prior of each free parameter, defaults included, as text that `fit` accepts."""
        priors = self._fit.model.prior.texts()
        return by_name(self._fit.law.family, priors) if self._fit.has_law else priors

    @property
    def formula(self) -> dict[str, str] | None:
        """The formula of each parameter that has one."""
        return dict(self._fit.law.structure.formulas) or None if self._fit.has_law else None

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
        """The log of the marginal likelihood; None under an improper prior, or with random effects.

        Where a model of the user's own has none, it is an error that says why.
        """
        return self._fit.model.evidence(self._fit)

    @property
    def diagnostics(self) -> Diagnostics:
        """How well the posterior was sampled."""
        return self._fit.sample.diagnostics

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the fit and of its data, and the notes on it, each with its code."""
        return self._fit.notices

    def _without_range_warnings(self) -> Self:
        quiet = type(self)(self._fit, replace(self._population, observed=None, end_of_data=np.inf))
        if "_law" in vars(self):
            vars(quiet)["_law"] = self._law
        return quiet

    def _parts(self) -> dict[str, "Posterior"]:
        """The posteriors that were fitted to give it: that of each cause, or else itself, under no name."""
        return {"": self}

    def _causes(self) -> tuple[str, ...]:
        return ()

    def _models(self) -> Table | None:
        """The table of the candidates that it averages over, if there are any."""
        return None

    def __getitem__(self, name: str) -> Draws:
        try:
            return self._draws(self._fit.named[name], self._fit.model.labels(name))
        except KeyError:
            names = [*(self._fit.variables or (*self.parameters, *self.fixed)), *self._fit.reported]
            raise unknown(f"{self.family} parameter", name, names[:60]) from None

    @quietly
    def _is_barely_narrowed(self, name: str) -> bool:
        """By the width of the middle half, on a log scale for a positive parameter."""
        prior = self._fit.model.prior
        factor = prior.marginals[name]
        if factor.reparameterization or factor.joint:
            scores = self._draws(prior.scores(self._fit.sample.values)[name], [name])
            after, before = np.ptp(scores.interval(0.5)), 2 * ndtri(0.75)
        else:
            quartiles = np.array([self[name].quantile([0.25, 0.75]), factor.quantile([0.25, 0.75])])
            after, before = np.diff(np.log(quartiles) if factor.support[0] >= 0 else quartiles)[:, 0]
        return bool(after > _BARELY_NARROWED * before)

    def _presses_on_its_prior(self, name: str) -> bool:
        low, high = self._fit.model.bounds[name]
        is_the_priors_bound = high == self._fit.model.prior.bounds.get(name, (low, None))[1]
        is_natural = (
            self._fit.has_law
            and not self._fit.variables
            and high == self._fit.law.family.parameter(name).upper
        )
        return (
            is_the_priors_bound
            and not is_natural
            and (high - self[name].median) < _PRESSING * (high - low) < np.inf
        )

    def _notes(self) -> list[str]:
        notes = [*(f"Warning: {problem}" for problem in self.diagnostics.problems), *self.diagnostics.notes]
        for name in self.parameters:
            notes += texts(notices_of_mean(self[name]))
        for name in filter(self._presses_on_its_prior, self.parameters):
            notes.append(f"The posterior of {name} presses against the top of its prior: widen that.")
        loose = list(filter(self._is_barely_narrowed, self._fit.model.prior.marginals))
        if loose:
            notes.append(
                f"The data do little to narrow the prior of {listing(loose)}: check its sensitivity."
            )
        return notes

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each free parameter, and for a regression's intercepts and random effects.

        Its columns are `mean`, `sd`, `median`, the HPD interval's `hpd_lower` and `hpd_upper`, the mean's
        Monte Carlo error `mcse`, and the effective sample size `ess`. After `truncate`, some quantiles of the
        truncated distribution follow the parameters.
        """
        rows = [self[name].summary(prob) for name in (*self.parameters, *self._fit.reported)]
        if self._population.window:
            rows.append(without_range_warnings(self).quantile(_SUMMARY_LEVELS).summary(prob))
        table = Table(pd.concat(rows))
        log_evidence = self._fit.sample.log_evidence
        evidence = "" if log_evidence is None else f" Log evidence {log_evidence:.2f}."
        notes = [
            f"HPD intervals hold {100 * prob:g}%.{evidence} Seed {self.seed}.",
            f"{self.diagnostics}.",
            *(f"Prior of {name}: {text}" for name, text in self._fit.model.prior.texts(digits=4).items()),
            *(f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()),
            *self._fit.model.notes(self._fit),
            *self._population.sentences(),
            *self._origin.notes,
            *self._notes(),
        ]
        return table.described([f"Posterior of {self.family} for {self._fit.about}"], notes, ess=0)

    def _law_of_running_units(self) -> Law:
        """The units in the data have their own covariates, and were never truncated."""
        if self._population.window:
            raise InputError(
                "The units still running belong to the whole distribution, and not to a truncated one. Ask "
                "this of the posterior before truncate."
            )
        return self._fit.law

    def _end_of_cover(self, until: float | None) -> float | None:
        """A warranty chart that was read with a cover counts no failure after it."""
        cover = source_of(self.data).cover
        return cover if until is None and cover < np.inf else until

    def _warn_if_beyond(self, horizon: float, until: float | None) -> None:
        ages = self.data.lower[still_running(rows_of(self.data), source_of(self.data))]
        self._population.warn_if_beyond("the forecast", min(ages.max() + horizon, until or np.inf))

    def _notes_of_other_causes(self) -> tuple[str, ...]:
        if self._population.cause is None:
            return ()
        return (
            f'These are the failures by "{self._population.cause}", were it the only cause. For those that '
            "will be seen, ask bp.earliest of all the causes.",
        )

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
        """Draws of what has not been seen yet. They include the uncertainty in the parameters.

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
        what = choose("prediction", what, ("new", "remaining", "failures"))
        asked = covariate_values_of(at)
        if asked is not None and what != "new" and age is None:
            raise InputError("The units in the data have their own covariates. Leave at out, or give an age.")

        fit = self._fit
        points = [None if x is None else numbers(x, "age or horizon").tolist() for x in (age, horizon)]
        points += [] if until is None else [until]
        last = self._end_of_cover(until) if what == "failures" and horizon is not None else until

        def of_unit(covariates: CovariateValues | None, number: int) -> Draws:
            law = (
                self._at(covariates)._law
                if what == "new" or age is not None
                else self._law_of_running_units()
            )
            place = describe(dict(sorted((covariates or {}).items())))
            rng = fit.rng(seed, fit.token, what, points, place, number)
            values, labels = prediction.predict(law, lambda: self.data, what, age, horizon, last, rng)
            origin = Origin(fit.token, self._notes_of_other_causes() if what == "failures" else ())
            observed = self._population.observed
            if what == "new":
                values = with_zeros(values, self._population.zero_limit)
            if what == "new" and observed:
                observed.check("a new value", (), law, fit.weights)
                origin = Origin(fit.token, (observed.scope(law, fit.weights),))
            if what == "failures":
                self._warn_if_beyond(np.inf if horizon is None else numbers(horizon, "horizon").max(), last)
            else:
                self._population.warn_if_beyond("the prediction", np.inf)
            return Prediction(values, fit.weights, labels, fit.sample.chains, origin)

        if not isinstance(asked, list):
            return of_unit(asked, 0)
        return self._stacked([of_unit(covariates, i) for i, covariates in enumerate(asked, 1)], asked)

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

        `expected` is their mean, and `lower` and `upper` are the ends of a prediction interval, which covers
        both the uncertainty in the fit and the randomness of which units fail. The columns that start with
        `total_` are the same from now to that period's end.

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
        until = self._end_of_cover(until)
        law = self._law_of_running_units()
        table = forecast(law, self._fit.weights, self.data, periods, step, until, prob, rng)
        self._warn_if_beyond(periods * step, until)
        table.notes += self._notes_of_other_causes()
        table.notes += texts(notice for notice in self.notices if notice.severity != "note")
        return table

    def yearly(
        self,
        counts: ArrayLike | None = None,
        *,
        years: float | None = None,
        rate: float | None = None,
        variance: float | None = None,
        exposure: ArrayLike | None = None,
        next_exposure: float | None = None,
        count_model: str | None = None,
        at: At = None,
        seed: int | None = None,
    ) -> Yearly[Draws]:
        """A year of such events: their rate, their return levels and their total.

        The events are those that the data stand for: over the data's common threshold, if they have one, and
        over the lowest where each year or group has its own. Give one of `counts`, `years` and `rate`; or
        none, where the data have a `period`.

        Parameters
        ----------
        counts
            The number of events in each past year, over that year's threshold: in order, zeros included.
        years
            The time in which the data's events came.
        rate, variance
            A known mean of the number in a year; and its variance, for a negative binomial count.
        exposure, next_exposure
            The size of each past year, such as its policies; and that of the year asked about. That is 1
            by default, and must be given where the others are far from 1.
        count_model
            "poisson" or "negative_binomial". By default it is the latter where the counts are overdispersed.
        at
            In a regression: the covariate values of the events. The rows at those levels of the factors
            are counted. Without it, the events are those of all the rows, each at its own covariate values.
        seed
            Of the rate's draws. It defaults to one that follows from the posterior.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("rain").above(30), "gpd", seed=1)
        >>> round(post.yearly(years=48).return_level(100).median, -1)
        110.0
        """
        at = single_covariate_values(at)
        population = self._population if at is None else self._at(at)._population
        call = as_code(
            "yearly", counts=counts, years=years, rate=rate, variance=variance, exposure=exposure,
            next_exposure=next_exposure, count_model=count_model, at=at, seed=seed,
        )  # fmt: skip
        given = RateArguments(counts, years, rate, variance, exposure, next_exposure, count_model)
        return year_of(
            self._fit, population, population.covariates or at or {}, given, seed, code_of(self) + call
        )

    def removal_probability(self, prior: object = "Beta(alpha=1, beta=1)") -> Draws:
        """The posterior of the probability of removal, in a progressive test with binomial removals.

        The removals are independent of the lifetimes, so under a Beta `prior` it is a beta distribution.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("fluid_progressive"), "lomax", seed=1)
        >>> round(post.removal_probability().mean, 1)
        0.1
        """
        factor = as_factor(prior, "The prior of the removal probability")
        seen = chances(self.data)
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

        return container(all_groups(self._fit, self._population))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `bayespareto.load` and ArviZ can open.

        A file already at the path is replaced only once the new one is whole.
        """
        from ..exchange.storage import write

        write(self._fit, self._population, path)


_AnyPosterior = TypeVar("_AnyPosterior", bound=Posterior)


def fit_of(post: Posterior) -> Fit:
    return post._fit


def population_of(post: Posterior) -> Population:
    return post._population


def law_of_population(post: Posterior) -> Law:
    """The distribution that its quantities describe. That of the data's rows is the fit's."""
    return post._law


def parts_of(post: Posterior) -> dict[str, Posterior]:
    return post._parts()


def causes_of(post: Posterior) -> tuple[str, ...]:
    return post._causes()


def models_of(post: Posterior) -> Table | None:
    return post._models()


def code_of(post: Posterior, data: str = "data") -> str:
    """The code that makes it again."""
    code = post._fit.code(data)
    population = post._population
    if population.covariates and not population.window:  # only a system is made at covariate values alone
        return f"{code.removesuffix(')')}, at={population.covariates!r})"
    return code + population.code()


def refitted(post: _AnyPosterior, fit: Fit) -> _AnyPosterior:
    """The same units, under another fit of the same kind."""
    return type(post)(fit, post._population)


def without_range_warnings(post: _AnyPosterior) -> _AnyPosterior:
    """The same draws with no warnings of truncation or extrapolation, for a caller that gives its own."""
    return post._without_range_warnings()
