"""Importance sampling of the random effects of one factor, which are integrated out and then drawn.

Each group's integral is estimated without bias, by a few nodes with a random shift. Weights that are
unbiased give the exact posterior and evidence (Tran, Scharth, Pitt and Kohn, 2013), and one of the nodes,
picked in proportion to its part of the integral, is an exact draw of that group's effect. So a rule that is
coarse or badly placed adds noise to the weights, and no bias. That noise is measured, and kept small.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..estimators.search import cloud
from ..likelihood.groups import MOST_EFFECTS, Integrated, Peaks, integrated, is_integrable
from ..numerics.array import Array, quietly
from . import importance
from .modes import Mode
from .pipeline import Unsuitable
from .target import Target
from .weights import normalized, resample

# Where no reason is given, a number here was set by trial, with no record.
_RULES = {
    1: ((5, False), (8, False), (8, True), (16, True), (40, True)),
    2: ((5, False), (7, True), (12, True)),
    3: ((5, False), (7, True)),
}
"""Ever more careful rules: the nodes along each effect, and whether each peak is sought or only guessed."""
_MOST_NOISE = 0.3
"""A standard deviation this large in the log-likelihood costs a tenth of the effective draws."""
_MANY_GROUPS = 100
"""With more, the sampler's last effort would cost more than NUTS, in time and in memory."""
_FAR = 4.5
"""The standard deviations from the mode beyond which the guesses change no more."""
_GUIDE_POINTS, _GUIDE_POINTS_PER_COORDINATE = 20, 6
_GUIDE_PRECISION, _SEARCH_PRECISION = 0.03, 0.3
"""How closely a peak is sought: at the guide's points, and at a draw."""
_TRIAL_POINTS, _TRIAL_POINTS_KEPT = 24, 18
"""At which a rule's noise is measured before sampling."""
_LIKELY_DRAWS, _ORDINARY_DRAWS = 1000, 8
"""Afterward it is measured at the extremes among the first number of draws, and at the second number."""


class _Guide:
    """Guesses at each group's peak, by regression on the coordinates at some points where it was sought.

    What is guessed is the group's effects information and score for its effects, which hardly depend on the
    spread of the effects. Their normal distribution is then put back exactly. Seeking every peak instead
    took twice as long, on 30 groups.
    """

    def __init__(self, target: Target, likelihood: Integrated, mode: Mode) -> None:
        self._mode, self._likelihood = mode, likelihood
        points = cloud(
            mode.point, mode.root.T, _GUIDE_POINTS + _GUIDE_POINTS_PER_COORDINATE * mode.point.size
        )
        table = likelihood.table(target.values(points))
        peaks, spreads = (
            likelihood.peaks(table, within=_GUIDE_PRECISION),
            np.maximum(likelihood.spreads(table), 1e-3),
        )
        information = (peaks.hessians - np.eye(likelihood.effects)) / (spreads[:, :, None] * spreads[:, None])
        scores = (peaks.hessians @ peaks.centres[..., None])[..., 0] / spreads
        sizes = np.maximum(np.einsum("...ii", information), 1e-3)
        self._shapes = (information / sizes[..., None, None])[:, :1]
        # The points that the posterior favours count for more, and those of no probability for nothing.
        heights = target.with_likelihood(likelihood)(points)
        weights = 1 / (1 + (heights.max() - heights) / mode.point.size)
        solver = np.linalg.pinv(self._terms(points) * weights[:, None]) * weights
        self._fitted = solver @ np.nan_to_num(np.dstack([np.log(sizes), scores]))

    def _terms(self, points: Array) -> Array:
        scores = np.clip(self._mode.standardized(points), -_FAR, _FAR)
        return np.column_stack([np.ones(len(points)), scores, scores**2])

    def __call__(self, points: Array, table: Array) -> Peaks:
        guessed, spreads = self._terms(points) @ self._fitted, self._likelihood.spreads(table)
        information = np.exp(guessed[..., :1, None]) * np.maximum(self._shapes, -1) * spreads[:, None]
        hessians = np.eye(spreads.shape[1]) + information * spreads[:, :, None]
        factors = Peaks(guessed[..., 1:], hessians).roots()
        return Peaks(
            np.einsum("...ij,...jk,...k->...i", factors, factors, guessed[..., 1:] * spreads), hessians
        )


class _Estimated:
    """A `LogDensity` with the effects integrated out. Each call estimates it afresh, and draws them."""

    def __init__(
        self,
        target: Target,
        modes: Sequence[Mode],
        guide: _Guide,
        rule: tuple[int, bool],
        rng: np.random.Generator,
        count: Callable[[int], None],
    ) -> None:
        self._target, self._guide, self._rng, self._count = target, guide, rng, count
        self._likelihood, (self._nodes, self._seeks) = integrated(target.likelihood), rule
        self.modes = modes
        self.has_evidence = target.prior.proper
        self._seen: list[tuple[Array, Array]] = []

    def _of_block(self, points: Array, table: Array) -> tuple[Array, Array]:
        peaks = self._guide(points, table)
        if self._seeks:
            peaks = self._likelihood.peaks(table, np.nan_to_num(peaks.centres), within=_SEARCH_PRECISION)
        shifts = self._rng.random(peaks.centres.shape)[:, None]
        standardized_effects, log_parts = self._likelihood.rule(table, peaks, self._nodes, shifts)
        top = log_parts.max(axis=1, keepdims=True)
        running = np.exp(log_parts - top).cumsum(axis=1)
        picked = (running < self._rng.random(top.shape) * running[:, -1:]).sum(axis=1, keepdims=True)
        drawn = np.take_along_axis(standardized_effects, picked[..., None], axis=1)[:, 0]
        return (top[:, 0] + np.log(running[:, -1])).sum(axis=0), drawn

    def __call__(self, points: Array) -> Array:
        values, log_jacobian = self._target.space.constrain(points.T)
        table, loglik = self._likelihood.table(values), np.empty(len(points))
        for block in self._likelihood.blocks(len(points), self._nodes):
            loglik[block], drawn = self._of_block(points[block], table[:, block])
            self._seen.append((points[block, 0], drawn.astype(np.float32)))
            self._count(drawn.shape[1])
        height = loglik + self._target.prior(values) + log_jacobian
        return np.where(height < np.inf, height, -np.inf)

    def values(self, points: Array) -> dict[str, Array]:
        """The parameters, with the effects drawn when each point was first met. Its first axis names it."""
        keys, first = np.unique(np.concatenate([key for key, _ in self._seen]), return_index=True)
        drawn = np.concatenate([effects for _, effects in self._seen], axis=1)
        standardized_effects = drawn[:, first[np.searchsorted(keys, points[:, 0])]].astype(float)
        return self._target.values(points) | self._likelihood.named(standardized_effects)


def _extreme_draws(weighted: importance.Weighted) -> Array:
    """Some draws of the posterior, with the extremes of each coordinate."""
    likely = weighted.points[
        resample(normalized(weighted.log_weights), _LIKELY_DRAWS, np.random.default_rng(0))
    ]
    return likely[[*likely.argmin(axis=0), *likely.argmax(axis=0), *range(_ORDINARY_DRAWS)]]


def _has_little_noise(density: _Estimated, exact: Target, points: Array, most: float) -> bool:
    errors = density(np.vstack([points, points])).reshape(2, -1) - exact(points)
    return bool(np.sqrt(np.mean(errors**2)) < most)


def _typical(exact: Target) -> Array:
    """Points at which to try a rule before any is drawn: those of a wide cloud that the posterior allows."""
    points = cloud(exact.modes[0].point, exact.modes[0].root.T, _TRIAL_POINTS)
    return points[np.argsort(-exact(points))[:_TRIAL_POINTS_KEPT]]


@quietly
def sample(
    target: Target, draws: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> tuple[_Estimated, importance.Weighted]:
    """Weighted draws by the first rule that has little noise."""
    if not is_integrable(target.likelihood.structure):
        raise Unsuitable(f"only one factor, with up to {MOST_EFFECTS} effects a group, can be integrated out")
    likelihood = integrated(target.likelihood)
    exact = target.with_likelihood(likelihood)
    guide, typical = _Guide(target, likelihood, exact.modes[0]), _typical(exact)
    finer, done = target.with_likelihood(likelihood.finer() or likelihood), 0

    def count(points: int) -> None:
        nonlocal done
        done += points
        advance(done / (done + max(1.2 * draws + 2000 - done, 0.1 * done)))

    for rule in _RULES[likelihood.effects]:
        density = _Estimated(target, exact.modes, guide, rule, rng, count)
        if not _has_little_noise(density, finer, typical, _MOST_NOISE):
            continue
        efforts = 2 if likelihood.groups > _MANY_GROUPS else 3
        weighted = importance.sample(density, exact.modes, draws, rng, lambda _: None, efforts)
        # In the far tails a little more noise does no harm.
        if weighted.ess and _has_little_noise(density, finer, _extreme_draws(weighted), 2 * _MOST_NOISE):
            return density, weighted
    raise Unsuitable("the likelihood is too rough in the random effects for them to be integrated out")
