"""The PyMC distributions. Each is written out by name, so that editors and `help` see its signature."""

from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import convert_dims, shape_from_dims
from pymc.model import modelcontext
from pymc.pytensorf import convert_observed_data
from pytensor.tensor import TensorVariable

from ..families.registry import LATER, get_family
from ..laws.family import Family
from ..laws.structure import structure_of
from ..laws.truncated import truncated
from .variable import tensor, variable_type

Argument: TypeAlias = TensorVariable | ArrayLike | None
"""A parameter's value; None where it is left out, or given under its other name."""


class FamilyDistribution(Continuous):
    """The base of the PyMC distributions. A subclass sets `family`."""

    family: ClassVar[Family]

    def __init_subclass__(cls) -> None:
        cls.rv_type = variable_type(cls.family)
        cls.rv_op = cls.rv_type.rv_op
        cls.register(cls.rv_type)

    def __new__(cls, name: str, *args: object, **kwargs: object) -> TensorVariable:
        if "shape" in cls.family.names:
            # PyMC takes `shape` for the variable's dimensions, and fills it in from `dims` or `observed`.
            # Here it is a parameter, so the dimensions go as `size`.
            if kwargs.get("size") is None and kwargs.get("dims") is not None:
                kwargs["size"] = shape_from_dims(convert_dims(kwargs["dims"]), modelcontext(None))
            elif kwargs.get("size") is None and kwargs.get("observed") is not None:
                kwargs["size"] = tuple(convert_observed_data(kwargs["observed"]).shape)
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def _from(cls, options: dict[str, object], **given: TensorVariable) -> TensorVariable:
        params = cls.family.arrange(
            {name: tensor(value) for name, value in given.items() if value is not None}
        )
        return super().dist(list(params), **options)


class Lomax(FamilyDistribution):
    """Lomax, or Pareto type II: S(x) = (1 + x/scale)^-alpha.

    Give `scale`, or Al-Zahrani's `rate` = 1/scale.
    """

    family = get_family("lomax")

    @classmethod
    def dist(
        cls, alpha: Argument = None, scale: Argument = None, rate: Argument = None, **kwargs: object
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, scale=scale, rate=rate)


class PowerLomax(FamilyDistribution):
    """Power Lomax, or Burr type XII: S(x) = (1 + (x/scale)^power)^-alpha.

    Give `scale`, or Aryuyuen and Bodhisuwan's `beta` = scale^power.
    """

    family = get_family("power_lomax")

    @classmethod
    def dist(
        cls,
        alpha: Argument = None,
        power: Argument = None,
        scale: Argument = None,
        beta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, power=power, scale=scale, beta=beta)


class TruncatedPowerLomax(FamilyDistribution):
    """The power Lomax confined to lower ≤ x ≤ upper.

    Either end may be left out. `beta` = scale^power may replace `scale`.
    """

    family = truncated(get_family("power_lomax"))

    @classmethod
    def dist(
        cls,
        alpha: Argument = None,
        power: Argument = None,
        scale: Argument = None,
        lower: Argument = None,
        upper: Argument = None,
        beta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        return cls._from(kwargs, alpha=alpha, power=power, scale=scale, lower=lower, upper=upper, beta=beta)


class ParetoMixture(FamilyDistribution):
    """Kayid's mixture of two beta primes, with tail index alpha and odds gamma.

    `beta` is Kayid's name for `scale`.
    """

    family = get_family("pareto_mixture")

    @classmethod
    def dist(
        cls,
        alpha: Argument = None,
        gamma: Argument = None,
        scale: Argument = None,
        beta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, gamma=gamma, scale=scale, beta=beta)


class NewPareto(FamilyDistribution):
    """The new Pareto-type distribution: S(x) = 2 / (1 + (x/scale)^alpha), for x ≥ scale.

    `beta` is Saadati Nik et al.'s name for `scale`.
    """

    family = get_family("new_pareto")

    @classmethod
    def dist(
        cls, alpha: Argument = None, scale: Argument = None, beta: Argument = None, **kwargs: object
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, scale=scale, beta=beta)


class BetaPareto(FamilyDistribution):
    """Beta-Pareto: F(x) = I(1 - (scale/x)^k; a, b), for x ≥ scale.

    `alpha`, `beta` and `theta` are Boumaraf et al.'s names for `a`, `b` and `scale`.
    """

    family = get_family("beta_pareto")

    @classmethod
    def dist(
        cls,
        a: Argument = None,
        b: Argument = None,
        k: Argument = None,
        scale: Argument = None,
        alpha: Argument = None,
        beta: Argument = None,
        theta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, a=a, b=b, k=k, scale=scale, alpha=alpha, beta=beta, theta=theta)


class GeneralizedBetaPareto(FamilyDistribution):
    """Generalized Beta-Pareto: F(x) = I((1 - (scale/x)^k)^c; a, b), for x ≥ scale.

    `alpha`, `beta` and `theta` are Boumaraf et al.'s names for `a`, `b` and `scale`.
    """

    family = get_family("generalized_beta_pareto")

    @classmethod
    def dist(
        cls,
        a: Argument = None,
        b: Argument = None,
        c: Argument = None,
        k: Argument = None,
        scale: Argument = None,
        alpha: Argument = None,
        beta: Argument = None,
        theta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, a=a, b=b, c=c, k=k, scale=scale, alpha=alpha, beta=beta, theta=theta)


class BetaPrime(FamilyDistribution):
    """Beta prime: F(x) = I(x / (x + scale); shape, alpha).

    `theta` and `beta` are Kayid's names for `shape` and `scale`.
    Here `shape` is the parameter, so give the variable's dimensions by `size` or `dims`.
    """

    family = get_family("beta_prime")

    @classmethod
    def dist(
        cls,
        alpha: Argument = None,
        shape: Argument = None,
        scale: Argument = None,
        theta: Argument = None,
        beta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, shape=shape, scale=scale, theta=theta, beta=beta)


class GumbelLomax(FamilyDistribution):
    """Gumbel-Lomax: F(x) = exp(-((1 + x/scale)^alpha - 1)^(-1/sigma))."""

    family = get_family("gumbel_lomax")

    @classmethod
    def dist(
        cls, alpha: Argument = None, sigma: Argument = None, scale: Argument = None, **kwargs: object
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, sigma=sigma, scale=scale)


class WeibullPareto(FamilyDistribution):
    """Weibull-Pareto: S(x) = exp(-(rate log(x/scale))^shape), for x ≥ scale.

    `theta` is Kayid's name for `scale`.
    Here `shape` is the parameter, so give the variable's dimensions by `size` or `dims`.
    """

    family = get_family("weibull_pareto")

    @classmethod
    def dist(
        cls,
        shape: Argument = None,
        rate: Argument = None,
        scale: Argument = None,
        theta: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, shape=shape, rate=rate, scale=scale, theta=theta)


class Pareto(FamilyDistribution):
    """Pareto type I: S(x) = (x/scale)^-alpha, for x ≥ scale.

    `k` and `theta` are Boumaraf et al.'s names for `alpha` and `scale`, and `m` is PyMC's for `scale`.
    """

    family = get_family("pareto")

    @classmethod
    def dist(
        cls,
        alpha: Argument = None,
        scale: Argument = None,
        k: Argument = None,
        theta: Argument = None,
        m: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, alpha=alpha, scale=scale, k=k, theta=theta, m=m)


class GeneralizedPareto(FamilyDistribution):
    """Generalized Pareto: S(x) = (1 + xi (x - loc)/scale)^(-1/xi), for any real xi.

    `loc` is 0 unless given. `sigma` and `mu` are other names for `scale` and `loc`.
    """

    family = get_family("gpd")

    @classmethod
    def dist(
        cls,
        xi: Argument = None,
        scale: Argument = None,
        loc: Argument = None,
        sigma: Argument = None,
        mu: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, xi=xi, scale=scale, loc=loc, sigma=sigma, mu=mu)


class GeneralizedExtremeValue(FamilyDistribution):
    """Generalized extreme value: F(x) = exp(-(1 + xi (x - loc)/scale)^(-1/xi)), for any real xi.

    A positive `xi` is a heavy tail; SciPy's `c` is minus it. `sigma` and `mu` are other names for `scale`
    and `loc`.
    """

    family = LATER["gev"]

    @classmethod
    def dist(
        cls,
        xi: Argument = None,
        scale: Argument = None,
        loc: Argument = None,
        sigma: Argument = None,
        mu: Argument = None,
        **kwargs: object,
    ) -> TensorVariable:
        return cls._from(kwargs, xi=xi, scale=scale, loc=loc, sigma=sigma, mu=mu)


class QuasiLindley(FamilyDistribution):
    """Quasi-Lindley: S(x) = exp(-x/scale) (1 + x / ((gamma + 1) scale))."""

    family = get_family("quasi_lindley")

    @classmethod
    def dist(cls, gamma: Argument = None, scale: Argument = None, **kwargs: object) -> TensorVariable:
        return cls._from(kwargs, gamma=gamma, scale=scale)


def pymc_distribution(family: str) -> type[FamilyDistribution]:
    """The PyMC distribution of any family: a light-tailed rival, a composed one, or one that you registered.

    Examples
    --------
    >>> import pymc as pm
    >>> LogLogistic = bp.pymc_distribution("loglogistic")
    >>> float(pm.logcdf(LogLogistic.dist(shape=3, scale=2), 2).eval().round(4))
    -0.6931
    """
    declared = get_family(family)

    def dist(cls: type[FamilyDistribution], *args: TensorVariable, **kwargs: object) -> TensorVariable:
        named = {name: kwargs.pop(name) for name in (*declared.names, *declared.spellings) if name in kwargs}
        return cls._from(kwargs, **dict(zip(declared.names, args)), **named)

    attributes = {"family": declared, "dist": classmethod(dist), "__doc__": declared.__doc__}
    return type(structure_of(declared).title(), (FamilyDistribution,), attributes)
