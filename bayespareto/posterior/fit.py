"""From data and a family, or from a saved file, to a posterior."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..averaging.entry import candidates_for
from ..averaging.model import averaged
from ..data.data import Data, as_data
from ..errors import InputError, check_seed, check_whole, choose, listing
from ..estimators.result import Estimate, maximum_of
from ..estimators.starts import inner_point
from ..fitting.family_model import FamilyModel
from ..fitting.model import Settings
from ..fitting.notices import fit_with_notices
from ..laws.family import Family
from ..laws.parameters import checked
from ..likelihood.likelihood import first_level, likelihood_of
from ..notices import issue
from ..samplers.engines import ENGINES, MOST_DRAWS
from .average import Average
from .posterior import Posterior
from .system import posterior_of


def _start(start: Estimate | Mapping[str, float], model: FamilyModel) -> dict[str, float]:
    family, free = model.likelihood.family, model.likelihood.free
    if isinstance(start, Estimate):
        if start.family != family.name:
            raise InputError(f"start is an estimate of {start.family}, and not of {family.name}.")
        start = start.params | inner_point(maximum_of(start), start.data)
    if not isinstance(start, Mapping):
        raise InputError(f"start must be the result of bp.estimate, or values by parameter, not {start!r}.")
    if missing := [name for name in free if name not in start]:
        raise InputError(f"start has no value for {listing(missing)}. Give one for each free parameter.")
    return {name: float(checked(family.parameter(name), start[name])) for name in free}


def fit(
    data: Data | ArrayLike,
    family: str | Family | None = None,
    *,
    prior: object = None,
    fixed: Mapping[str, Any] | None = None,
    formula: str | Mapping[str, str] | None = None,
    engine: str = "auto",
    draws: int = 4000,
    seed: int | None = None,
    proposal: str = "adaptive",
    compress: bool = True,
    start: Estimate | Mapping[str, float] | None = None,
) -> Posterior:
    """Sample the posterior of a family; or, with no family, average over families and thresholds.

    Parameters
    ----------
    data
        A `Data`, or plain values.
    family
        Its name, such as ``"lomax"`` or ``"cure(weibull)"``. Without one the result is an `Average`, and
        `prior` and `fixed` go by candidate, as in ``{"gpd": {"xi": "Normal(mu=0.3, sigma=0.2)"}}``.
    prior
        Priors by parameter, as in ``{"alpha": "Gamma(alpha=2, beta=0.5)"}``: text, a PyMC ``.dist()`` or a
        PreliZ distribution. Parameters left out get a weak default. Or an `ArnoldPress`.
    fixed
        Parameters whose values are known.
    formula
        Covariates for the scale, as in ``"log(kilovolts) + (1 | lot)"``; or formulas by parameter. A
        positive parameter has a log link.
    engine
        "importance", "nuts", or "auto" for importance sampling where it passes its checks, and else NUTS.
    draws
        The effective draws that importance sampling must reach, or the draws that NUTS keeps.
    seed
        The same seed gives the same result. Without one, the result records the seed that was drawn.
    proposal
        Of importance sampling: "adaptive", or "gamma_power" for that of Saadati Nik et al.
    compress
        Whether a few hundred reweighted rows (a coreset) may replace large data, once checked against them.
    start
        An `Estimate`, or values by parameter, from which to search for a mode beside the usual points.

    Examples
    --------
    >>> data = bp.datasets.load("bladder_cancer")
    >>> post = bp.fit(data, "power_lomax", prior={"power": "LogNormal(mu=0, sigma=0.5)"}, seed=1)
    >>> post.diagnostics.ok, round(post["power"].median, 1)
    (True, 1.4)
    >>> lower, upper = bp.fit(data, seed=1).quantile(0.99).interval()
    >>> 30 < lower < upper < 200
    True
    """
    engine = choose("engine", engine, ENGINES)
    proposal = choose("proposal", proposal, ("adaptive", "gamma_power"))
    if proposal != "adaptive":
        if engine == "nuts":
            raise InputError('proposal belongs to importance sampling. Leave it out, or drop engine="nuts".')
        engine = "importance"
    settings, seed = Settings(engine, check_whole(draws, "draws", 20, MOST_DRAWS), proposal), check_seed(seed)
    if family is None:
        if start is not None or proposal != "adaptive":
            raise InputError("start and proposal belong to one family. Name it, or leave them out.")
        candidates, notices = candidates_for(as_data(data), prior, fixed, formula, first_level(compress))
        average = averaged(candidates, settings, seed, notices).checked()
        issue(average.sample.notices)
        return Average(average)
    model = FamilyModel.of(likelihood_of(data, family, fixed, first_level(compress), formula), prior)
    if start is not None:
        model = FamilyModel(replace(model.target, start=_start(start, model)))
    fitted = fit_with_notices(model, settings, seed).checked()
    issue(fitted.sample.notices)
    return Posterior(fitted)


def load(path: str | os.PathLike[str]) -> Posterior:
    """Open a posterior that `Posterior.save` wrote. Nothing in the file is run as code.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     post.save(pathlib.Path(folder, "fans.nc"))
    ...     again = bp.load(pathlib.Path(folder, "fans.nc"))
    >>> again.quantile(0.1).hpd() == post.quantile(0.1).hpd()
    True
    """
    from ..exchange.storage import read  # xarray is slow to import

    return posterior_of(*read(path))
