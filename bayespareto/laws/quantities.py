"""The quantities that describe a distribution, each defined once for known ones, estimates and posteriors."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers, within
from ..errors import InputError
from ..numerics.array import Array, Numeric
from . import evaluate, integrals
from .covariate_values import At, CovariateValues, covariate_values_of, single_covariate_values
from .family import Family

Result = TypeVar("Result")

Formula = Callable[..., Array]
"""Maps (family, *arguments, *parameters) to a quantity."""


def _quantile(family: Family, p: Numeric, *params: Array) -> Array:
    return evaluate.inverse_logsf(family, np.log1p(-p), *params)


def _isf(family: Family, p: Numeric, *params: Array) -> Array:
    return evaluate.inverse_logsf(family, np.log(p), *params)


def _exp_of(formula: Formula) -> Formula:
    return lambda *args: np.exp(formula(*args))


def _standardized(family: Family, k: int, *params: Array) -> Array:
    return integrals.central_moment(family, k, *params) / integrals.central_moment(family, 2, *params) ** (
        k / 2
    )


def _quantile_skewness(family: Family, u: Numeric, *params: Array) -> Array:
    low, middle, high = (
        _quantile(family, u, *params),
        _quantile(family, 0.5, *params),
        _isf(family, u, *params),
    )
    return 1 - 2 * (middle - low) / (high - low)


def _moors_kurtosis(family: Family, *params: Array) -> Array:
    q = {i: _quantile(family, i / 8, *params) for i in (1, 2, 3, 5, 6, 7)}
    return (q[7] - q[5] + q[3] - q[1]) / (q[6] - q[2])


def _residual_quantile(family: Family, x: Numeric, p: Numeric, *params: Array) -> Array:
    # Kayid (2021), eq. 14
    logsf = evaluate.logsf(family, x, *params)
    life = np.maximum(evaluate.inverse_logsf(family, logsf + np.log1p(-p), *params) - x, 0)
    deep = (logsf < -1e8) & (logsf > -np.inf)  # the hazard is then constant over what life is left
    return np.where(deep, -np.log1p(-p) / integrals.hazard(family, x, *params), life) if deep.any() else life


def _tvar(family: Family, p: Numeric, *params: Array) -> Array:
    q = np.maximum(_quantile(family, p, *params), integrals.lowest(family, *params))
    return np.where(q < np.inf, q + integrals.mean_residual_life(family, q, *params), np.inf)


def _quantile_lorenz(kind: int) -> Formula:
    def curve(family: Family, p: Numeric, *params: Array) -> Array:
        poor = _quantile(family, p / 2, *params)
        rich = _isf(family, 0.5 if kind == 1 else p / 2, *params)
        return p * poor / ((poor + rich) / 2 if kind == 3 else rich)

    return curve


class Quantities(Generic[Result]):
    """Every question that can be put to a distribution. Arguments may be arrays.

    In a regression each also takes `at`, covariate values such as ``{"kilovolts": 20}``. A table or a list
    of them gives an answer for each.
    """

    def _at(self, covariates: CovariateValues | None) -> "Quantities[Result]":
        """The distribution at some covariate values; itself where it has none."""
        raise NotImplementedError

    def _stacked(self, answers: list[Result], rows: list[CovariateValues]) -> Result:
        """The answers at several sets of covariate values, as one."""
        raise NotImplementedError

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Result:
        """Evaluate a formula. `limit` is what it tends to as the moment it rests on becomes infinite."""
        raise NotImplementedError

    def logpdf(self, x: ArrayLike) -> Result:
        """The log-density; -inf outside the support."""
        return self._quantity("logpdf", evaluate.logpdf, numbers(x, "x"))

    def pdf(self, x: ArrayLike) -> Result:
        """The density."""
        return self._quantity("pdf", _exp_of(evaluate.logpdf), numbers(x, "x"))

    def logcdf(self, x: ArrayLike) -> Result:
        """log P(X ≤ x), accurate even where the probability underflows."""
        return self._quantity("logcdf", evaluate.logcdf_at_limit, numbers(x, "x"))

    def cdf(self, x: ArrayLike) -> Result:
        """P(X ≤ x)"""
        return self._quantity("cdf", _exp_of(evaluate.logcdf_at_limit), numbers(x, "x"))

    def logsf(self, x: ArrayLike) -> Result:
        """log P(X > x), accurate even where the probability underflows."""
        return self._quantity("logsf", evaluate.logsf_at_limit, numbers(x, "x"))

    def sf(self, x: ArrayLike) -> Result:
        """P(X > x): the survival function, or reliability."""
        return self._quantity("sf", _exp_of(evaluate.logsf_at_limit), numbers(x, "x"))

    def hazard(self, x: ArrayLike) -> Result:
        """The failure rate among units that reach x. It is NaN beyond the support, where there are none."""
        return self._quantity("hazard", integrals.hazard, numbers(x, "x"))

    def cumulative_hazard(self, x: ArrayLike) -> Result:
        """-log P(X > x)"""
        return self._quantity(
            "cumulative_hazard", lambda *args: 0.0 - evaluate.logsf_at_limit(*args), numbers(x, "x")
        )

    def quantile(self, p: ArrayLike) -> Result:
        """The value with probability p below it: the value at risk, or at p = 0.1 the B10 life."""
        return self._quantity("quantile", _quantile, within(p, "p"))

    def ppf(self, q: ArrayLike) -> Result:
        """SciPy's name for `quantile`."""
        return self.quantile(q)

    def isf(self, q: ArrayLike) -> Result:
        """The value with probability q above it. Use it for q too small to be subtracted from 1."""
        return self._quantity("isf", _isf, within(q, "q"))

    def median(self) -> Result:
        """The quantile at one half."""
        return self._quantity("median", lambda family, *params: _quantile(family, 0.5, *params))

    def tail_index(self) -> Result:
        """The order from which moments are infinite; inf for a light or bounded tail."""
        return self._quantity("tail_index", evaluate.tail_index)

    def moment(self, order: ArrayLike) -> Result:
        """E X^order, for any order of 0 or more; inf from the tail index on."""
        return self._quantity("moment", integrals.moment, within(order, "order", high=np.inf))

    def mean(self) -> Result:
        """The mean; inf for a tail index of 1 or less."""
        return self._quantity(
            "mean", lambda family, *params: integrals.moment(family, np.float64(1), *params)
        )

    def var(self) -> Result:
        """The variance; inf for a tail index of 2 or less."""
        return self._quantity("var", lambda family, *params: integrals.central_moment(family, 2, *params))

    def std(self) -> Result:
        """The standard deviation; inf for a tail index of 2 or less."""
        return self._quantity(
            "std", lambda family, *params: integrals.central_moment(family, 2, *params) ** 0.5
        )

    def skewness(self) -> Result:
        """Pearson's skewness: inf for a tail index of 3 or less, and NaN (inf/inf) for 2 or less."""
        return self._quantity(
            "skewness", lambda family, *params: _standardized(family, 3, *params), limit=np.inf
        )

    def kurtosis(self) -> Result:
        """Pearson's kurtosis, 3 for a normal: inf for a tail index of 4 or less, and NaN for 2 or less."""
        return self._quantity(
            "kurtosis", lambda family, *params: _standardized(family, 4, *params), limit=np.inf
        )

    def macgillivray_skewness(self, u: ArrayLike) -> Result:
        """Skewness from the median and the quantiles at u and 1 - u, for u below one half."""
        return self._quantity("macgillivray_skewness", _quantile_skewness, within(u, "u", high=0.5))

    def bowley_skewness(self) -> Result:
        """Skewness from the quartiles."""
        return self._quantity(
            "bowley_skewness", lambda family, *params: _quantile_skewness(family, 0.25, *params)
        )

    def moors_kurtosis(self) -> Result:
        """Kurtosis from the octiles; 1.233 for a normal."""
        return self._quantity("moors_kurtosis", _moors_kurtosis)

    def mean_residual_life(self, x: ArrayLike) -> Result:
        """E[X - x | X > x], the mean excess: inf for a tail index of 1 or less, 0 beyond the support."""
        return self._quantity("mean_residual_life", integrals.mean_residual_life, numbers(x, "x"))

    def residual_quantile(self, x: ArrayLike, p: ArrayLike) -> Result:
        """The p-quantile of the life left to a unit that has reached x."""
        return self._quantity("residual_quantile", _residual_quantile, numbers(x, "x"), within(p, "p"))

    def tvar(self, p: ArrayLike) -> Result:
        """The tail value at risk: the mean of the values above the p-quantile."""
        return self._quantity("tvar", _tvar, within(p, "p"))

    def limited_expected_value(self, limit: ArrayLike) -> Result:
        """E min(X, limit), which is finite however heavy the tail."""

        def limited(family: Family, limit: Array, *params: Array) -> Array:
            start = np.minimum(integrals.lowest(family, *params), limit)
            return start + integrals.layer(family, start, limit - start, *params)

        return self._quantity("limited_expected_value", limited, numbers(limit, "limit"))

    def layer(self, attachment: ArrayLike, limit: ArrayLike) -> Result:
        """The expected loss in the layer `limit` in excess of `attachment`. The limit may be inf."""
        ends = within(attachment, "attachment", high=np.inf), within(limit, "limit", high=np.inf)
        return self._quantity("layer", integrals.layer, *ends)

    def lorenz(self, p: ArrayLike) -> Result:
        """The share of the total held by the smallest p. It is NaN where the total, the mean, is infinite."""
        return self._quantity("lorenz", integrals.lorenz, within(p, "p"), limit=0.0)

    def quantile_lorenz(self, p: ArrayLike, kind: int = 1) -> Result:
        """Prendergast and Staudte's Lorenz curve of kind 1, 2 or 3. These need no mean."""
        if kind not in (1, 2, 3):
            raise InputError(f"kind is {kind!r}, but must be 1, 2 or 3.")
        return self._quantity("quantile_lorenz", _quantile_lorenz(kind), within(p, "p"))

    def gini(self) -> Result:
        """The Gini index. It is NaN where the mean, by which it divides, is infinite."""
        return self._quantity("gini", integrals.gini, limit=1.0)


QUANTITY_NAMES: tuple[str, ...] = tuple(name for name in vars(Quantities) if not name.startswith("_"))


def with_at(method: Callable[..., Any]) -> Callable[..., Any]:
    """Give a method the argument `at`, so that it answers at one set of covariate values, or at several."""

    @functools.wraps(method)
    def at_covariates(self: Any, *args: Any, at: At = None, **kwargs: Any) -> Any:
        if method.__name__ == "var" and (args or kwargs):
            raise InputError(
                "var is the variance, and takes no level. The value at risk is quantile(0.995), "
                "and the tail value at risk tvar(0.995)."
            )
        rows = single_covariate_values(at) if method.__name__ == "truncate" else covariate_values_of(at)
        if not isinstance(rows, list):
            return method(self._at(rows), *args, **kwargs)
        return self._stacked([method(self._at(covariates), *args, **kwargs) for covariates in rows], rows)

    signature = inspect.signature(method)
    at = inspect.Parameter("at", inspect.Parameter.KEYWORD_ONLY, default=None)
    vars(at_covariates)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), at])
    return at_covariates


for _name in QUANTITY_NAMES:
    setattr(Quantities, _name, with_at(getattr(Quantities, _name)))
