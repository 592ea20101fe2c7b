"""A reparameterization of the scale: as a quantile, or as the cumulative hazard at a point.

In a scale family either one gives the scale, once the shapes are known.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ..numerics.array import Numeric, log, log1p, quietly
from . import evaluate
from .family import Family
from .parameters import Centre, Delay, Location, Scale, Share
from .structure import structure_of


def _start(family: Family) -> str:
    """The parameter, if any, that moves the distribution and stretches nothing."""
    return family.find(Location) or family.find(Delay) or ""


def _location(family: Family, values: Mapping[str, Numeric]) -> Numeric:
    return values.get(_start(family), 0.0)


def _unit_quantile(family: Family, logsf: Numeric, values: Mapping[str, Numeric]) -> Numeric:
    """The value with this log-survival, where the scale is 1 and any location is 0."""
    row_family = structure_of(family).row_family
    standard = {**values, str(row_family.find(Scale)): 1.0, _start(row_family): 0.0}
    return evaluate.inverse_logsf(row_family, logsf, *(standard[name] for name in row_family.names))


class Reparameterization(NamedTuple):
    """The quantile `at` a probability, or the cumulative hazard `at` a value."""

    kind: Literal["quantile", "hazard"]
    at: Numeric

    def measure(self, family: Family, values: Mapping[str, Numeric]) -> tuple[Numeric, Numeric]:
        """The quantity at some parameters, and the log of the size of its derivative in the scale."""
        row_family = structure_of(family).row_family
        scale = values[str(family.find(Scale))]
        start = _location(family, values)
        if self.kind == "quantile":
            unit = _unit_quantile(family, log1p(-self.at), values)
            return start + scale * unit, log(unit)
        params = [values[name] for name in row_family.names]
        logsf = evaluate.logsf(row_family, self.at, *params)
        log_hazard_rate = evaluate.logpdf(row_family, self.at, *params) - logsf
        return -logsf, log_hazard_rate + log(self.at - start) - log(scale)

    def scale(self, family: Family, quantity: Numeric, values: Mapping[str, Numeric]) -> Numeric:
        """The scale at which the quantity takes a value, given the other parameters."""
        point, logsf = (quantity, log1p(-self.at)) if self.kind == "quantile" else (self.at, -quantity)
        return (point - _location(family, values)) / _unit_quantile(family, logsf, values)


def has_closed_quantile(family: Family) -> bool:
    return hasattr(structure_of(family).row_family, "inverse_logsf")


@quietly
def has_true_scale(family: Family) -> bool:
    """Whether multiplying the scale multiplies every quantile, which a user's family need not make so."""
    row_family = structure_of(family).row_family
    scales = [p for p in row_family.parameters if isinstance(p, Scale) and not isinstance(p, Delay)]
    if len(scales) != 1 or row_family.find(Share) or row_family.find(Centre):
        return False
    sizes = np.array([[1.0], [7.0]])
    values = dict.fromkeys(row_family.names, 1.3) | {scales[0].name: sizes, _start(row_family): 0.0}
    small, large = evaluate.logsf(
        row_family, sizes * [0.4, 1.5, 3.0], *(values[name] for name in row_family.names)
    )
    return bool(np.all(np.abs(small - large) <= 1e-8 * np.abs(small)))
