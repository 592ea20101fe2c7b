"""The families that can be asked for by name."""

import re
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..errors import InputError, unknown
from ..laws.consistency import inconsistencies
from ..laws.distribution import Distribution
from ..laws.family import Family, Limit
from ..laws.parameters import Parameter, checked
from ..laws.structure import structure_of
from ..notices import issue
from ..numerics.array import quietly
from .beta import Beta
from .beta_pareto import BetaPareto
from .beta_prime import BetaPrime
from .exponential import Exponential
from .gamma import Gamma
from .generalized_beta_pareto import GeneralizedBetaPareto
from .gev import GeneralizedExtremeValue
from .gpd import GeneralizedPareto
from .gumbel_lomax import GumbelLomax
from .loglogistic import LogLogistic
from .lognormal import LogNormal
from .lomax import Lomax
from .names import COMPOSERS, parsed
from .new_pareto import NewPareto
from .pareto import Pareto
from .pareto_mixture import ParetoMixture
from .power_lomax import PowerLomax
from .quasi_lindley import QuasiLindley
from .weibull import Weibull
from .weibull_pareto import WeibullPareto

_Class = TypeVar("_Class", bound=type[Family])

_BUILT_IN = (
    Lomax, PowerLomax, ParetoMixture, NewPareto, BetaPareto, GeneralizedBetaPareto, BetaPrime, GumbelLomax,
    WeibullPareto, Pareto, GeneralizedPareto, QuasiLindley, Exponential, Weibull, Gamma, LogLogistic,
    LogNormal, Beta,
)  # fmt: skip
_families: dict[str, Family] = {cls.name: cls() for cls in _BUILT_IN}
LATER: dict[str, Family] = {"gev": GeneralizedExtremeValue()}
"""Built in since the first release. A user may have taken such a name, and their family then wins."""

# What SciPy, R, actuar, flexsurv, lifelines and powerlaw call our families, without punctuation.
_OTHER_NAMES = {
    "pareto": "powerlaw power plaw pareto1 paretoi singleparameterpareto europeanpareto",
    "lomax": "pareto2 paretoii americanpareto",
    "gpd": "genpareto generalizedpareto generalisedpareto gp gpareto",
    "power_lomax": "burr12 burrxii singhmaddala pareto4 paretoiv",
    "loglogistic": "fisk llogis llog pareto3 paretoiii",
    "lognormal": "lognorm lnorm logn",
    "exponential": "exp expon",
    "weibull": "weibullmin weib stretchedexponential",
    "gev": "genextreme generalisedextremevalue gumbel",
    "shift(weibull)": "weibull3 weibull3p threeparameterweibull",
    "beta_prime": "betaii beta2 invertedbeta pearson6",
}
_ELSEWHERE = {other: ours for ours, others in _OTHER_NAMES.items() for other in others.split()}


def register_family(cls: _Class) -> _Class:
    """Make a `Family` subclass available by its name, everywhere. Use it as a decorator.

    Registering a name again replaces your earlier family, so a notebook cell can be rerun.

    Examples
    --------
    >>> class Nameless(bp.Family): ...
    >>> bp.register_family(Nameless)
    Traceback (most recent call last):
    bayespareto.errors.InputError: Nameless must define name, parameters, logpdf and logsf...
    """
    if not (isinstance(cls, type) and issubclass(cls, Family)):
        raise InputError(f"register_family takes a subclass of bayespareto.Family, not {cls!r}.")
    if not all(hasattr(cls, part) for part in ("name", "parameters", "logpdf", "logsf")):
        raise InputError(f"{cls.__name__} must define name, parameters, logpdf and logsf to be a family.")
    if not isinstance(cls.parameters, tuple) or not all(isinstance(p, Parameter) for p in cls.parameters):
        raise InputError(f'{cls.__name__}.parameters must be a tuple, such as (Shape("a"), Scale("scale")).')
    for name in (cls.name, *cls.aliases):
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise InputError(f'The family name "{name}" must be lower-case letters, digits and underscores.')
        if any(name in (built_in.name, *built_in.aliases) for built_in in _BUILT_IN):
            raise InputError(f'"{name}" is a built-in family. Give {cls.__name__} another name.')
    _families[cls.name] = cls()
    issue(inconsistencies(_families[cls.name]))
    return cls


def all_families() -> list[Family]:
    return [*_families.values(), *(family for name, family in LATER.items() if name not in _families)]


def get_family(name: str | Family) -> Family:
    return name if isinstance(name, Family) else parsed(str(name), _plain_family)


def later_built_ins(family: Family) -> list[str]:
    """The names inside a family that are ours here, and could be a user's elsewhere."""
    leaves = structure_of(family).leaves()
    return sorted({leaf.name for leaf in leaves if type(leaf) is type(LATER.get(leaf.name))})


def limits_of(family: Family) -> tuple[Limit, ...]:
    return structure_of(family).limits_among(lambda limit: get_family(limit.family))


def _plain_family(name: str) -> Family:
    key = name.strip().lower().replace("-", "_")
    for family in all_families():
        if key == family.name or key in family.aliases:
            return family
    if key in COMPOSERS:
        raise InputError(f'{key} is built on other families. Name them, as in "{COMPOSERS[key].example}".')
    squeezed = re.sub(r"[_. ]", "", key)
    ours = {known.replace("_", ""): known for known in _families} | _ELSEWHERE
    if squeezed in ours:
        raise InputError(
            f'Unknown family "{name}". Did you mean "{ours[squeezed]}"? '
            "`bayespareto families` lists each with its formula."
        )
    raise unknown("family", name[:300], (family.name for family in all_families()))


def distribution(family: str | Family, /, **params: ArrayLike) -> Distribution:
    """A distribution on the NumPy side.

    Parameters
    ----------
    family
        Its name, such as ``"lomax"`` or ``"cure(weibull)"``.
    **params
        Its parameters, under our names or a paper's. They may be arrays, and broadcast against each
        other and against the arguments of every method.

    Examples
    --------
    >>> loss = bp.distribution("lomax", alpha=2, scale=1)
    >>> loss.sf([1, 3])
    array([0.25  , 0.0625])
    >>> float(loss.var())
    inf
    """
    declared = get_family(family)
    given = {name: numbers(value, name).copy() for name, value in params.items()}
    for name in given.keys() & declared.spellings.keys():
        parameter = declared.parameter(declared.spellings[name].parameter)
        checked(type(parameter)(name), given[name])
    values = tuple(checked(p, v) for p, v in zip(declared.parameters, quietly(declared.arrange)(given)))
    try:
        np.broadcast(*values)
    except ValueError:
        shapes = {name: value.shape for name, value in given.items()}
        raise InputError(f"The parameters' shapes do not broadcast: {shapes}.") from None
    for holds, rule in quietly(structure_of(declared).rules)(values):
        if not np.all(holds):
            raise InputError(f"These parameters make no {declared.name}. Choose them so that {rule}.")
    return Distribution(declared, values)
