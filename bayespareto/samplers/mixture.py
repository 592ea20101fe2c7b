"""A mixture of Student-t distributions, fitted to weighted points: the importance sampler's proposal."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ..numerics.array import Array

_AT_ONCE = 2400
"""Points at a time, which bounds the memory: a temporary has an entry for each component and coordinate."""
_SPLIT_SHIFT, _SPLIT_SHRINK = 0.6, 0.8
"""In standard deviations. Their squares sum to 1, so the two halves of a normal keep its variance."""
_DEFENCE_WIDTH, _DEFENCE_FREEDOM = 1.8, 3.0
"""Of the defensive component, relative to the whole mixture. Set by trial, with no record."""


def covariance_factor(covariance: Array) -> Array:
    """Matrices whose columns are the principal axes, each a standard deviation long. None is singular."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 1e-15 * variances[..., -1:]))[..., None, :]


def log_total(terms: Array) -> Array:
    """log Σ exp over the first dimension. SciPy's logsumexp costs several times as much on small arrays."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


@dataclass(frozen=True)
class Mixture:
    """One entry a component: its share, centre, a square root of its scale matrix, and degrees of freedom."""

    shares: Array
    centres: Array
    factors: Array
    freedom: Array

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.centres.shape[1])

    @functools.cached_property
    def _inverses(self) -> Array:
        return np.asarray(np.linalg.inv(self.factors))

    @functools.cached_property
    def _constants(self) -> Array:
        nu, size = self.freedom, self.size
        volume = np.linalg.slogdet(self.factors)[1] + size / 2 * np.log(np.pi) - nu / 2 * np.log(nu)
        return (np.log(self.shares) + gammaln((nu + size) / 2) - gammaln(nu / 2) - volume)[:, None]

    def _parts(self, columns: Array) -> tuple[Array, Array]:
        """Each component's squared distances to the points, and its term of the log-density."""
        # One product serves all components. Measuring from the first centre keeps the digits.
        size, nu = len(columns), self.freedom[:, None]
        standard = self._inverses.reshape(-1, size) @ (columns - self.centres[0, :, None])
        standard = standard.reshape(len(nu), size, -1)
        standard -= self._inverses @ (self.centres - self.centres[0])[:, :, None]
        distance = np.einsum("kdn,kdn->kn", standard, standard)
        return distance, self._constants - (nu + size) / 2 * np.log(nu + distance)

    def logpdf(self, points: Array) -> Array:
        chunks = (points[start : start + _AT_ONCE] for start in range(0, len(points), _AT_ONCE))
        return np.concatenate([log_total(self._parts(np.ascontiguousarray(chunk.T))[1]) for chunk in chunks])

    def log_responsibilities(self, points: Array) -> Array:
        """The log-probability that each point (rows) came from each component (columns)."""
        terms = self._parts(np.ascontiguousarray(points.T))[1]
        return (terms - log_total(terms)).T

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Independent points, grouped by component."""
        groups = []
        for count, centre, factor, nu in zip(
            rng.multinomial(size, self.shares), self.centres, self.factors, self.freedom
        ):
            stretch = np.sqrt(nu / rng.chisquare(nu, (count, 1)))
            groups.append(centre + rng.standard_normal((count, centre.size)) @ factor.T * stretch)
        return np.concatenate(groups)

    def refitted(self, points: Array, weights: Array, steps: int) -> "Mixture":
        """The mixture after some steps of weighted EM. `weights` sum to 1."""
        mixture, columns = self, np.ascontiguousarray(points.T)
        size = len(columns)
        # Each component is drawn toward its last shape, as if by this share of the points.
        memory = (size + 2) * (weights @ weights)
        for _ in range(steps):
            distance, terms = mixture._parts(columns)
            responsibilities = np.exp(terms - terms.max(axis=0))
            responsibilities *= weights / responsibilities.sum(axis=0)
            shares, nu = responsibilities.sum(axis=1) + memory, mixture.freedom[:, None]
            pull = responsibilities * (nu + size) / (nu + distance)
            centres = (pull @ points + memory * mixture.centres) / (pull.sum(axis=1) + memory)[:, None]
            gaps = columns - centres[:, :, None]
            scatter = (gaps * pull[:, None]) @ gaps.mT + memory * mixture.factors @ mixture.factors.mT
            factors = covariance_factor(scatter / shares[:, None, None])
            mixture = Mixture(shares / shares.sum(), centres, factors, mixture.freedom)
        return mixture

    def split(self, components: int) -> "Mixture":
        """The mixture with its largest components halved along their longest axes, up to a number."""
        mixture = self
        while len(mixture.shares) < components:
            lengths = np.linalg.norm(mixture.factors, axis=1)
            i = int(np.argmax(mixture.shares * lengths.max(axis=1)))
            twice = np.append(np.arange(len(mixture.shares)), i)
            shares, centres, factors = mixture.shares[twice], mixture.centres[twice], mixture.factors[twice]
            longest = int(np.argmax(lengths[i]))
            shares[[i, -1]] /= 2
            centres[[i, -1]] += np.outer([-_SPLIT_SHIFT, _SPLIT_SHIFT], factors[i, :, longest])
            factors[[i, -1], :, longest] *= _SPLIT_SHRINK
            mixture = Mixture(shares, centres, factors, mixture.freedom[twice])
        return mixture

    def defended(self, share: float) -> "Mixture":
        """The mixture with a wide, heavy-tailed defensive component, which bounds the weights."""
        centre = self.shares @ self.centres
        gaps = (self.centres - centre)[:, :, None]
        covariance = np.tensordot(self.shares, self.factors @ self.factors.mT + gaps @ gaps.mT, 1)
        factor = _DEFENCE_WIDTH * covariance_factor(covariance)
        return Mixture(
            np.append(self.shares * (1 - share), share),
            np.vstack([self.centres, centre]),
            np.concatenate([self.factors, factor[None]]),
            np.append(self.freedom, _DEFENCE_FREEDOM),
        )
