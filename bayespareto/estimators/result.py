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
from ..papers.kayid_em import membership
from . import information
from .bootstrap import Statistic, bootstrap
from .goodness import distances
from .intervals import INTERVALS, Asked, interval_of
from .iterations import Run
from .maximum import Maximum, check_informative
from .no_failures import has_only_a_scale
from .profile import profile_loglik
from .recipe import MAXIMIZERS, Recipe
from .sampling import as_arviz
from .starts import inner_point


def criteria(loglik: float, k: int, n: int) -> dict[str, float]:
    """The information criteria of a fit of k parameters to n units."""
    aic = 2 * k - 2 * loglik
    correction = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    return {"aic": aic, "aicc": aic + correction, "bic": k * math.log(n) - 2 * loglik}


class Estimate(Shown):
    """A classical estimate, and what kind of answer it is. See `estimate`."""

    def __init__(
        self, recipe: Recipe, data: Data, found: Maximum, run: Run | None = None, notes: Sequence[Notice] = ()
    ) -> None:
        self._recipe = recipe
        self._data = data
        self._maximum = found
        self._likelihood = found.likelihood
        self._run = run
        self._structure = structure_of(recipe.family)
        self._notices = (*notes, *found.notices)
        self._free = (*found.likelihood.free, *recipe.bounds)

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
        """Every parameter, fixed ones included. One that diverges toward a limit is 0 or inf.

        A group's random effect is its conditional mode, given the other parameters.
        """
        hidden = set(self._likelihood.standardized_effects)
        every = self._maximum.params | quietly(self._structure.reported)(self._maximum.params)
        shown = {name: float(value) for name, value in every.items() if name not in hidden}
        return by_name(self._recipe.family, shown)

    @quietly
    def _intercepts(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """A regression's intercepts, which are functions of its parameters. Others are at their estimates."""
        effects = {name for grouping in self._structure.groupings for name in grouping.effects}
        reported = self._structure.reported({**self._maximum.params, **values})
        return {name: value for name, value in reported.items() if name not in effects}

    def _resolved(self, quantity: Asked) -> Asked:
        """A parameter's name as the family spells it, or else a function of the parameters."""
        if not isinstance(quantity, str):
            return quantity
        if quantity in self._intercepts({}):
            return lambda **values: self._intercepts(values)[quantity]
        return spelled(self._recipe.family, quantity)

    @property
    def formula(self) -> dict[str, str] | None:
        """The formula of each parameter that has one."""
        return self._likelihood.formula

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
        fitted = self._maximum.law.params
        params = {name: value for name, value in fitted.items() if name not in self._recipe.bounds}
        return params if self.limit else None

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution. At a limit it is the limit, or a member too close to tell apart."""
        return as_distribution(self._maximum.law, rows_of(informative(self.data)).shared_truncation)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the fit; at a limit, its supremum."""
        return self._maximum.loglik

    @property
    def n(self) -> int:
        """The units behind `loglik`. Values on a threshold that has no finite density are not among them."""
        return self._likelihood.data.n

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the estimate should know, warnings included."""
        return (*self._maximum.notes, *texts(self._notices))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the estimate and of its data, and the notes on those data, each with its code."""
        return (*self.data.notices, *self._structure.notices, *self._notices)

    def _criteria(self) -> dict[str, float]:
        return criteria(self.loglik, len(self._free), self._likelihood.informative.n)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Every estimated parameter counts, also on a bound or at a limit."""
        return self._criteria()["aic"]

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; inf where there are too few units for it."""
        return self._criteria()["aicc"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with `n` as the sample size."""
        return self._criteria()["bic"]

    @property
    def trace(self) -> Table | None:
        """The parameters and `loglik` at each iteration of EM, a fixed point or an optimizer."""
        return Table(self._run.trace).described(loglik=6) if self._run else None

    @property
    def counts(self) -> dict[str, int] | None:
        """The iterations of `trace`, and the evaluations or plain steps that they took."""
        if not self._run:
            return None
        return {"iterations": len(self._run.trace["loglik"]) - 1, **self._run.evaluations}

    @property
    def membership(self) -> Array | None:
        """After EM: the probability that each row belongs to the mixture's first component, the Lomax."""
        if self.method != "em" or not self._run:
            return None
        last = {name: column[-1] for name, column in self._run.trace.items()}
        return membership(self.data, *self._likelihood.ordered(last))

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
        size = check_whole(draws, "draws", 20, 1_000_000)
        method = choose("method", method, ("bootstrap", "wald"))
        if not self._free:
            raise InputError("Every parameter is fixed, so the estimator has no sampling distribution.")
        if method == "wald":
            if reason := self._irregularity():
                raise InputError(f'Wald\'s theory fails here: {reason}. Use method="bootstrap".')
            values = information.normal_draws(self._maximum, size, np.random.default_rng(check_seed(seed)))
        else:
            table = self._bootstrap(lambda _, fit: [fit.params[name] for name in self._free], size, seed)
            values = dict(zip(self._free, table.T))
        return as_arviz(values | self._intercepts(values), self.method, method)

    def _bootstrap(self, statistic: Statistic, replicates: int, seed: int | None) -> Array:
        return bootstrap(self._recipe, self.data, self._maximum, statistic, replicates, seed)

    @property
    def _has_profile(self) -> bool:
        return self.method in MAXIMIZERS and not self._likelihood.free_knot

    def _irregularity(self) -> str:
        """Why the estimate is not asymptotically normal, with the usual variance, if it is not."""
        if self.method not in MAXIMIZERS or not self._likelihood.free:
            return "no parameter was estimated by maximum likelihood"
        return information.irregularity(self._maximum)

    def information(self, kind: str = "observed") -> Table:
        """The "observed" or "expected" Fisher information of the whole sample, at a regular maximum.

        For censored data, or windows that differ by row, the expectation is over simulated repeats of the
        design, and holds about two digits.
        """
        kind = choose("information", kind, ("observed", "expected"))
        if kind == "expected" and self._structure.groupings:
            raise InputError('With random effects only the "observed" information is available.')
        if reason := self._irregularity():
            raise InputError(
                f"Fisher information says nothing here: {reason}. Use a profile or bootstrap interval."
            )
        names = list(self._likelihood.free)
        compute = information.observed if kind == "observed" else information.expected
        return Table(compute(self._maximum), index=names, columns=names)

    @functools.cached_property
    def standard_errors(self) -> dict[str, float] | None:
        """From the observed information; None where Wald's theory fails."""
        if self._irregularity():
            return None
        names = [*self._likelihood.free, *self._intercepts({})]

        def estimated(values: Mapping[str, Numeric]) -> Array:
            every = {**values, **self._intercepts(values)}
            return np.column_stack(np.broadcast_arrays(*(every[name] for name in names)))

        errors = information.standard_errors(self._maximum, estimated)
        return by_name(self._recipe.family, dict(zip(names, errors.tolist())))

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
        >>> fans.interval(lambda d: d.sf(5000))  # the reliability at 5,000 hours
        (0.7..., 0.9...)
        """
        method = choose("interval", method or ("profile" if self._has_profile else "bootstrap"), INTERVALS)
        if method == "wald" and (reason := self._irregularity()):
            raise InputError(f'Wald\'s theory fails here: {reason}. Use method="profile" or "bootstrap".')
        asked = self._resolved(quantity)
        prob = check_level(prob)
        return interval_of(self._recipe, self.data, self._maximum, asked, prob, method, replicates, seed)

    def profile(self, name: str, values: ArrayLike) -> Array:
        """The profile log-likelihood: the highest log-likelihood at each of some values of a parameter."""
        parameter = self._likelihood.family.parameter(name)
        points = checked(parameter, values)
        logliks = [profile_loglik(self._likelihood, parameter.name, float(point)) for point in points.flat]
        return np.reshape(logliks, points.shape)[()]

    def goodness_of_fit(self, replicates: int = 499, seed: int | None = 0) -> Table:
        """The Kolmogorov-Smirnov and Anderson-Darling statistics, with p-values by parametric bootstrap.

        For complete data, `p_exact` and `p_asymptotic` are the Kolmogorov-Smirnov p-values that the papers
        print. They ignore that parameters were estimated, and are far too large. With `replicates=0` the
        bootstrap is skipped.
        """
        from scipy import stats

        check_informative(self._likelihood)
        observed = distances(self.data, self._maximum.law)
        rows = ["kolmogorov_smirnov", "anderson_darling"]
        table = Table({"statistic": observed, "p_value": np.nan}, index=rows)
        notes = []
        if replicates:
            simulated = self._bootstrap(lambda data, fit: distances(data, fit.law), replicates, seed)
            table["p_value"] = (1 + (simulated >= observed).sum(axis=0)) / (1 + len(simulated))
            notes.append(f"p_value is from {replicates:,} bootstrap samples.")
        if self.data.exact.all():
            table["p_exact"] = [stats.kstwo.sf(observed[0], self.data.n), np.nan]
            table["p_asymptotic"] = [stats.kstwobign.sf(observed[0] * math.sqrt(self.data.n)), np.nan]
            notes.append("p_exact and p_asymptotic ignore that parameters were estimated, and are too large.")
        return table.described((), notes)

    def _profile_interval_or_nan(self, name: str, prob: float) -> tuple[float, float]:
        try:
            return self.interval(name, prob, method="profile")
        except InputError:
            return math.nan, math.nan

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each estimated parameter.

        Maximum likelihood adds the standard error `se` where Wald's theory holds, and the ends, `lower` and
        `upper`, of the profile-likelihood interval. With random effects those are slow, and are left out.
        """
        names = [*self._free, *self._intercepts({})]
        columns: dict[str, Mapping[str, float]] = {"estimate": {name: self.params[name] for name in names}}
        notes = [
            f"Status: {self.status}. Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, "
            f"AICc {self.aicc:.2f}, BIC {self.bic:.2f}."
        ]
        if self.standard_errors:
            columns["se"] = self.standard_errors
        if self._structure.groupings:
            notes.append("The random effects are integrated out, and are in params. interval gives profiles.")
        elif self._has_profile and self.converged and self._free:
            ends = {name: self._profile_interval_or_nan(name, check_level(prob)) for name in names}
            columns["lower"] = {name: lower for name, (lower, _) in ends.items()}
            columns["upper"] = {name: upper for name, (_, upper) in ends.items()}
            kind = "exact" if has_only_a_scale(self._likelihood) else "profile-likelihood"
            notes.append(f"Intervals are {100 * prob:g}% {kind}.")
            if reason := self._irregularity():
                notes[-1] += f" Wald's theory fails, as {reason}."
        notes += [f"Fixed: {name} = {value:g}" for name, value in self._likelihood.fixed.items()]
        if self.counts:
            counts = ", ".join(f"{number:,} {what}" for what, number in self.counts.items())
            notes.append(f"{counts}.")
        notes += self._structure.notes()
        if window := rows_of(informative(self.data)).shared_truncation:
            notes.append(window.scope(self._maximum.law))
        heading = f"Estimate of {self.family} by {self.method} for {self.data.name}: {described(self.data)}"
        return Table(columns, index=names).described([heading], [*notes, *self.notes])


def maximum_of(estimate: Estimate) -> Maximum:
    return estimate._maximum
