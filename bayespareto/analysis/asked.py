"""The quantities that a user asks about, by text such as "quantile(0.99)" or by a function."""

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..display import Table
from ..errors import InputError, unknown
from ..families.quantities import QUANTITY_NAMES
from ..inference.draws import Draws
from ..inference.posterior import Posterior
from ..priors.parse import number_of

Asked = Sequence[str] | Mapping[str, str | Callable[..., Any]]
Question = Callable[[Posterior], Draws]


def _from_text(text: str) -> Question:
    try:
        node = ast.parse(text.strip(), mode="eval").body
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        name, args = ast.unparse(call.func), [number_of(arg) for arg in call.args]
        named = {str(keyword.arg): number_of(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(f'The quantity "{text[:80]}" cannot be read. Write it as "quantile(0.99)" or "mean".') from None

    def question(post: Posterior) -> Draws:
        if name in post._law.params and call is not node:
            return post[name]
        if name not in QUANTITY_NAMES:
            raise unknown("quantity", name, (*post.parameters, *QUANTITY_NAMES))
        signature = inspect.signature(getattr(post, name))
        try:
            signature.bind(*args, **named)
        except TypeError:
            raise InputError(f'"{text}" has the wrong arguments. Write {name}({", ".join(signature.parameters)}).') from None
        return getattr(post, name)(*args, **named)

    return question


def _question(label: str, entry: Any) -> Question:
    if isinstance(entry, str):
        return _from_text(entry)

    def question(post: Posterior) -> Draws:
        draws = post.derive(entry, label)
        if draws.values.ndim > 1:
            raise InputError(f'The quantity "{label}" must be one number a draw. Ask for each point under its own label.')
        return draws

    return question


def questions(asked: Asked) -> dict[str, Question]:
    """Each quantity by its label, as a function of a posterior."""
    if not isinstance(asked, Mapping):
        texts = [asked] if isinstance(asked, str) or callable(asked) else list(asked)
        if not all(isinstance(text, str) for text in texts):
            raise InputError('quantities must be texts such as "quantile(0.99)", or map labels to functions.')
        asked = {text: text for text in texts}
    return {str(label): _question(str(label), entry) for label, entry in asked.items()}


def answers(post: Posterior, asked: Mapping[str, Question], prob: float) -> Table:
    """The summary of each quantity, one a row."""
    table = Table([question(post).summary(prob).iloc[0].to_dict() for question in asked.values()], index=list(asked))
    return Table(table.fillna({"prob_infinite": 0.0}))
