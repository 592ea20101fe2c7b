"""The draws of a posterior, with the evidence on how well they were made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..notices import Notice, texts
from ..numerics.array import Array, Cells
from .diagnostics import Diagnostics
from .weights import resample


@dataclass(frozen=True)
class Sample:
    """Weighted draws by name. Those of NUTS stand chain after chain, and have its statistics.

    `measures` holds the figures of the `diagnostics`, whose texts come from the `notices`.
    """

    engine: str
    values: Mapping[str, Array]
    weights: Array
    log_evidence: float | None
    measures: Diagnostics
    stats: Mapping[str, Cells] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.weights, *self.values.values()):
            array.flags.writeable = False

    @property
    def chains(self) -> int:
        return len(self.stats["diverging"]) if self.stats else 0

    @property
    def problems(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.severity == "problem"]

    @property
    def diagnostics(self) -> Diagnostics:
        others = (notice for notice in self.notices if notice.severity != "problem")
        return replace(self.measures, problems=texts(self.problems), notes=texts(others))

    def noting(self, notices: Iterable[Notice]) -> "Sample":
        return replace(self, notices=(*self.notices, *notices))

    def resampled(self, size: int) -> dict[str, Array]:
        """Some draws of equal weight, the same every time."""
        chosen = resample(self.weights, size, np.random.default_rng(0))
        return {name: values[chosen] for name, values in self.values.items()}
