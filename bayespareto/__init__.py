"""Bayesian inference for heavy-tailed lifetimes and losses, under any censoring and truncation.

>>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
>>> lower, upper = post.quantile(0.1).hpd(0.95)  # the B10 life
>>> 1000 < lower < upper < 6000
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import math as math
    from .analysis.checks import PredictiveCheck as PredictiveCheck, predictive_check as predictive_check
    from .analysis.compare import Comparison as Comparison, compare as compare
    from .analysis.hill import hill as hill
    from .analysis.mean_excess import mean_excess as mean_excess
    from .analysis.sensitivity import Sensitivity as Sensitivity, sensitivity as sensitivity
    from .analysis.side_by_side import side_by_side as side_by_side
    from .analysis.thresholds import Thresholds as Thresholds, thresholds as thresholds
    from .data.data import Data as Data
    from .data.designs import (
        Hybrid as Hybrid,
        Progressive as Progressive,
        RandomCensoring as RandomCensoring,
        Truncation as Truncation,
        TypeI as TypeI,
        TypeII as TypeII,
        simulate as simulate,
    )
    from .data.incidence import cumulative_incidence as cumulative_incidence
    from .data.nonparametric import survival_curve as survival_curve, ttt as ttt
    from .distributions.classes import (
        BetaPareto as BetaPareto,
        BetaPrime as BetaPrime,
        GeneralizedBetaPareto as GeneralizedBetaPareto,
        GeneralizedExtremeValue as GeneralizedExtremeValue,
        GeneralizedPareto as GeneralizedPareto,
        GumbelLomax as GumbelLomax,
        Lomax as Lomax,
        NewPareto as NewPareto,
        Pareto as Pareto,
        ParetoMixture as ParetoMixture,
        PowerLomax as PowerLomax,
        QuasiLindley as QuasiLindley,
        TruncatedPowerLomax as TruncatedPowerLomax,
        WeibullPareto as WeibullPareto,
        pymc_distribution as pymc_distribution,
    )
    from .distributions.model import model as model
    from .distributions.observe import observe as observe
    from .errors import InputError as InputError
    from .estimators.estimate import estimate as estimate
    from .estimators.result import Estimate as Estimate
    from .families.registry import distribution as distribution, register_family as register_family
    from .laws.distribution import Distribution as Distribution
    from .laws.family import Family as Family, Limit as Limit
    from .laws.parameters import (
        Scale as Scale,
        Shape as Shape,
        TailIndex as TailIndex,
        Threshold as Threshold,
    )
    from .laws.years.total import Total as Total
    from .laws.years.yearly import Yearly as Yearly
    from .notices import BayesParetoWarning as BayesParetoWarning, Notice as Notice
    from .papers.al_zahrani_removals import removal_probability as removal_probability
    from .posterior.average import Average as Average
    from .posterior.draws import Draws as Draws
    from .posterior.fit import fit as fit, load as load
    from .posterior.from_pymc import from_pymc as from_pymc
    from .posterior.hpd import hpd as hpd
    from .posterior.posterior import Posterior as Posterior
    from .posterior.system import earliest as earliest
    from .priors.arnold_press import ArnoldPress as ArnoldPress
    from .priors.belief import belief as belief
    from .reading import datasets as datasets
    from .reading.reader import read as read
    from .reporting import plot as plot
    from .reporting.report import report as report
    from .studies.result import Study as Study
    from .studies.study import study as study

# Each name is imported when first used, because PyMC takes seconds to load.
_HOMES = {
    "errors": ("InputError",),
    "notices": ("BayesParetoWarning", "Notice"),
    "laws.family": ("Family", "Limit"),
    "laws.parameters": ("Scale", "Shape", "TailIndex", "Threshold"),
    "families.registry": ("distribution", "register_family"),
    "laws.distribution": ("Distribution",),
    "laws.years.yearly": ("Yearly",),
    "laws.years.total": ("Total",),
    "data.data": ("Data",),
    "reading.reader": ("read",),
    "data.designs": ("Hybrid", "Progressive", "RandomCensoring", "Truncation", "TypeI", "TypeII", "simulate"),
    "estimators.estimate": ("estimate",),
    "estimators.result": ("Estimate",),
    "data.nonparametric": ("survival_curve", "ttt"),
    "data.incidence": ("cumulative_incidence",),
    "posterior.system": ("earliest",),
    "papers.al_zahrani_removals": ("removal_probability",),
    "priors.arnold_press": ("ArnoldPress",),
    "priors.belief": ("belief",),
    "distributions.classes": (
        "BetaPareto", "BetaPrime", "GeneralizedBetaPareto", "GeneralizedPareto", "GumbelLomax", "Lomax",
        "NewPareto", "Pareto", "ParetoMixture", "PowerLomax", "QuasiLindley", "TruncatedPowerLomax",
        "WeibullPareto", "GeneralizedExtremeValue", "pymc_distribution",
    ),
    "distributions.model": ("model",),
    "distributions.observe": ("observe",),
    "posterior.draws": ("Draws",),
    "posterior.fit": ("fit", "load"),
    "posterior.from_pymc": ("from_pymc",),
    "analysis.side_by_side": ("side_by_side",),
    "posterior.hpd": ("hpd",),
    "posterior.posterior": ("Posterior",),
    "analysis.checks": ("PredictiveCheck", "predictive_check"),
    "analysis.compare": ("Comparison", "compare"),
    "analysis.sensitivity": ("Sensitivity", "sensitivity"),
    "posterior.average": ("Average",),
    "analysis.thresholds": ("Thresholds", "thresholds"),
    "analysis.hill": ("hill",),
    "analysis.mean_excess": ("mean_excess",),
    "studies.result": ("Study",),
    "studies.study": ("study",),
    "reporting.report": ("report",),
}  # fmt: skip
_MODULES = {"datasets": "reading.datasets", "math": "math", "plot": "reporting.plot"}
__all__ = ["__version__", *_MODULES, *(name for names in _HOMES.values() for name in names)]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{_MODULES[name]}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{home}", __name__), name)
            return globals()[name]
    hint = ""
    if name in ("Beta", "Exponential", "Gamma", "LogNormal", "Weibull"):
        hint = (
            f'. PyMC has it: use pm.{name}, or bp.pymc_distribution("{name.lower()}") for our parameters. '
            f'To fit it, write bp.fit(data, "{name.lower()}")'
        )
    elif name.lower() in ("loglogistic", "lognormal", "gpd"):
        hint = f'. Use bp.pymc_distribution("{name.lower()}"), or bp.fit(data, "{name.lower()}")'
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")


def __dir__() -> list[str]:
    return sorted(__all__)
