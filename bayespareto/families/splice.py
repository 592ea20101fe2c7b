"""One family up to a threshold, and another over it (Klugman, Panjer and Willmot, Loss Models).

Each piece is its family, confined to its side. The density may jump where they meet, since `share` is free.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ..errors import InputError
from ..laws import evaluate, integrals
from ..laws.constraints import (
    FEWEST_A_SIDE,
    Bounds,
    Constraints,
    Observations,
    failures_by_side,
    knot_range,
    thin_piece,
)
from ..laws.family import Family
from ..laws.parameters import Cured, Delay, Knot, Location, Parameter, Share
from ..laws.structure import Rule, structure_of
from ..notices import Notice
from ..numerics.array import Numeric, exp, expm1, log, log1mexp, log1p, maximum, minimum, where
from ..numerics.pieces import either_side
from .composed import Composed

_Piece = Callable[[Numeric, Numeric, Sequence[Numeric]], Numeric]
"""A formula on one side, of a point, that side's log-weight and its family's parameters."""


def _renamed(piece: str, parameters: Sequence[Parameter]) -> list[Parameter]:
    return [dataclasses.replace(parameter, name=f"{piece}_{parameter.name}") for parameter in parameters]


class Splice(Composed):
    """A body up to `threshold`, and a tail that holds `share` of the mass over it."""

    word, example = "splice", "splice(lognormal, gpd)"
    formula = (
        "F = (1 - share) F_body(x) / F_body(u), x ≤ u = threshold; S = share S_tail(x) / S_tail(u), x > u"
    )

    def __init__(self, body: Family, tail: Family) -> None:
        super().__init__(body, tail)
        if body.find(Knot) or tail.find(Knot):
            raise self.meaningless("a splice has two pieces, and neither can be a splice.")
        if body.find(Cured) or tail.find(Cured):
            raise self.meaningless(
                "the units that never fail are in neither piece. Put cure around the splice."
            )
        if tail.find(Delay):
            raise self.meaningless("the tail already starts at the threshold. Leave its shift out.")
        self.body, self.tail = body, tail
        self.tail_start = tail.find(Location) or structure_of(tail).constraints().threshold
        """The tail's parameter, if any, that says where it starts. The threshold takes its place."""
        self.parameters = (
            *_renamed("body", body.parameters),
            Knot("threshold"),
            Share("share"),
            *_renamed("tail", [p for p in tail.parameters if p.name != self.tail_start]),
        )
        if hasattr(body, "edge_power"):
            self.edge_power = lambda *params: body.edge_power(*self._apart(params)[0])
        if hasattr(tail, "floor"):
            self.floor = self._floor

    def _apart(self, params: Sequence[Numeric]) -> tuple[Sequence[Numeric], Numeric, Numeric, list[Numeric]]:
        """The body's parameters, the threshold, the share, and the tail's parameters."""
        size = len(self.body.names)
        threshold, share = params[size : size + 2]
        remaining = iter(params[size + 2 :])
        tail = [threshold if name == self.tail_start else next(remaining) for name in self.tail.names]
        return params[:size], threshold, share, tail

    def notes(self) -> list[str]:
        return [f"Values follow {self.body.name} up to threshold. Over it lies share, as {self.tail.name}."]

    def rules(self, params: Sequence[Numeric]) -> list[Rule]:
        body, threshold, _, tail = self._apart(params)
        inside = (self.body.support(*body)[0] < threshold) & (threshold < self.tail.support(*tail)[1])
        return [
            *super().rules(params),
            (inside, "the body starts below threshold, and the tail ends above it"),
        ]

    def constraints(self) -> Constraints:
        return _SpliceConstraints(self)

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        body, _, _, tail = self._apart(params)
        return self.body.support(*body)[0], self.tail.support(*tail)[1]

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        body, threshold, _, _ = self._apart(params)
        return minimum(threshold, evaluate.interior(self.body, *body))

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        body, threshold, _, tail = self._apart(params)
        of_pieces = [*structure_of(self.body).knots(body), *structure_of(self.tail).knots(tail)]
        return [minimum(self.body.support(*body)[1], threshold), threshold, *of_pieces]

    def can_floor(self, name: str) -> bool:
        return name.startswith("tail_") and structure_of(self.tail).can_floor(name.removeprefix("tail_"))

    def _floor(self, name: str, largest: Numeric, others: Mapping[str, Numeric]) -> Numeric:
        of_tail = {
            key.removeprefix("tail_"): value for key, value in others.items() if key.startswith("tail_")
        }
        return self.tail.floor(
            name.removeprefix("tail_"), largest, {**of_tail, str(self.tail_start): others["threshold"]}
        )

    def _log_weights(self, params: Sequence[Numeric]) -> tuple[Numeric, Numeric]:
        """What multiplies each family's own density on its side."""
        body, threshold, share, tail = self._apart(params)
        passed = 0.0 if self.tail_start else evaluate.logsf(self.tail, threshold, *tail)
        return log1p(-share) - evaluate.logcdf(self.body, threshold, *body), log(share) - passed

    def _on_the_tail(self, params: Sequence[Numeric]) -> Numeric:
        """A point at which the tail's formulas are finite."""
        _, threshold, _, tail = self._apart(params)
        return evaluate.interior(self.tail, *tail) if self.tail_start else threshold

    def _pieces(self, x: Numeric, params: Sequence[Numeric], in_body: _Piece, in_tail: _Piece) -> Numeric:
        body, threshold, _, tail = self._apart(params)
        body_weight, tail_weight = self._log_weights(params)
        return either_side(
            x,
            threshold,
            params,
            (lambda x: in_body(x, body_weight, body), lambda: self.middle(params)),
            (lambda x: in_tail(x, tail_weight, tail), lambda: self._on_the_tail(params)),
        )

    def _body_logcdf(self, x: Numeric, weight: Numeric, body: Sequence[Numeric]) -> Numeric:
        return weight + evaluate.logcdf(self.body, x, *body)

    def _tail_logsf(self, x: Numeric, weight: Numeric, tail: Sequence[Numeric]) -> Numeric:
        return weight + evaluate.logsf(self.tail, x, *tail)

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._pieces(
            x,
            params,
            lambda x, weight, body: weight + evaluate.logpdf(self.body, x, *body),
            lambda x, weight, tail: weight + evaluate.logpdf(self.tail, x, *tail),
        )

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._pieces(x, params, lambda *args: log1mexp(self._body_logcdf(*args)), self._tail_logsf)

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._pieces(x, params, self._body_logcdf, lambda *args: log1mexp(self._tail_logsf(*args)))

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        body, threshold, share, tail = self._apart(params)
        body_weight, tail_weight = self._log_weights(params)
        is_body = logsf >= log(share)
        body_logcdf = log(-expm1(where(is_body, logsf, log1p(share) - math.log(2)))) - body_weight
        below = evaluate.inverse_logsf(self.body, log1p(-exp(minimum(body_logcdf, 0.0))), *body)
        above = evaluate.inverse_logsf(self.tail, where(is_body, log(share) - 1, logsf) - tail_weight, *tail)
        return where(is_body, minimum(below, threshold), maximum(above, threshold))

    def tail_index(self, *params: Numeric) -> Numeric:
        return evaluate.tail_index(self.tail, *self._apart(params)[3])

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        _, threshold, _, tail = self._apart(params)
        life = integrals.closed_form(self.tail, "mean_residual_life", np.maximum(x, threshold), *tail)
        return np.where(x >= threshold, life, np.nan)


class _SpliceConstraints(Constraints):
    """Each piece needs some failures, and is described by those on its side."""

    family: Splice
    truncated_share = "share"

    def bounds(self, name: str, rows: Observations) -> Bounds:
        if name != "threshold":
            return super().bounds(name, rows)
        low, high = knot_range(rows, name, FEWEST_A_SIDE, FEWEST_A_SIDE)
        return Bounds(low, high, f"needs {FEWEST_A_SIDE} failures on either side")

    def check(self, rows: Observations, fixed: Mapping[str, float]) -> None:
        splice = self.family
        if "threshold" in fixed:
            threshold = fixed["threshold"]
            for side, failures in zip(("at or below", "over"), failures_by_side(rows, threshold)):
                if not failures:
                    raise InputError(
                        f"No failure lies {side} threshold = {threshold:g}, so one piece of {splice.name} "
                        "has nothing to fit. Move threshold in among the data, or fit one family."
                    )
        elif splice.tail_start and hasattr(splice.tail, "edge_power"):
            raise InputError(
                f"The tail of {splice.name} can have an infinite density where it starts, so every value "
                "would be a peak for threshold. Give threshold in fixed, or take gpd or pareto as the tail."
            )

    def default_prior(
        self, parameter: Parameter, rows: Observations, fixed: Mapping[str, float]
    ) -> str | None:
        if parameter.name == "threshold":
            return _threshold_prior(rows)
        if parameter.has_units and parameter.name.startswith("tail_"):
            return parameter.default_prior(_median_excess(rows, fixed.get("threshold", rows.typical)))
        return None

    def notices(self, rows: Observations, params: Mapping[str, Numeric]) -> Iterator[Notice]:
        yield from super().notices(rows, params)
        threshold = float(np.median(params["threshold"]))
        for piece, failures in zip(("body", "tail"), failures_by_side(rows, threshold)):
            yield from thin_piece("threshold", threshold, piece, failures)

    def log_observed_part(self, entry: Numeric, values: Mapping[str, Numeric]) -> Numeric:
        """The log of the part of the body that lies over the entry."""
        body, threshold = self.family.body, values["threshold"]
        params = [values[f"body_{name}"] for name in body.names]
        return evaluate.logmass(body, entry, threshold, *params) - evaluate.logcdf(body, threshold, *params)


def _threshold_prior(rows: Observations) -> str:
    """Nearly flat in the logarithm, where a tenth of the failures lie below, and ten or so above."""
    failures = int(rows.count[rows.upper < np.inf].sum())
    above = min(max(failures // 4, FEWEST_A_SIDE), 2 * FEWEST_A_SIDE)
    try:
        low, high = knot_range(rows, "threshold", max(above, failures / 10), above)
    except InputError:
        low, high = knot_range(rows, "threshold", FEWEST_A_SIDE, FEWEST_A_SIDE)
    lognormal = f"LogNormal(mu={math.log(low)!r}, sigma={math.log(high / low)!r})"
    return f"Truncated({lognormal}, lower={low!r}, upper={high!r})"


def _median_excess(rows: Observations, threshold: float) -> float:
    """Of the recorded values over a threshold; or the threshold itself, if there are none."""
    excesses = rows.recorded - threshold
    over = excesses > 0
    if not over.any():
        return threshold
    return float(np.quantile(excesses[over], 0.5, weights=rows.count[over], method="inverted_cdf"))
