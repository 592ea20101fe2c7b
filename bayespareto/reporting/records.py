"""Results as plain records, and those as strict JSON."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..data.data import Data
from ..display import Table
from ..notices import Notice
from ..posterior.posterior import causes_of, fit_of, models_of, population_of
from .scope import at_covariates, covariates_of, rows_as_given

if TYPE_CHECKING:
    from ..analysis.compare import Comparison
    from ..analysis.sensitivity import Sensitivity
    from ..estimators.result import Estimate
    from ..posterior.posterior import Posterior
    from .answers import Answers
    from .figures import Figures


def _strict(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(record: Mapping[str, object]) -> str:
    """JSON has no infinity, so a number that is not finite becomes null."""
    return json.dumps(_strict(record), indent=2, allow_nan=False)


def by_row(table: Table) -> dict[object, object]:
    return table.to_dict(orient="index")


def of_notices(notices: Iterable[Notice]) -> list[dict[str, str]]:
    return [dataclasses.asdict(notice) for notice in dict.fromkeys(notices)]


def of_data(data: Data) -> dict[str, object]:
    names = ("name", "kinds", "skipped", "unit", "measure", "causes")
    return {"n": data.n, "data": {name: getattr(data, name) for name in names}}


def _of_rows(post: "Posterior") -> dict[str, object]:
    data = rows_as_given(post)
    return of_data(data) if data else {"n": None, "data": None}


def _of_sampling(post: "Posterior") -> dict[str, object]:
    diagnostics = {"ok": post.diagnostics.ok, **dataclasses.asdict(post.diagnostics)}
    return {"seed": post.seed, "diagnostics": diagnostics, "notices": of_notices(post.notices)}


def of_posterior(post: "Posterior", parameters: Table, quantities: Table, prob: float) -> dict[str, object]:
    return {
        "family": post.family, "engine": post.engine, **_of_rows(post), "prob": prob,
        "parameters": by_row(parameters), "quantities": by_row(quantities), "fixed": post.fixed,
        "formula": post.formula, "priors": post.priors,
        "log_evidence": fit_of(post).sample.log_evidence, "averaged": False, **_of_sampling(post),
    }  # fmt: skip


def of_average(post: "Posterior") -> dict[str, object]:
    """What replaces, or stands beside, the record of the best single family. It is empty for no average."""
    models = models_of(post)
    if models is None:
        return {}
    return {"averaged": True, "models": by_row(models), **_of_rows(post), **_of_sampling(post)}


def of_estimate(found: "Estimate", table: Table, prob: float) -> dict[str, object]:
    names = (
        "family", "method", "status", "limit", "limit_params", "params", "loglik", "aic", "aicc", "bic", "n",
        "counts", "notes",
    )  # fmt: skip
    return (
        of_data(found.data)
        | {name: getattr(found, name) for name in names}
        | {"prob": prob, "parameters": by_row(table), "notices": of_notices(found.notices)}
    )


def of_comparison(found: "Comparison") -> dict[str, object]:
    best = found.posteriors[found.best]
    return {
        "best": found.best,
        "verdict": found.verdict,
        **_of_rows(best),
        "families": by_row(found.table),
        "leave_out": found.leave_out,
        "seed": best.seed,
        "notices": of_notices(found.notices),
    }


def of_sensitivity(found: "Sensitivity", post: "Posterior", prob: float) -> dict[str, object]:
    return {
        "family": post.family, "verdicts": found.verdicts, "reasons": found.reasons,
        "baseline": by_row(found.baseline),
        "table": found.table.to_dict(orient="records"), "power_scaling": by_row(found.power_scaling),
        "priors": found.priors, "prob": prob, "seed": post.seed, "notices": of_notices(post.notices),
    }  # fmt: skip


def _of_all_rows(figures: "Figures") -> dict[str, object]:
    table, free, prob = figures.table, figures.parameters, figures.answers.prob
    post, estimate, check = figures.post, figures.estimate, figures.check
    parameters = table.loc[free].drop(columns=["lower", "upper"], errors="ignore")
    return {
        **of_posterior(figures.single, parameters, table.drop(index=free), prob),
        **of_average(post),
        "estimate": estimate and of_estimate(estimate, estimate.summary(prob), prob),
        "comparison": figures.comparison and of_comparison(figures.comparison),
        "sensitivity": figures.sensitivity and of_sensitivity(figures.sensitivity, figures.single, prob),
        "predictive_check": check and by_row(check.table),
    }


def _of_cause(post: "Posterior", prob: float) -> dict[str, object]:
    return of_average(post) or of_posterior(post, post.summary(prob), Table(), prob)


def _quantile_table(answers: "Answers") -> dict[str, object]:
    """Programs read the report of a truncation or of a candidate by these two keys."""
    post = answers.post
    is_candidate = bool(fit_of(post).model.sources()) and not causes_of(post)
    if not (population_of(post).window or is_candidate):
        return {}
    table = at_covariates(post, answers.setting).quantile([0.1, 0.5, 0.99]).summary(answers.prob)
    return {"table": by_row(table), "notes": table.notes}


def of_report(figures: "Figures", findings: list[str]) -> dict[str, object]:
    from .repeat import versions

    answers = figures.answers
    post, prob, year = answers.post, answers.prob, answers.year
    by_cause = {cause: _of_cause(part, prob) for cause, part in answers.parts.items() if causes_of(post)}
    return {
        "findings": findings,
        "kind": answers.field.name,
        "answers": {answer.question.label: answer.record() for answer in answers.headline},
        **(_of_all_rows(figures) if figures.has_table else {"prob": prob, **_of_rows(post)}),
        **_quantile_table(answers),
        "causes": by_cause or None,
        "yearly": year and {"count_model": year.count_model, "table": by_row(year.summary(prob))},
        "setting": answers.setting or covariates_of(post),
        "command": answers.brief.command,
        "versions": versions(answers.parts.values(), figures.comparison is not None),
        "notices": of_notices(answers.notices),
    }
