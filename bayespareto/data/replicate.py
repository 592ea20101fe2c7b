"""New data from a law, censored and truncated as some given data were."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..families.base import Family
from ..families.distribution import Distribution
from ..families.regressed import Regressed
from ..numerics.array import Array, quietly
from .censoring import censoring
from .data import Data
from .designs import MOST_UNITS, progressive_failures
from .roles import Rows

Replicator = Callable[[Distribution, np.random.Generator], Data]


def scheme_of(data: Data) -> Array | None:
    """The removals of a Type-II or progressive test of exact failures, if that is what the data are."""
    running, failures = data.upper == np.inf, int(data.count[data.exact].sum())
    if not (failures and np.all(data.exact | running) and data._window):
        return None
    times = np.sort(np.repeat(data.lower[data.exact], data.count[data.exact]))
    at = np.searchsorted(times, data.lower[running], side="right") - 1
    if np.any(times[at] != data.lower[running]) or (data.removals is None and np.any(at < failures - 1)):
        return None
    return np.bincount(at, data.count[running], failures).astype(int)


def _recording(units: Data) -> Callable[[Array, np.random.Generator], tuple[Array, Array]]:
    """A way to record values as the data's were: exactly, below a limit, rounded, or between inspections."""
    seen = np.flatnonzero(units.upper < np.inf)
    if units.exact.any() or not seen.size:
        left = (units.lower == 0) & ~units.exact & (units.upper < np.inf)
        limits = np.append(0, np.unique(units.upper[left]))
        limit = limits[np.searchsorted(limits, units._recorded, side="right") - 1]
        widths = np.where(left, 0, units.upper - units.lower)
    else:
        limit, widths = (
            np.zeros(len(units)),
            np.where(units.upper < np.inf, units.resolution or units.upper - units.lower, 0),
        )
        visits = np.unique([0, *units.lower, *units.upper, np.inf])
        shared = np.all(visits[np.searchsorted(visits, units.lower[seen]) + 1] == units.upper[seen])
        if shared and not units.resolution:
            return lambda x, rng: (visits[np.searchsorted(visits, x) - 1], visits[np.searchsorted(visits, x)])

    def record(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        if not seen.size:
            return x, x
        # A unit that was still running is recorded as some other unit was.
        like = np.where(units.upper < np.inf, np.arange(x.size), rng.choice(seen, x.size))
        width, anchor = widths[like], units.upper[like]
        upper = np.where(width > 1e-9 * x, anchor + np.ceil((x - anchor) / width) * width, x)
        lower = np.where(width > 1e-9 * x, np.maximum(upper - width, 0), x)
        return np.where(x <= limit, 0, lower), np.where(x <= limit, limit, upper)

    return record


def replicator(data: Data, family: Family | None = None) -> Replicator:
    """A function that draws data of the same design and size from any law. `family` is the one fitted."""
    if data.n > MOST_UNITS:
        raise InputError(f"{data.n:,} units are too many to simulate. The limit is {MOST_UNITS:,}.")
    scheme, units = scheme_of(data), data._units()
    below, above = data._window or (units.truncated_below, units.truncated_above)

    def progressive(law: Distribution, rng: np.random.Generator) -> Data:
        assert scheme is not None
        failures = progressive_failures(law.truncate(below, above), scheme, rng)
        return Data(failures, removals=scheme, truncated_below=below, truncated_above=above, name=data.name)

    settings = family.design.features[:, units._rows.origin] if isinstance(family, Regressed) else None
    ends, record, truncated = censoring(units, settings), _recording(units), data._truncated.any()
    inspected_once = "left-censored" in data.kinds and data.kinds.keys() <= {
        "left-censored",
        "right-censored",
    }

    @quietly
    def general(law: Distribution, rng: np.random.Generator) -> Data:
        # Balakrishnan and Sandhu's method needs one law for all units.
        if scheme is not None and scheme.any() and not isinstance(law._family, Regressed):
            return progressive(law, rng)
        law = law._by_origin(units._rows.origin)
        x = np.clip(
            (law.truncate(below, above) if truncated else law).rvs(len(units), seed=rng), 1e-300, 1e300
        )
        if inspected_once and not data.resolution:
            lower, upper, end = 0 * x, units._recorded, units._recorded
        else:
            (lower, upper), end = record(x, rng), ends(rng)
        lower, upper = np.where(x > end, end, lower), np.where(x > end, np.inf, np.minimum(upper, end))
        return data._with(
            Rows(lower, upper, units.count, units.truncated_below, units.truncated_above, units._rows.origin)
        )

    return general
