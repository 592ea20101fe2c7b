"""The quantities that a user asks about, by text such as "quantile(0.99)" or by a function."""

import ast
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers, within
from ..data.data import rows_of
from ..display import Table
from ..errors import InputError, unknown
from ..laws.distribution import Distribution
from ..laws.quantities import QUANTITY_NAMES
from ..laws.settings import Setting
from ..posterior.draws import Draws, doubts_of_mean
from ..posterior.law_draws import LawDraws, call_labels, fit_of, from_the_ground_up
from ..posterior.posterior import Posterior
from ..priors.parse import number_of, syntax_tree

Asked = Sequence[str] | Mapping[str, str | Callable[..., object]]
Question = Callable[[Posterior], Draws]
_Asking = TypeVar("_Asking", bound=Question)


@dataclass(frozen=True)
class Call:
    """A parameter, or a quantity with its arguments; of the values `above` a point, and `at` a setting."""

    name: str
    args: tuple[float, ...] = ()
    named: Mapping[str, float] = field(default_factory=dict)
    above: float | None = None
    at: Setting | None = None

    def __call__(self, result: Posterior | Distribution, /) -> Any:
        """Its draws for a posterior, or its value for a distribution."""
        parameters: tuple[str, ...] = ()
        law: LawDraws | Distribution = result
        if isinstance(result, Posterior):
            if self.name in fit_of(result).named and not self.args:
                return result[self.name]
            parameters, law = result.parameters, from_the_ground_up(result)
        if self.name not in QUANTITY_NAMES:
            raise unknown("quantity", self.name, (*parameters, *QUANTITY_NAMES))
        at = self.at
        if self.above is not None:
            law, at = law.truncate(self.above, at=at), None
        method = getattr(law, self.name)
        signature = inspect.signature(method)
        try:
            signature.bind(*self.args, **self.named)
        except TypeError:
            arguments = ", ".join(name for name in signature.parameters if name != "at")
            raise InputError(
                f"{self.name} has the wrong arguments. Write {self.name}({arguments})."
            ) from None
        return method(*self.args, **self.named, at=at)


def parse_call(text: str) -> Call:
    if re.fullmatch(r"[\w:]+(\[[^()]*\])?", str(text)):
        return Call(text)
    try:
        node = syntax_tree(text)
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        named = {str(keyword.arg): number_of(keyword.value) for keyword in call.keywords}
        return Call(ast.unparse(call.func), tuple(map(number_of, call.args)), named)
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError, AttributeError):
        raise InputError(
            f'The quantity "{str(text)[:80]}" cannot be read. Write it as "quantile(0.99)" or "mean".'
        ) from None


def _question(label: str, entry: Any, at: Setting | None) -> Question:
    if isinstance(entry, str | Call):
        return replace(parse_call(entry), at=at) if isinstance(entry, str) else entry

    def question(post: Posterior) -> Draws:
        draws = from_the_ground_up(post).derive(entry, label, at=at)
        if draws.values.ndim > 1:
            raise InputError(
                f'The quantity "{label}" must be one number a draw. Ask for each point under its own label.'
            )
        return draws

    return question


def questions(asked: Asked, at: Setting | None = None) -> dict[str, Question]:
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
    doubts = [notice.text for draws in asked.values() for notice in doubts_of_mean(draws)]
    return Table(table.fillna({"prob_infinite": 0.0})).described((), doubts)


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


def typical(post: Posterior) -> dict[str, object] | None:
    """A middling setting of the covariates, if there are any."""
    fit = fit_of(post)
    return fit.law.structure.typical_setting() if fit.has_law else None


def threshold_of(post: Posterior) -> float | None:
    """The point below which all the data are truncated, if the fit has any probability there."""
    fit = fit_of(post)
    window = rows_of(post.data).window if fit.has_law and fit.has_data else None
    return window[0] if window and np.any(fit.law.support()[0] < window[0]) else None


def over_threshold(post: Posterior, label: str, call: _Asking) -> tuple[str, _Asking]:
    """A quantity for the values that the data could show, where that is another quantity."""
    above = threshold_of(post)
    if (
        above is None
        or not isinstance(call, Call)
        or call.above is not None
        or call.name not in set(QUANTITY_NAMES) - {"tail_index"}
    ):
        return label, call
    return f"{label} above {above:g}", cast(_Asking, replace(call, above=above))


def both_ways(post: Posterior, asked: Mapping[str, Question]) -> dict[str, Question]:
    """Each quantity from the ground up, and for the values over the data's threshold."""
    return dict(pair for item in asked.items() for pair in (item, over_threshold(post, *item)))
