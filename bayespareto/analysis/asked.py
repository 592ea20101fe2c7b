"""The quantities that a user asks about, by text such as "quantile(0.99)" or by a function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers, within
from ..data.data import Data, as_data, rows_of
from ..display import Table
from ..errors import InputError
from ..laws.covariate_values import At, CovariateValues
from ..laws.distribution import Distribution
from ..laws.quantities import QUANTITY_NAMES
from ..posterior.calls import answer_of, call_parts
from ..posterior.draws import Draws, bounds_in_words, call_labels, notices_of_mean
from ..posterior.posterior import Posterior, fit_of, law_of_population, population_of, without_range_warnings

Asked = Sequence[str] | Mapping[str, "str | Callable[..., object] | Direct"]
QuantityFunction = Callable[[Posterior], Draws]
_Asking = TypeVar("_Asking", bound=QuantityFunction)


@dataclass(frozen=True)
class QuantityCall:
    """A parameter, or a quantity with its arguments; of the values `above` a point, `at` covariate values."""

    name: str
    args: tuple[float, ...] = ()
    named: Mapping[str, float] = field(default_factory=dict)
    above: float | None = None
    at: CovariateValues | None = None

    def __call__(self, result: Posterior | Distribution, /) -> Any:
        """Its draws for a posterior, or its value for a distribution."""
        parameters: tuple[str, ...] = ()
        law: Posterior | Distribution = result
        if isinstance(result, Posterior):
            if self.name in fit_of(result).named and not self.args:
                return result[self.name]
            parameters = result.parameters
            law = without_range_warnings(result)
        at = self.at
        if self.above is not None:
            law = law.truncate(self.above, at=at)
            at = None
        return answer_of(law, self.name, self.args, self.named, at, parameters)


class Direct(NamedTuple):
    """A question that is put to the posterior itself, where a user's function gets its parameters."""

    ask: Callable[[Posterior], Any]


def parse_call(text: str) -> QuantityCall:
    return QuantityCall(*call_parts(text))


def _of_text(text: str, at: CovariateValues | None) -> QuantityFunction:
    """A coefficient such as "log(stress)" is no call, and only the fit can tell it from a mistake."""
    try:
        return replace(parse_call(text), at=at)
    except InputError as error:
        unreadable = error

    def coefficient(result: Posterior) -> Draws:
        if isinstance(result, Posterior) and text in fit_of(result).named:
            return result[text]
        raise unreadable

    return coefficient


def _question(label: str, entry: Any, at: CovariateValues | None) -> QuantityFunction:
    if isinstance(entry, Direct):
        return entry.ask
    if isinstance(entry, str | QuantityCall):
        return _of_text(entry, at) if isinstance(entry, str) else entry

    def question(post: Posterior) -> Draws:
        draws = without_range_warnings(post).derive(entry, label, at=at)
        if draws.values.ndim > 1:
            raise InputError(
                f'The quantity "{label}" must be one number a draw. Ask for each point under its own label.'
            )
        return draws

    return question


def questions(asked: Asked, at: CovariateValues | None = None) -> dict[str, QuantityFunction]:
    """Each quantity by its label, as a function of a posterior."""
    if not isinstance(asked, Mapping):
        texts: list[Any] = [asked] if isinstance(asked, str) or callable(asked) else list(asked)
        if not all(isinstance(text, str) for text in texts):
            raise InputError('quantities must be texts such as "quantile(0.99)", or map labels to functions.')
        asked = {text: text for text in texts}
    return {str(label): _question(str(label), entry, at) for label, entry in asked.items()}


def answers(asked: Mapping[str, Draws], prob: float) -> Table:
    """The summary of each quantity, one a row."""
    table = Table([draws.summary(prob).iloc[0].to_dict() for draws in asked.values()], index=list(asked))
    notices = [notice.text for draws in asked.values() for notice in notices_of_mean(draws)]
    bounds = [text for draws in asked.values() for text in bounds_in_words(draws, prob)]
    return Table(table.fillna({"prob_infinite": 0.0})).described((), [*bounds, *notices])


def as_texts(
    quantile: ArrayLike = (), at: ArrayLike = (), layer: ArrayLike = (), quantities: Sequence[str] = ()
) -> list[str]:
    """Quantiles, points of the survival curve and layers, as texts."""
    layers = numbers(layer, "layer")
    if layers.size and layers.shape[-1:] != (2,):
        raise InputError("layer must be an attachment and a limit, or a list of such pairs.")
    return [
        *call_labels("quantile", within(quantile, "quantile").ravel()),
        *call_labels("sf", numbers(at, "at").ravel()),
        *call_labels("layer", *layers.reshape(-1, 2).T),
        *([quantities] if isinstance(quantities, str) else quantities),
    ]


def check_at_is_used(asked: Mapping[str, QuantityFunction], at: At) -> None:
    """A parameter is the same at all covariate values."""
    if at is not None and all(
        isinstance(ask, QuantityCall) and ask.name not in QUANTITY_NAMES for ask in asked.values()
    ):
        raise InputError(
            'at gives the covariates of a quantity, such as "quantile(0.1)". Ask for one, or leave it out.'
        )


def typical(post: Posterior) -> dict[str, object] | None:
    """Typical covariate values, if the posterior has covariates and is not yet taken at some."""
    return law_of_population(post).structure.typical_covariates() if fit_of(post).has_law else None


def rows_described(given: Posterior | Data | ArrayLike) -> Data:
    """Data as they are; or the rows of the units that a posterior describes."""
    if not isinstance(given, Posterior):
        return as_data(given)
    if population_of(given).covariates:
        raise InputError(
            "This posterior is taken at some covariate values, and its rows are of all. Give post.data, or "
            "the rows that you mean."
        )
    return population_of(given).rows_inside(given.data)


def threshold_of(post: Posterior) -> float | None:
    """The point below which all the data are truncated, if the answers have any probability there."""
    window = rows_of(post.data).window if fit_of(post).has_rows else population_of(post).observed
    if population_of(post).observed is None:  # truncate(0) asks for the whole distribution
        return None
    return window[0] if window and np.any(law_of_population(post).support()[0] < window[0]) else None


def over_threshold(post: Posterior, label: str, call: _Asking) -> tuple[str, _Asking]:
    """A quantity for the values that the data could show, where that is another quantity."""
    above = threshold_of(post)
    if (
        above is None
        or not isinstance(call, QuantityCall)
        or call.above is not None
        or call.name not in set(QUANTITY_NAMES) - {"tail_index"}
    ):
        return label, call
    return f"{label} above {above:g}", cast(_Asking, replace(call, above=above))


def both_ways(post: Posterior, asked: Mapping[str, QuantityFunction]) -> dict[str, QuantityFunction]:
    """Each quantity before truncation, and for the values over the data's threshold."""
    return dict(pair for item in asked.items() for pair in (item, over_threshold(post, *item)))
