"""What the check of failures seen against those expected adds to a plain fit."""

import dataclasses
from collections.abc import Iterator

import bayespareto as bp
from bayespareto.fitting.family_model import FamilyModel
from bayespareto.fitting.model import Settings
from bayespareto.fitting.notices import fit_with_notices
from bayespareto.likelihood.likelihood import likelihood_of

from .measure import Row, in_turn


def rows() -> Iterator[Row]:
    law = bp.distribution("power_lomax", alpha=1.5, power=1.5, scale=1)
    for size, label, rounds in ((300, "300", 41), (10**6, "1e6", 7)):
        values = law.rvs(size, seed=1)

        def unchecked(seed, values=values):
            return fit_with_notices(
                FamilyModel.of(likelihood_of(values, "power_lomax"), None), Settings(), seed
            )

        fit = unchecked(0)
        times = in_turn(lambda _, fit=fit: dataclasses.replace(fit).checked(), unchecked, rounds=rounds)
        yield Row(f"The check of a fit, {label} rows", "that fit without it", *times, 0.25, at_most=True)
