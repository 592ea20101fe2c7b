"""The first of several independent failures, from the posterior or the distribution of each."""

import zlib
from collections.abc import Mapping
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..data.conversion import conversion_factor, full_unit
from ..display import Shown, Table
from ..errors import InputError, check_seed, listing
from ..estimators.result import Estimate
from ..laws.distribution import Distribution, law_of
from ..laws.earliest import Earliest
from ..laws.family import Family
from ..laws.law import Law
from ..laws.quantities import Quantities, Result
from ..laws.rescaled import Rescaled
from ..laws.settings import Setting, one_setting
from ..notices import Notice, held_back, issue, prefaced, texts
from ..numerics.array import Array, Ints
from ..samplers.weights import effective_size, resample
from .draws import Draws, Origin, Prediction
from .law_draws import DerivedLaw, LawDraws, drawn_law, source_of_draws, unit_of_draws
from .posterior import Posterior


class _Causes(Quantities[Result]):
    _series: Earliest

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes."""
        return tuple(self._series.causes)

    def incidence(self, cause: str, x: ArrayLike = np.inf) -> Result:
        """The chance of failing by x, and by this cause. Without x, it is the chance that it comes first."""
        place = self._series.place_of(cause)

        def formula(_: Family, x: Array, *params: Array) -> Array:
            return self._series.incidence(place, x, *params)

        return self._quantity(f"incidence[{cause}]", formula, numbers(x, "x"))


class EarliestDistribution(_Causes[Any], Distribution):
    """The law of the first of some failures, each of a known law. See `earliest`."""

    def __init__(self, series: Earliest, values: list[Array], unit: str | None = None) -> None:
        super().__init__(series, values)
        self._series = series
        self._unit = unit

    def __repr__(self) -> str:
        was_converted = any(isinstance(family, Rescaled) for family in self._series.causes.values())
        return f"{super().__repr__()}, in {self._unit}" if was_converted else super().__repr__()


class EarliestPosterior(Shown, _Causes[Draws], LawDraws):
    """The posterior of the first of some failures. Each quantity comes as `Draws`. See `earliest`."""

    def __init__(
        self, series: Earliest, paired: DerivedLaw, parts: Mapping[str, object], setting: Setting | None
    ) -> None:
        super().__init__(paired, None, None)
        self._series, self._parts, self._setting = series, dict(parts), setting

    @property
    def setting(self) -> Setting | None:
        """The covariates at which the causes were joined."""
        return self._setting

    @property
    def parts(self) -> dict[str, Any]:
        """What was given for each cause."""
        return dict(self._parts)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of each cause's posterior, and a note on each cause that was converted to another unit."""
        fitted = {cause: part for cause, part in self._parts.items() if isinstance(part, Posterior)}
        notices = [notice for cause, post in fitted.items() for notice in prefaced(cause, post.notices)]
        unit = unit_of_draws(self)
        for cause, family in self._series.causes.items():
            if isinstance(family, Rescaled):
                fitted_in = _unit_of_part(self._parts[cause])
                text = f"{cause} was fitted in {fitted_in}, and converted: the answers are in {unit}."
                notices.append(Notice("converted-unit", text))
        return tuple(notices)

    def predict(self, *, seed: int | None = None) -> Draws:
        """Draws of the life of a new unit. They hold chance as well as doubt about the parameters."""
        source = source_of_draws(self)
        rng = np.random.default_rng([source.token, 0 if seed is None else check_seed(seed)])
        return Prediction(
            self._law.draw(rng, self._law.shape), source.weights, ["new value"], 0, Origin(source.token)
        )

    def summary(self, prob: float = 0.95) -> Table:
        """A table of the 10% quantile and the median, and of each cause's chance of coming first."""
        asked = [self.quantile([0.1, 0.5]), *map(self.incidence, self.causes)]
        table = Table(pd.concat([draws.summary(prob) for draws in asked]).fillna({"prob_infinite": 0.0}))
        kinds = listing(f"{cause} ({family.name})" for cause, family in self._series.causes.items())
        notes = [
            f"HPD intervals hold {100 * prob:g}%. The causes are taken to be independent.",
            *texts(self.notices),
        ]
        return table.described([f"Posterior of the earliest of {kinds}"], notes, ess=0)


def converted_cause(system: EarliestPosterior, cause: str) -> LawDraws | None:
    """One cause's posterior in the system's unit and at its setting, if it was fitted in another unit."""
    if not isinstance(system._series.causes[cause], Rescaled):
        return None
    parts = list(system._series.parts(drawn_law(system).values))
    return LawDraws(source_of_draws(system), Law(*parts[system._series.place_of(cause)]), None)


def has_covariates(part: Any) -> bool:
    if isinstance(part, Estimate):
        part = part.distribution
    law = drawn_law(part) if isinstance(part, LawDraws) else law_of(part)
    return law.structure.varies_by_row


def _law_of_part(cause: str, part: object, setting: Setting | None) -> Law:
    if isinstance(part, Estimate):
        part = part.distribution
    if not isinstance(part, LawDraws | Distribution):
        raise InputError(
            f'The cause "{cause}" is {type(part).__name__}, but must be the result of bp.fit, bp.estimate or '
            "bp.distribution."
        )
    law = drawn_law(part) if isinstance(part, LawDraws) else law_of(part)
    return law.at(setting if law.structure.varies_by_row else None)


def _unit_of_part(part: object) -> str | None:
    if isinstance(part, Estimate):
        return full_unit(part.data)
    if isinstance(part, LawDraws):
        return unit_of_draws(part)
    return part._unit if isinstance(part, EarliestDistribution) else None


def _common_unit(parts: Mapping[str, object]) -> tuple[str | None, dict[str, float]]:
    """The unit of the first cause that has one; and the factor into it, for each cause in another."""
    units = {cause: unit for cause, part in parts.items() if (unit := _unit_of_part(part))}
    if not units:
        return None, {}
    first, target = next(iter(units.items()))
    factors = {}
    for cause, unit in units.items():
        factor = conversion_factor(unit, target)
        if factor is None:
            raise InputError(
                f'The cause "{first}" is in {target} and "{cause}" is in {unit}, and one cannot be converted '
                "to the other. Put the data of both in one unit, and fit them again."
            )
        if factor != 1:
            factors[cause] = factor
    unknown = [cause for cause in parts if cause not in units]
    if factors and unknown:
        others = listing(dict.fromkeys(units.values()))
        raise InputError(
            f'The cause "{unknown[0]}" has no unit, and the others are in {others}. Give its data a unit. Or '
            "join it first with the causes that are in its unit, and then join that result with the rest."
        )
    return target, factors


def _paired(
    series: Earliest, laws: Mapping[str, Law], parts: Mapping[str, object], unit: str | None
) -> DerivedLaw:
    """One posterior given twice keeps its draws together, since both parts then share its parameters."""
    sources = {cause: source_of_draws(part) for cause, part in parts.items() if isinstance(part, LawDraws)}
    size = max(int(min(effective_size(source.weights) for source in sources.values())), 1)
    chosen: dict[int, Ints] = {
        source.token: resample(source.weights, size, np.random.default_rng(source.token))
        for source in sources.values()
    }
    values = []
    for cause, law in laws.items():
        if cause not in sources and law.shape:
            raise InputError(f'Beside a posterior, the parameters of "{cause}" must each be one number.')
        own = law.take(chosen[sources[cause].token]) if cause in sources else law
        values += [np.broadcast_to(value, size) for value in own.values]
    token, is_average = (
        zlib.crc32(repr(list(chosen)).encode()),
        any(own.is_average for own in sources.values()),
    )
    return DerivedLaw(Law(series, values), np.full(size, 1 / size), token, is_average, unit)


@overload
def earliest(
    causes: Mapping[str, Distribution | Estimate], *, at: Setting | None = None
) -> EarliestDistribution: ...


@overload
def earliest(causes: Mapping[str, object], *, at: Setting | None = None) -> Any: ...


def earliest(causes: Mapping[str, object], *, at: Setting | None = None) -> Any:
    """The law of the first of some independent failures: competing causes, or a series system.

    It has every quantity, and `incidence(cause, x)`. They come as `Draws` if any cause is a posterior, and
    otherwise as numbers. They are in the unit of the first cause that has one. Causes in other units of time
    or of length are converted to it, and units that cannot be converted are an error.

    Parameters
    ----------
    causes
        By name, the result of `fit`, `estimate` or `distribution`. Fit each to ``data.for_cause(name)``.
    at
        The covariates, for any cause that has a formula.

    Examples
    --------
    >>> fast, slow = (bp.distribution("exponential", scale=scale) for scale in (1, 3))
    >>> system = bp.earliest({"surge": fast, "wear": slow})
    >>> round(float(system.mean()), 4), round(float(system.incidence("surge")), 4)
    (0.75, 0.75)
    """
    parts = {str(cause): part for cause, part in causes.items()} if isinstance(causes, Mapping) else {}
    if not parts or len(parts) < len(causes):
        raise InputError('earliest takes causes under distinct names, as in {"surge": a, "wear": b}.')
    setting = one_setting(at)
    with held_back() as notices:  # causes with the same covariates would give the same warnings
        laws = {cause: _law_of_part(cause, part, setting) for cause, part in parts.items()}
    issue(notices)
    if setting and not any(map(has_covariates, parts.values())):
        raise InputError("at is a setting of covariates, and no cause has a formula. Leave it out.")
    unit, factors = _common_unit(parts)
    for cause, factor in factors.items():
        laws[cause] = Law(Rescaled(laws[cause].family, factor), laws[cause].values)
    series = Earliest({cause: law.family for cause, law in laws.items()})
    if any(isinstance(part, LawDraws) for part in parts.values()):
        return EarliestPosterior(series, _paired(series, laws, parts, unit), parts, setting)
    try:
        np.broadcast_shapes(*(law.shape for law in laws.values()))
    except ValueError:
        raise InputError("The shapes of the causes' parameters do not broadcast.") from None
    return EarliestDistribution(series, [value for law in laws.values() for value in law.values], unit)
