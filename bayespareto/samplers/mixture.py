"""A mixture of Student-t laws, fitted to weighted points: the importance sampler's proposal."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ..numerics.array import Array, Ints

_AT_ONCE = 2400  # points at a time, so that temporaries stay in the cache

Block = tuple[Ints, "Mixture"]
"""Some coordinates, and the mixture that covers them."""


def log_total(terms: Array) -> Array:
    """log Σ exp over the first dimension. SciPy's logsumexp costs several times as much on small arrays."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def choose(log_chances: Array, rng: np.random.Generator) -> Ints:
    """A random column for each row of log-probabilities."""
    return np.asarray(np.argmax(log_chances + rng.gumbel(size=log_chances.shape), axis=1))


@dataclass(frozen=True)
class Mixture:
    """One entry a component: its share, centre, root of its scale matrix, and degrees of freedom."""

    shares: Array
    centres: Array
    roots: Array
    freedom: Array

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.centres.shape[1])

    def blocks(self) -> list[Block]:
        """The sets of coordinates that have a mixture of their own, as in a `Pair`."""
        return [(np.arange(self.size), self)]

    def margin(self, columns: Ints) -> "Mixture":
        """The law of some of the coordinates. Its roots are lower triangular."""
        roots = np.linalg.qr(self.roots[:, columns].mT, mode="r")
        return Mixture(self.shares, self.centres[:, columns], np.asarray(roots).mT, self.freedom)

    @functools.cached_property
    def _inverses(self) -> Array:
        return np.asarray(np.linalg.inv(self.roots))

    @functools.cached_property
    def _constants(self) -> Array:
        nu, size = self.freedom, self.size
        volume = np.linalg.slogdet(self.roots)[1] + size / 2 * np.log(np.pi) - nu / 2 * np.log(nu)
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

    def log_belonging(self, points: Array) -> Array:
        """The log-probability that each point (rows) came from each component (columns)."""
        terms = self._parts(np.ascontiguousarray(points.T))[1]
        return (terms - log_total(terms)).T

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Independent points, grouped by component."""
        groups = []
        for count, centre, root, nu in zip(
            rng.multinomial(size, self.shares), self.centres, self.roots, self.freedom
        ):
            stretch = np.sqrt(nu / rng.chisquare(nu, (count, 1)))
            groups.append(centre + rng.standard_normal((count, centre.size)) @ root.T * stretch)
        return np.concatenate(groups)

    def draw_given(self, rng: np.random.Generator, first: Array) -> Array:
        """The other coordinates of some points, given the first of each."""
        chosen = choose(self.margin(np.array([0])).log_belonging(first[:, None]), rng)
        centres, nu = self.centres[chosen], self.freedom[chosen]
        roots = self.margin(np.arange(self.size)).roots[chosen]
        known = (first - centres[:, 0]) / roots[:, 0, 0]
        # A known coordinate adds a degree of freedom, and widens the rest if it lies far out.
        stretch = np.sqrt((nu + known**2) / rng.chisquare(nu + 1))
        standard = np.c_[known, rng.standard_normal((first.size, self.size - 1)) * stretch[:, None]]
        return (centres + (roots @ standard[..., None])[..., 0])[:, 1:]

    def refitted(self, points: Array, weights: Array, steps: int) -> "Mixture":
        """The mixture after some steps of weighted EM. `weights` sum to 1."""
        mixture, columns = self, np.ascontiguousarray(points.T)
        size = len(columns)
        # Each component is drawn toward its last shape, as if by this share of the points.
        memory = (size + 2) * (weights @ weights)
        for _ in range(steps):
            distance, terms = mixture._parts(columns)
            belonging = np.exp(terms - terms.max(axis=0))
            belonging *= weights / belonging.sum(axis=0)
            shares, nu = belonging.sum(axis=1) + memory, mixture.freedom[:, None]
            pull = belonging * (nu + size) / (nu + distance)
            centres = (pull @ points + memory * mixture.centres) / (pull.sum(axis=1) + memory)[:, None]
            standardized_effects = columns - centres[:, :, None]
            scatter = (
                standardized_effects * pull[:, None]
            ) @ standardized_effects.mT + memory * mixture.roots @ mixture.roots.mT
            spreads, axes = np.linalg.eigh(scatter / shares[:, None, None])
            roots = axes * np.sqrt(np.maximum(spreads, 1e-15 * spreads[:, -1:]))[:, None]
            mixture = Mixture(shares / shares.sum(), centres, roots, mixture.freedom)
        return mixture

    def split(self, components: int) -> "Mixture":
        """The mixture with its largest components halved along their longest axes, up to a number."""
        mixture = self
        while len(mixture.shares) < components:
            lengths = np.linalg.norm(mixture.roots, axis=1)
            i = int(np.argmax(mixture.shares * lengths.max(axis=1)))
            twice = np.append(np.arange(len(mixture.shares)), i)
            shares, centres, roots = mixture.shares[twice], mixture.centres[twice], mixture.roots[twice]
            longest = int(np.argmax(lengths[i]))
            shares[[i, -1]] /= 2
            centres[[i, -1]] += np.outer([-0.6, 0.6], roots[i, :, longest])
            roots[[i, -1], :, longest] *= 0.8
            mixture = Mixture(shares, centres, roots, mixture.freedom[twice])
        return mixture

    def defended(self, share: float) -> "Mixture":
        """The mixture with a wide, heavy-tailed component over the whole, which bounds the weights."""
        centre = self.shares @ self.centres
        standardized_effects = (self.centres - centre)[:, :, None]
        spreads, axes = np.linalg.eigh(
            np.tensordot(
                self.shares, self.roots @ self.roots.mT + standardized_effects @ standardized_effects.mT, 1
            )
        )
        root = 1.8 * axes * np.sqrt(np.maximum(spreads, 1e-15 * spreads[-1]))
        return Mixture(
            np.append(self.shares * (1 - share), share),
            np.vstack([self.centres, centre]),
            np.concatenate([self.roots, root[None]]),
            np.append(self.freedom, 3.0),
        )
