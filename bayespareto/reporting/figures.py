"""Every figure of a report with all its digits, for JSON and CSV.

Programs read these, so they keep one family's parameters and the usual quantities whatever the page shows.
"""

import functools
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..analysis.asked import QuantityCall, answers, as_texts
from ..analysis.checks import PredictiveCheck, predictive_check
from ..analysis.compare import Comparison
from ..analysis.sensitivity import Sensitivity, sensitivity
from ..display import Table
from ..errors import InputError
from ..estimators.result import Estimate, maximum_of
from ..fitting.model import NoRefit
from ..laws.distribution import as_distribution
from ..numerics.array import quietly
from ..posterior.average import Average, best_family
from ..posterior.draws import Draws
from ..posterior.posterior import Posterior, causes_of, fit_of, models_of, population_of
from .answers import Answers
from .questions import calls_for, rounded, upper_end
from .scope import rows_in_window


def _usual(post: Posterior) -> list[str]:
    data = rows_in_window(post)
    if data is None:
        return as_texts([0.1, 0.5, 0.99])
    high, top, places = upper_end(data)
    is_long_tailed = data.exact.all() and top > 5 * high
    layer = [(rounded(high), rounded(top - high))] if is_long_tailed else []
    return as_texts([0.1, 0.5, 0.99], [rounded(high, places)], layer)


@quietly
def _at_estimate(post: Posterior, label: str, call: QuantityCall) -> float:
    estimate = fit_of(post).estimate
    if estimate is None:
        return np.nan
    if label in estimate.params:
        return estimate.params[label]
    law, population = maximum_of(estimate).law, population_of(post)
    population = population.at(call.at if law.structure.varies_by_row else None)
    return float(replace(call, at=None)(as_distribution(population.law(law))))


@dataclass
class Figures:
    answers: Answers

    @property
    def has_table(self) -> bool:
        """The parameters of a system are given by cause, unless its data can be fitted as one."""
        return self.answers.fit_together is not None or not causes_of(self.answers.post)

    @functools.cached_property
    def post(self) -> Posterior:
        """The posterior whose quantities are given."""
        return self.answers.fit_together() if self.answers.fit_together else self.answers.post

    @functools.cached_property
    def comparison(self) -> Comparison | None:
        """For an average it is that of the usual families, which a program may have come to rely on."""
        if self.answers.comparison or not self.answers.compare:
            return self.answers.comparison
        try:
            return self.answers.compare()
        except InputError:
            return None

    @functools.cached_property
    def single(self) -> Posterior:
        """The family whose parameters are given."""
        if models_of(self.post) is None:
            return self.post
        if self.comparison:
            return self.comparison.posteriors[self.comparison.best]
        return best_family(cast(Average, self.post))

    @property
    def parameters(self) -> list[str]:
        """The free parameters, and what is reported beside them."""
        return [*self.single.parameters, *fit_of(self.single).reported]

    @functools.cached_property
    def quantities(self) -> dict[str, QuantityCall]:
        post, asked = self.post, list(self.answers.brief.asked)
        if fit_of(post).has_law:
            calls = calls_for(post, [*(asked or _usual(post)), "mean", "tail_index"], self.answers.setting)
        else:
            calls = calls_for(post, asked, None)
        return {label: call for label, call in calls.items() if label not in self.parameters}

    @functools.cached_property
    def draws(self) -> dict[str, Draws]:
        parameters = {name: self.single[name] for name in self.parameters}
        return parameters | {label: call(self.post) for label, call in self.quantities.items()}

    @property
    def estimate(self) -> Estimate | None:
        return fit_of(self.single).estimate

    @property
    def check(self) -> PredictiveCheck | None:
        return predictive_check(self.post) if self.answers.fit_together else self.answers.checks.get("")

    @functools.cached_property
    def sensitivity(self) -> Sensitivity | None:
        """None for a user's own model that the other priors would have to refit, and cannot."""
        varying = {
            label: call for label, call in self.quantities.items() if self.draws[label].prob_infinite < 0.999
        }
        try:
            return sensitivity(self.single, quantities=varying, prob=self.answers.prob)
        except NoRefit:
            return None

    @functools.cached_property
    def table(self) -> Table:
        """A row for each parameter and quantity, with its maximum likelihood estimate and its verdict."""
        table = answers(self.draws, self.answers.prob)
        calls = {name: QuantityCall(name) for name in self.parameters} | self.quantities
        table["mle"] = [_at_estimate(self.single, label, call) for label, call in calls.items()]
        verdicts = self.sensitivity.verdicts if self.sensitivity else {}
        table["sensitivity"] = [verdicts.get(label, "") for label in calls]
        # Columns that only an average has come last, so that the others keep their places.
        added = [column for column in ("lower", "upper") if column in table]
        first = ["mean", "sd", "median"]
        return Table(table[[*first, *table.columns.drop([*first, *added]), *added]])
