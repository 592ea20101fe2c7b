"""The result of a classical estimate."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data, described, rows_of
from ..display import Shown, Table
from ..errors import InputError, check_level, check_seed, check_whole, choose
from ..laws.distribution import Distribution, as_distribution
from ..laws.effects import exported_name
from ..laws.parameters import checked
from ..laws.structure import by_name, spelled, structure_of
from ..likelihood.terms import informative
from ..notices import Notice, texts
from ..numerics.array import Array, Numeric, quietly
from . import information
from .bootstrap import bootstrap
from .em import membership
from .goodness import distances
from .intervals import INTERVALS, Asked, interval_of
from .maximum import Maximum, check_informative
from .no_failures import has_only_a_scale
from .profile import profile_heights
from .recipe import MAXIMIZERS, Recipe
from .runs import Run
from .sampling import as_arviz
from .starts import inner_point


def criteria(loglik: float, k: int, n: int) -> dict[str, float]:
    """The information criteria of a fit of k parameters to n units."""
    aic, correction = 2 * k - 2 * loglik, 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    return {"aic": aic, "aicc": aic + correction, "bic": k * math.log(n) - 2 * loglik}


class Estimate(Shown):
    """A classical estimate, and what kind of answer it is. See `estimate`."""

    def __init__(
        self,
        recipe: Recipe,
        data: Data,
        maximum: Maximum,
        run: Run | None = None,
        notes: Sequence[Notice] = (),
    ) -> None:
        self._recipe, self._data, self._maximum, self._run = recipe, data, maximum, run
        self._structure, self._notices = structure_of(recipe.family), (*notes, *maximum.doubts)

    @property
    def data(self) -> Data:
        """The data that were given."""
        return self._data

    @property
    def family(self) -> str:
        """The family's name."""
        return self._recipe.family.name

    @property
    def method(self) -> str:
        """The method's name."""
        return self._recipe.method

    @property
    def params(self) -> dict[str, float]:
        """Every parameter, fixed ones included. One that runs off toward a limit is 0 or inf.

        A group's effect is its likeliest value, given the other parameters.
        """
        standardized_effects = set(self._maximum.likelihood.standardized_effects)
        every = self._maximum.params | quietly(self._structure.reported)(self._maximum.params)
        return self._by_name(
            {name: float(value) for name, value in every.items() if name not in standardized_effects}
        )

    def _by_name(self, values: Any) -> dict[str, float]:
        return by_name(self._recipe.family, values)

    @quietly
    def _intercepts(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        effects = {name for grouping in self._structure.groupings for name in grouping.effects}
        return {name: own for name, own in self._structure.reported(values).items() if name not in effects}

    def _asked(self, quantity: Asked) -> Asked:
        """An intercept, as the function of the parameters that it is."""
        if not isinstance(quantity, str):
            return quantity
        if quantity in self._intercepts(self._maximum.params):
            return lambda **values: self._intercepts(values)[quantity]
        return spelled(self._recipe.family, quantity)

    @property
    def formula(self) -> dict[str, str] | None:
        """The formula of each parameter that has one."""
        return self._maximum.likelihood.formula

    @property
    def status(self) -> str:
        """ "interior", "boundary" or "limit"; or "not_converged" for an iteration that was stopped."""
        return self._maximum.status

    @property
    def converged(self) -> bool:
        """False for an iteration that was stopped."""
        return self.status != "not_converged"

    @property
    def limit(self) -> str | None:
        """The family that the fit tends to, where the status is "limit" and that family has a name."""
        return self._maximum.limit

    @property
    def limit_params(self) -> dict[str, float] | None:
        """The parameters of the `limit` family."""
        law = self._maximum.law
        return (
            {name: law.params[name] for name in law.family.names if name not in self._recipe.bounds}
            if self.limit
            else None
        )

    @property
    def distribution(self) -> Distribution:
        """The fitted law. At a limit it is the limit, or a member too close to it to tell apart."""
        return as_distribution(self._maximum.law, rows_of(informative(self.data)).shared_truncation)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the fit; at a limit, its supremum."""
        return self._maximum.loglik

    @property
    def n(self) -> int:
        """The units behind `loglik`. Values on a threshold that has no finite density are not among them."""
        return self._maximum.likelihood.data.n

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the estimate should know, warnings included."""
        return (*self._maximum.notes, *texts(self._notices))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the estimate and of its data, and the notes on those data, each with its code."""
        return (*self.data.notices, *self._structure.notices, *self._notices)

    @property
    def _free(self) -> tuple[str, ...]:
        return (*self._maximum.likelihood.free, *self._recipe.bounds)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Every estimated parameter counts, also on a bound or at a limit."""
        return criteria(self.loglik, len(self._free), self._maximum.likelihood.informative.n)["aic"]

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; inf where there are too few units for it."""
        return criteria(self.loglik, len(self._free), self._maximum.likelihood.informative.n)["aicc"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with `n` as the sample size."""
        return criteria(self.loglik, len(self._free), self._maximum.likelihood.informative.n)["bic"]

    @property
    def trace(self) -> Table | None:
        """The parameters and `loglik` at each iteration of EM, a fixed point or an optimizer."""
        return Table(self._run.trace).described(loglik=6) if self._run else None

    @property
    def counts(self) -> dict[str, int] | None:
        """The iterations of `trace`, and the evaluations or plain steps that they took."""
        return (
            {"iterations": len(self._run.trace["loglik"]) - 1, **self._run.evaluations} if self._run else None
        )

    @property
    def membership(self) -> Array | None:
        """After EM: the probability that each row belongs to the mixture's first component, the Lomax."""
        if self.method != "em" or not self._run:
            return None
        return membership(
            self.data, *self._maximum.likelihood.ordered({k: v[-1] for k, v in self._run.trace.items()})
        )

    @property
    def initvals(self) -> dict[str, float]:
        """The free parameters, strictly inside their support, for ``pm.sample(initvals=...)``.

        For an estimate on a bound or at a limit it is a point of high likelihood a little way in.
        """
        return {exported_name(name): value for name, value in inner_point(self._maximum, self.data).items()}

    def to_arviz(self, draws: int = 1000, *, method: str = "bootstrap", seed: int | None = None) -> Any:
        """The estimator's sampling distribution, in ArviZ's container, under the posterior's variable names.

        It is no posterior, and its attributes say so. `method` is "bootstrap", which is parametric and
        estimates again for each draw, or "wald", from the information at a regular maximum.
        """
        size, names = check_whole(draws, "draws", 20, 1_000_000), self._free
        method = choose("method", method, ("bootstrap", "wald"))
        if not names:
            raise InputError("Every parameter is fixed, so the estimator has no sampling distribution.")
        if method == "wald":
            if reason := self._irregularity():
                raise InputError(f'Wald\'s theory fails here: {reason}. Use method="bootstrap".')
            values = information.normal_draws(self._maximum, size, np.random.default_rng(check_seed(seed)))
        else:

            def estimated(data: Data, found: Maximum) -> Array:
                return np.array([found.params[name] for name in names])

            values = dict(
                zip(names, bootstrap(self._recipe, self.data, self._maximum, estimated, size, seed).T)
            )
        return as_arviz(values | self._intercepts({**self._maximum.params, **values}), self.method, method)

    @property
    def _has_profile(self) -> bool:
        return self.method in MAXIMIZERS and not self._maximum.likelihood.free_knot

    def _irregularity(self) -> str:
        if self.method not in MAXIMIZERS or not self._maximum.likelihood.free:
            return "no parameter was estimated by maximum likelihood"
        return information.irregularity(self._maximum)

    def information(self, kind: str = "observed") -> Table:
        """The "observed" or "expected" Fisher information of the whole sample, at a regular maximum.

        For censored data, or windows that differ by row, the expectation is over simulated repeats of the
        design, and holds about two digits.
        """
        compute = getattr(information, choose("information", kind, ("observed", "expected")))
        if kind == "expected" and self._structure.groupings:
            raise InputError('With group effects only the "observed" information is available.')
        if reason := self._irregularity():
            raise InputError(
                f"Fisher information says nothing here: {reason}. Use a profile or bootstrap interval."
            )
        names = list(self._maximum.likelihood.free)
        return Table(compute(self._maximum), index=names, columns=names)

    @functools.cached_property
    def standard_errors(self) -> dict[str, float] | None:
        """From the observed information; None where Wald's theory fails."""
        if self._irregularity():
            return None
        names = [*self._maximum.likelihood.free, *self._intercepts(self._maximum.params)]

        def estimated(values: Mapping[str, Numeric]) -> Array:
            every = {**values, **self._intercepts({**self._maximum.params, **values})}
            return np.column_stack(np.broadcast_arrays(*(every[name] for name in names)))

        return self._by_name(zip(names, information.standard_errors(self._maximum, estimated).tolist()))

    def interval(
        self,
        quantity: Asked,
        prob: float = 0.95,
        *,
        method: str | None = None,
        replicates: int = 999,
        seed: int | None = 0,
    ) -> tuple[float, float]:
        """A confidence interval.

        Parameters
        ----------
        quantity
            A parameter's name, or a function of parameters by name or of the whole distribution.
        prob
            The confidence level.
        method
            "profile", "wald", "bootstrap" (parametric, by percentiles) or "exact". The default is the
            profile for maximum likelihood, and the bootstrap for the other methods and for a splice
            whose threshold was estimated. Wald's interval is symmetric for a parameter. For a function it is
            symmetric in the logit of a probability, and in the logarithm of another positive quantity.
        replicates, seed
            Of the bootstrap.

        Examples
        --------
        >>> fans = bp.estimate(bp.datasets.load("generator_fans"), "lomax")
        >>> fans.interval("alpha")
        (0.0..., inf)
        >>> fans.interval(lambda law: law.sf(5000))  # the reliability at 5,000 hours
        (0.7..., 0.9...)
        """
        method = choose("interval", method or ("profile" if self._has_profile else "bootstrap"), INTERVALS)
        if method == "wald" and (reason := self._irregularity()):
            raise InputError(f'Wald\'s theory fails here: {reason}. Use method="profile" or "bootstrap".')
        return interval_of(
            self._recipe,
            self.data,
            self._maximum,
            self._asked(quantity),
            check_level(prob),
            method,
            replicates,
            seed,
        )

    def profile(self, name: str, values: ArrayLike) -> Array:
        """The highest log-likelihood at each of some values of a parameter."""
        likelihood = self._maximum.likelihood
        parameter = likelihood.family.parameter(name)
        return profile_heights(likelihood, parameter.name, checked(parameter, values))[()]

    def goodness_of_fit(self, replicates: int = 499, seed: int | None = 0) -> Table:
        """The Kolmogorov-Smirnov and Anderson-Darling statistics, with p-values by parametric bootstrap.

        For complete data, `p_exact` and `p_asymptotic` are the Kolmogorov-Smirnov p-values that the papers
        print. They ignore that parameters were estimated, and are far too large. With `replicates=0` the
        bootstrap is skipped.
        """
        from scipy import stats

        check_informative(self._maximum.likelihood)
        found, n = distances(self.data, self._maximum.law), self.data.n
        table = Table(
            {"statistic": found, "p_value": np.nan}, index=["kolmogorov_smirnov", "anderson_darling"]
        )
        notes = [f"p_value is from {replicates:,} bootstrap samples."] if replicates else []
        if replicates:
            others = bootstrap(
                self._recipe,
                self.data,
                self._maximum,
                lambda data, fit: distances(data, fit.law),
                replicates,
                seed,
            )
            table["p_value"] = (1 + (others >= found).sum(axis=0)) / (1 + len(others))
        if self.data.exact.all():
            table["p_exact"] = [stats.kstwo.sf(found[0], n), np.nan]
            table["p_asymptotic"] = [stats.kstwobign.sf(found[0] * math.sqrt(n)), np.nan]
            notes.append("p_exact and p_asymptotic ignore that parameters were estimated, and are too large.")
        return table.described((), notes)

    def _profiled(self, name: str, prob: float) -> tuple[float, float]:
        try:
            return self.interval(name, prob, method="profile")
        except InputError:
            return math.nan, math.nan

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each estimated parameter.

        Maximum likelihood adds the standard error `se` where Wald's theory holds, and the ends, `lower` and
        `upper`, of the profile-likelihood interval. With group effects those take seconds, and are left out.
        """
        names = [*self._free, *self._intercepts(self._maximum.params)]
        columns: dict[str, Mapping[str, float]] = {"estimate": {name: self.params[name] for name in names}}
        notes = [
            f"Status: {self.status}. Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, "
            f"AICc {self.aicc:.2f}, BIC {self.bic:.2f}."
        ]
        if self._structure.groupings:
            if self.standard_errors:
                columns["se"] = self.standard_errors
            notes.append(
                "The group effects are integrated out, and are in params. Ask interval for a profile."
            )
        elif self._has_profile and self.converged and self._free:
            ends = {name: self._profiled(name, check_level(prob)) for name in names}
            if self.standard_errors:
                columns["se"] = self.standard_errors
            columns["lower"] = {name: lower for name, (lower, _) in ends.items()}
            columns["upper"] = {name: upper for name, (_, upper) in ends.items()}
            kind = "exact" if has_only_a_scale(self._maximum.likelihood) else "profile-likelihood"
            notes.append(f"Intervals are {100 * prob:g}% {kind}.")
            if reason := self._irregularity():
                notes[-1] += f" Wald's theory fails, as {reason}."
        notes += [f"Fixed: {name} = {value:g}" for name, value in self._maximum.likelihood.fixed.items()]
        if self.counts:
            notes.append(
                ", ".join(f"{number:,} {what}" for what, number in self.counts.items()).capitalize() + "."
            )
        notes += self._structure.notes()
        if window := rows_of(informative(self.data)).shared_truncation:
            notes.append(window.scope(self._maximum.law))
        heading = f"Estimate of {self.family} by {self.method} for {self.data.name}: {described(self.data)}"
        return Table(columns, index=names).described([heading], [*notes, *self.notes])


def maximum_of(estimate: Estimate) -> Maximum:
    return estimate._maximum
