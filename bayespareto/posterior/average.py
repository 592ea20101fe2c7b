"""The result of a fit with no family."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..averaging.candidate import CandidateModel
from ..averaging.members import Candidates
from ..averaging.model import AverageModel
from ..averaging.notices import LEVELS
from ..display import Table
from ..errors import InputError, check_level, counted
from ..fitting.notices import fit_with_notices
from ..laws.covariate_values import At, describe
from ..notices import held_back, issue
from .calls import answer_of, call_parts
from .draws import Draws
from .posterior import Posterior, without_range_warnings

_SHOWN = 6


class Average(Posterior):
    """A posterior that averages over families and thresholds. Each draw is one distribution. See `fit`.

    It has every quantity of a `Posterior`, and no parameters of its own.
    """

    @property
    def _model(self) -> AverageModel:
        assert isinstance(self._fit.model, AverageModel)
        return self._fit.model

    @property
    def models(self) -> Table:
        """A row for each candidate, heaviest first.

        `weight` sums to 1. `threshold` is that of a tail model, and `n` the units that the candidate
        was fitted to. `score` is its log predictive density, less the best one's. `note` says why one was
        left out.
        """
        candidates = self._model.candidates
        rows = {
            member.label: {
                "weight": member.weight,
                "threshold": candidates.threshold(member.label),
                "n": candidates.every[member.label].likelihood.informative.n,
                "score": member.score,
                "note": "",
            }
            for member in sorted(self._model.members, key=lambda member: (-member.weight, -member.score))
        }
        rows |= {
            label: {"weight": 0.0, "note": f"Left out. {why}"} for label, why in candidates.left_out.items()
        }
        return Table(pd.DataFrame.from_dict(rows, orient="index").loc[list(rows)]).described(
            weight=3, n=0, score=1
        )

    @property
    def candidates(self) -> dict[str, Posterior]:
        """What each candidate says alone, by label, heaviest first. Each is a `Posterior`."""
        fitted = {member.label for member in self._model.members}
        return {label: self._candidate(label) for label in self.models.index if label in fitted}

    def _models(self) -> Table:
        return self.models

    def _candidate(self, label: str) -> Posterior:
        fit = CandidateModel.of(self._fit, label).drawn()
        if fit.population.ignores_covariates:
            return Posterior(fit, replace(self._population, covariates=None, ignores_covariates=True))
        return Posterior(fit, self._population)

    def by_model(
        self, quantity: str | Callable[[Posterior], Draws], prob: float = 0.95, *, at: At = None
    ) -> Table:
        """What each candidate says of a quantity, beneath the average: its median and equal-tailed interval.

        `quantity` is a text such as "quantile(0.99)", or a function such as ``lambda post: post.tvar(0.99)``.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("bladder_cancer"), seed=1)
        >>> table = post.by_model("quantile(0.99)")
        >>> table.index[0], list(table.columns)
        ('average', ['weight', 'median', 'lower', 'upper'])
        """
        rows, weights = {}, {"average": 1.0, **self.models["weight"]}
        if callable(quantity) and at is not None:
            raise InputError("With a function, give at inside it, as in lambda post: post.median(at=...).")
        candidates = {label: without_range_warnings(post) for label, post in self.candidates.items()}
        laws: dict[str, Posterior] = {"average": self, **candidates}
        with held_back() as notices:  # every candidate would give the same warnings
            answers = {
                label: quantity(law) if callable(quantity) else answer_of(law, *call_parts(quantity), at)
                for label, law in laws.items()
            }
        issue(notices)
        for label, draws in answers.items():
            if not isinstance(draws, Draws) or draws.values.ndim > 1:
                raise InputError('by_model takes one quantity at one point, such as "quantile(0.99)".')
            rows[label] = weights[label], draws.median, *draws.interval(prob)
        table = Table(list(rows.values()), index=list(rows), columns=["weight", "median", "lower", "upper"])
        heading = [] if callable(quantity) else [f"{quantity} under each candidate"]
        return table.described(heading, [f"Intervals hold {100 * prob:g}%, with equal tails."], weight=3)

    def __getitem__(self, name: str) -> Draws:
        raise InputError(
            f'An average has no parameter "{name}", since its candidates have different ones. Ask for a '
            "quantity, such as quantile(0.99) or tail_index(), or fit one family."
        )

    def _weights_in_words(self) -> str:
        weights = self.models["weight"]
        shown = [
            f"{label} {weight:.2f}" for label, weight in weights.iloc[:_SHOWN].items() if weight >= 0.005
        ]
        rest = weights.iloc[len(shown) :].sum()
        return f"Weights: {'; '.join(shown)}" + (f"; others {rest:.2f}." if rest >= 0.005 else ".")

    def summary(self, prob: float = 0.95) -> Table:
        """A table of some quantiles, with the columns of `Draws.summary`. Quote `lower` to `upper`.

        Under a common truncation they are of the values over it, and in a regression at typical covariates.
        """
        law, notes = without_range_warnings(self), []
        covariates, window = self._law.structure.typical_covariates(), self._population.observed
        notes += self._population.sentences()
        if covariates:
            notes.append(f"The quantiles are at {describe(covariates)}.")
        if window and window.lower:
            law, covariates = law.truncate(window.lower, at=covariates), None
            notes.append(f"The quantiles are of values over {window.lower:,.10g}, as the data are.")
        table = answer_of(law, "quantile", (), {"p": LEVELS}, covariates).summary(check_level(prob))
        if window and window.lower:
            table.index = [f"{label} above {window.lower:g}" for label in table.index]
        diagnostics = self.diagnostics
        notes += [
            *table.notes,
            self._weights_in_words(),
            f"{diagnostics}. Seed {self.seed}.",
            *(f"Warning: {problem}" for problem in diagnostics.problems),
            *diagnostics.notes,
        ]
        number = int(np.count_nonzero(self.models["weight"]))
        return table.described(
            [f"Average of {counted(number, 'candidate')} for {self._fit.about}"], notes, ess=0
        )


def candidates_of(post: Average) -> Candidates:
    return post._model.candidates


def best_family(post: Average) -> Posterior:
    """The whole family with the best score, fitted as it would be alone."""
    fit, families = post._fit, post._model.candidates.families
    whole = (member for member in post._model.members if member.label in families)
    with held_back():
        alone = fit_with_notices(
            families[max(whole, key=lambda member: member.score).label], fit.settings, fit.seed
        )
    chosen = post._population
    covariates = chosen.covariates if alone.law.structure.varies_by_row else None
    return Posterior(alone, replace(alone.population, window=chosen.window, covariates=covariates))
