"""What a model and its data call for a word on, however they are fitted."""

from collections.abc import Iterable

import numpy as np

from ..errors import listing
from ..families.consistency import inconsistency
from ..families.regressed import Regressed
from ..numerics.array import Array
from .likelihood import Likelihood


def _without_failures(likelihood: Likelihood, partitions: Iterable[tuple[list[str], Array]]) -> str:
    """The parts of the data in which every unit is still running, in words."""
    failed, names = likelihood.data.upper < np.inf, []
    for parts, part_of_row in partitions if failed.any() else ():
        failures = np.bincount(part_of_row, failed, len(parts))
        names += [name for name, number in zip(parts, failures) if not number]
    names = list(dict.fromkeys(names))
    return listing(names if len(names) <= 6 else [*names[:5], f"{len(names) - 5:,} others"], "or")


def cautions(likelihood: Likelihood) -> list[str]:
    """Those that are reasons to doubt the result."""
    family = likelihood.family
    if not isinstance(family, Regressed):
        return list(filter(None, [inconsistency(family)]))
    texts = [inconsistency(family.base)]
    if parts := _without_failures(likelihood, family.design.cells()):
        texts.append(
            f"There are no failures where {parts}. The data bound the life there only from below, so any "
            "upper end rests on the prior. Quote the lower end, or merge that level with another."
        )
    texts += [
        f"{grouping.label} has two groups, which cannot tell their spread: {grouping.spread.name} is mostly "
        "its prior, and so is the answer for a new group. To compare the two, make it a plain term."
        for grouping in family.design.groupings
        if len(grouping.levels) == 2
    ]
    return list(filter(None, texts))


def notes(likelihood: Likelihood) -> list[str]:
    """Those that a reader needs, though nothing is amiss."""
    family, window, texts = likelihood.family, likelihood.data._common_window, []
    name = likelihood.free_threshold
    if name and window and window.lower:
        texts.append(
            f"The data are truncated at {window.lower:,.10g}, and {name} was estimated: it can lie anywhere "
            f"up to the smallest value, {likelihood.smallest:,.10g}. For a tail that starts at the "
            f'threshold, as in textbooks, give fixed={{"{name}": {window.lower:.10g}}}.'
        )
    if isinstance(family, Regressed) and (
        parts := _without_failures(likelihood, family.design.group_cells())
    ):
        texts.append(
            f"There are no failures where {parts}. The upper end of such a group's life rests on the prior "
            "of the group effects, and so on the other groups."
        )
    return texts
