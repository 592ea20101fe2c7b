"""A large regression as a few of its own rows, reweighted to give its log-likelihood at chosen points.

A few rows can match one distribution everywhere, but not a regression. But a posterior is narrow, and
over it the rows' log-likelihoods are nearly polynomials of low degree. Weights that give the full sum at
more points than such a polynomial has terms then give it in between too. In surveys this is called
calibration (Deville and Särndal, 1992). Rows of great influence are all kept, with their own weights.

It serves too where the compression of one distribution still leaves many rows, as it does of intervals.
"""

from collections.abc import Mapping

import numpy as np

from ..numerics.array import Array, Numeric, quietly
from .likelihood import BLOCK, Likelihood
from .terms import LikelihoodTerm

_FEWEST_ROWS, _ROWS_A_POINT = 1200, 12
_LEAST_SAVING = 3
"""A subsample must be this many times smaller than the data, to repay its passes over them."""
_ENDS = 4
"""The values kept at either end of each term, where a support may end."""
_SLACK = 1e-6
"""A gap in the log-likelihood this small is not worth moving any weight for."""
_LEAST_RATIO = 0.05
"""Calibration leaves a row at least this share of its weight, so that the sum stays a likelihood."""


def points_needed(likelihood: Likelihood) -> int:
    """Half as many again as a quadratic in the free parameters has terms."""
    size = len(likelihood.free)
    return 10 + 3 * (size + 1) * (size + 2) // 4


def _rows_needed(likelihood: Likelihood) -> int:
    """A regression needs enough rows for a search too."""
    least = _FEWEST_ROWS if likelihood.structure.varies_by_row else 0
    return max(least, _ROWS_A_POINT * points_needed(likelihood))


def pays(likelihood: Likelihood, fineness: int = 1) -> bool:
    """Whether a subsample, of `fineness` times the usual size, is allowed and would save time."""
    return (
        likelihood.may_approximate
        and (likelihood.structure.varies_by_row or bool(likelihood.whole))
        and not (likelihood.standardized_effects or likelihood.free_knot)
        and likelihood.nodes > _LEAST_SAVING * fineness * _rows_needed(likelihood)
    )


def _leverage(term: LikelihoodTerm) -> Array:
    """How far each row's covariates lie from the others', as in a linear model."""
    if term.design_matrix is None:
        return np.zeros(term.weights.size)
    sizes = np.sqrt(np.einsum("ij,ij->i", term.design_matrix, term.design_matrix)) + 1e-300
    spreads, axes = np.linalg.eigh(term.design_matrix @ term.design_matrix.T / np.outer(sizes, sizes))
    whitening = (axes / np.sqrt(np.maximum(spreads, 1e-12))).T / sizes
    return np.concatenate([((whitening @ part.design_matrix) ** 2).sum(axis=0) for part in term.parts(BLOCK)])


def _chances(term: LikelihoodTerm, influence: Array, rows: float) -> Array:
    """The chance that each row is kept: half by its influence, and half by its units."""
    units, is_known = np.abs(term.weights), np.isfinite(influence)
    total = influence.sum(where=is_known) + 1e-300
    chances = units * (rows / 2 / units.sum())
    chances += influence * (rows / 2 / total)
    chances[~is_known] = 1
    for values in term.points:
        if values.size > 2 * _ENDS:
            ranked = np.argpartition(values, [_ENDS, -_ENDS])
            chances[ranked[:_ENDS]] = chances[ranked[-_ENDS:]] = 1
    return np.minimum(chances, 1, out=chances)


class Subsample:
    """It remembers every point that it was matched at, so that each match is better than the last."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._full = likelihood
        self._points = {name: np.empty(0) for name in likelihood.free}
        self._totals = np.empty(0)
        self._influences = [_leverage(term) for term in likelihood.terms]

    def _sum_in_full(self, values: Mapping[str, Numeric]) -> Array:
        """The log-likelihood at some points. A row's influence becomes the variance of its own part."""
        params = self._full.columns(values)
        size = max(value.size for value in params)
        totals = np.zeros(size)
        for term, influence in zip(self._full.terms, self._influences):
            step = max(BLOCK // size, 200)
            for start, part in zip(range(0, influence.size, step), term.parts(step)):
                logliks = part.values(self._full.family, *params)
                totals += logliks @ part.weights
                gaps = logliks[1:] - logliks[0]
                influence[start : start + step] = np.einsum("ij,ij->j", gaps, gaps) * np.abs(part.weights)
        return totals

    def _drawn(self, fineness: float) -> tuple[list[LikelihoodTerm], Array]:
        """Some rows, each weighted by the inverse of its chance; and those chances."""
        rng, terms, chances_kept = np.random.default_rng(0), [], []
        rows = fineness * _rows_needed(self._full) / len(self._full.terms)
        for term, influence in zip(self._full.terms, self._influences):
            chances = _chances(term, influence, rows)
            kept = np.flatnonzero(rng.random(chances.size) < chances)
            part = term.take(kept)
            terms.append(part._replace(weights=part.weights / chances[kept]))
            chances_kept.append(chances[kept])
        return terms, np.concatenate(chances_kept)

    def rough(self) -> Likelihood:
        """A small subsample that is matched nowhere. Its maximum errs by some standard errors."""
        return self._full.with_surrogate_terms(self._drawn(0.4)[0])

    @quietly
    def matched(self, values: Mapping[str, Numeric], fineness: int = 1) -> Likelihood:
        """A subsample with the full log-likelihood at these points, and at all the earlier ones."""
        totals = self._sum_in_full(values)
        is_finite = np.isfinite(totals)
        self._totals = np.append(self._totals, totals[is_finite])
        self._points = {name: np.append(old, values[name][is_finite]) for name, old in self._points.items()}
        terms, chances = self._drawn(fineness)
        if not self._totals.size:
            return self._full.with_surrogate_terms(terms)
        params = self._full.columns(self._points)
        parts = np.hstack([term.values(self._full.family, *params) * term.weights for term in terms])
        ratios = _calibrated(parts, self._totals, np.sqrt(1 - chances))
        by_term = np.split(ratios, np.cumsum([term.weights.size for term in terms]))
        return self._full.with_surrogate_terms(
            term._replace(weights=term.weights * ratio) for term, ratio in zip(terms, by_term)
        )


def _calibrated(parts: Array, totals: Array, freedom: Array) -> Array:
    """The ratios nearest to 1 at which `parts @ ratios` gives the `totals`. `freedom` scales each move."""
    ratios = np.ones(freedom.size)
    for _ in range(6):
        left, sizes, right = np.linalg.svd(parts * freedom, full_matrices=False)
        gaps = (totals - parts @ ratios) @ left
        ratios += freedom * (gaps * sizes / (sizes**2 + _SLACK**2) @ right)
        too_low = ratios < _LEAST_RATIO
        if not too_low.any():
            break
        ratios[too_low], freedom = _LEAST_RATIO, np.where(too_low, 0.0, freedom)
    return ratios
