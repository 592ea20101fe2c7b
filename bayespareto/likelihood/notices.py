"""The notices that a model and its data call for, however they are fitted."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..data.data import rows_of
from ..errors import listing
from ..laws import evaluate
from ..laws.consistency import inconsistencies
from ..laws.law import Law
from ..laws.parameters import Cured, Delay
from ..laws.structure import Partition
from ..laws.window import is_open_below
from ..notices import Notice
from ..numerics.array import quietly
from .likelihood import Likelihood

_MUCH_TO_COME = 0.05
"""Where this share of the failures lies past the end of follow-up, no plateau has been seen."""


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
    name, window = likelihood.free_threshold, rows_of(likelihood.informative).shared_truncation
    if name and name != likelihood.family.find(Delay) and window and not is_open_below(window.lower):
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
            "of the random effects, and so on the other groups.",
        )


def of_any_result(likelihood: Likelihood) -> list[Notice]:
    """The notices that bear on any result."""
    slips = [notice for family in likelihood.structure.leaves() for notice in inconsistencies(family)]
    return [*slips, *_levels_without_failures(likelihood), *_pairs_of_groups(likelihood)]


def _short_follow_up(likelihood: Likelihood, law: Law) -> Iterator[Notice]:
    name, running = likelihood.family.find(Cured), likelihood.informative.upper == np.inf
    if name not in likelihood.free or not running.any():
        return
    end, cured = likelihood.largest, law.params[name]
    surviving = np.exp(evaluate.logsf(law.family, np.float64(end), *law.values))
    still_to_fail = float(np.mean((surviving - cured) / (1 - cured)))
    if still_to_fail > _MUCH_TO_COME:
        yield Notice(
            "short-follow-up",
            f"Follow-up ends at {end:,.6g}, when about {still_to_fail:.0%} of the units that can fail have "
            f"yet to. So the data cannot tell a cure from a long tail, and {name} rests on the family. "
            f"Quote the survival at {end:,.6g} instead, or compare with a heavy tail that has no cure.",
        )


def _local_maximum(likelihood: Likelihood, law: Law) -> Iterator[Notice]:
    name = likelihood.free_knot
    if name in likelihood.constraints.inner_thresholds and not law.shape:  # draws need no maximum
        yield Notice(
            "no-interior-maximum",
            f"Only a part of {likelihood.family.name} starts at {name}, so the likelihood has many local "
            "maxima, and may grow without bound as that part narrows onto one value. This is one local "
            f"maximum. Use bp.fit, which needs none, or give {name} in fixed.",
        )


@quietly
def of_the_fit(likelihood: Likelihood, law: Law) -> list[Notice]:
    """The notices on a fitted distribution, or on some equally weighted draws of one."""
    near_bounds = likelihood.constraints.notices(rows_of(likelihood.data), law.params)
    return [*_short_follow_up(likelihood, law), *near_bounds, *_local_maximum(likelihood, law)]


def notes(likelihood: Likelihood) -> list[Notice]:
    """What a reader needs, though nothing is amiss."""
    return [*_free_threshold(likelihood), *_groups_without_failures(likelihood)]
