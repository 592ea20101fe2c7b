"""A proposal for two sets of coordinates that hardly depend on each other once the first coordinate is known.

So it is with a splice's body and tail, given its threshold. Where each needs five components, one mixture
over both would need twenty-five.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics.array import Array, Ints
from .mixture import Block, Mixture

_SHARED = np.array([0])


@dataclass(frozen=True)
class Pair:
    """Two mixtures, each over the shared coordinate and then its own. `first` draws the shared one."""

    first: Mixture
    second: Mixture

    @classmethod
    def of(cls, whole: Mixture, border: int) -> "Pair":
        """The margins of a mixture, where the second set starts at the coordinate `border`."""
        return cls(whole.margin(np.arange(border)), whole.margin(np.r_[0, border : whole.size]))

    @property
    def size(self) -> int:
        return self.first.size + self.second.size - 1

    def blocks(self) -> list[Block]:
        border = self.first.size
        return [(np.arange(border), self.first), (np.r_[0, border : self.size], self.second)]

    def logpdf(self, points: Array) -> Array:
        first, second = (mixture.logpdf(points[:, columns]) for columns, mixture in self.blocks())
        return first + second - self.second.margin(_SHARED).logpdf(points[:, _SHARED])

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        first = self.first.draw(rng, size)
        return np.hstack([first, self.second.draw_given(rng, first[:, 0])])

    def _each(self, change: Callable[[Ints, Mixture], Mixture]) -> "Pair":
        return Pair(*(change(columns, mixture) for columns, mixture in self.blocks()))

    def refitted(self, points: Array, weights: Array, steps: int) -> "Pair":
        return self._each(lambda columns, mixture: mixture.refitted(points[:, columns], weights, steps))

    def split(self, components: int) -> "Pair":
        return self._each(lambda _, mixture: mixture.split(components))

    def defended(self, share: float) -> "Pair":
        return self._each(lambda _, mixture: mixture.defended(share))


Shape = Mixture | Pair
"""A proposal that can be fitted to draws."""
