"""What a model and its data call for a word on, however they are fitted."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..data.data import rows_of
from ..errors import listing
from ..laws.consistency import inconsistencies
from ..laws.structure import Partition
from ..notices import Notice
from .likelihood import Likelihood


def _without_failures(likelihood: Likelihood, partitions: Iterable[Partition]) -> str:
    """The parts of the data in which every unit is still running, in words."""
    failed, names = likelihood.data.upper < np.inf, []
    if not failed.any():  # that has a notice of its own
        return ""
    for parts, part_of_row in partitions:
        failures = np.bincount(part_of_row, failed, len(parts))
        names += [name for name, number in zip(parts, failures) if not number]
    names = list(dict.fromkeys(names))
    return listing(names if len(names) <= 6 else [*names[:5], f"{len(names) - 5:,} others"], "or")


def _levels_without_failures(likelihood: Likelihood) -> Iterator[Notice]:
    if parts := _without_failures(likelihood, likelihood.structure.levels()):
        yield Notice(
            "level-without-failures",
            f"There are no failures where {parts}. The data bound the life there only from below, so any "
            "upper end rests on the prior. Quote the lower end, or merge that level with another.",
        )


def _pairs_of_groups(likelihood: Likelihood) -> Iterator[Notice]:
    for grouping in likelihood.structure.groupings:
        if len(grouping.levels) == 2:
            yield Notice(
                "two-groups",
                f"{grouping.label} has two groups, which cannot tell their spread: {grouping.spread.name} is "
                "mostly its prior, and so is the answer for a new group. To compare the two, make it a plain "
                "term.",
            )


def _free_threshold(likelihood: Likelihood) -> Iterator[Notice]:
    name, window = likelihood.free_threshold, rows_of(likelihood.data).shared_truncation
    if name and window and window.lower:
        yield Notice(
            "free-threshold",
            f"The data are truncated at {window.lower:,.10g}, and {name} was estimated: it can lie anywhere "
            f"up to the smallest value, {likelihood.smallest:,.10g}. For a tail that starts at the "
            f'threshold, as in textbooks, give fixed={{"{name}": {window.lower:.10g}}}.',
        )


def _groups_without_failures(likelihood: Likelihood) -> Iterator[Notice]:
    if parts := _without_failures(likelihood, likelihood.structure.groups()):
        yield Notice(
            "group-without-failures",
            f"There are no failures where {parts}. The upper end of such a group's life rests on the prior "
            "of the group effects, and so on the other groups.",
        )


def cautions(likelihood: Likelihood) -> list[Notice]:
    """The reasons to doubt any result."""
    family = likelihood.structure.row_family
    return [*inconsistencies(family), *_levels_without_failures(likelihood), *_pairs_of_groups(likelihood)]


def notes(likelihood: Likelihood) -> list[Notice]:
    """What a reader needs, though nothing is amiss."""
    return [*_free_threshold(likelihood), *_groups_without_failures(likelihood)]
