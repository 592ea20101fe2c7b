"""From the text of a formula to a tree, and from a tree back to a label.

The tree is all that the rest of the package sees of a formula. No text is ever run as code.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError

_LONGEST = 2000
_DEEPEST = 40
"""Levels of parentheses, signs and powers. No real formula has so many, and Python's stack has an end."""


@dataclass(frozen=True)
class Column:
    name: str


@dataclass(frozen=True)
class Constant:
    """A number, a flag or quoted text, and how a label shows it."""

    value: float | bool | str
    shown: str


@dataclass(frozen=True)
class FunctionCall:
    function: str
    arguments: tuple["Node", ...]
    keywords: tuple[tuple[str, "Node"], ...] = ()


@dataclass(frozen=True)
class Signed:
    sign: str
    operand: "Node"


@dataclass(frozen=True)
class Chain:
    """Operands joined by operators of one rank, to be applied from left to right, as in a - b + c."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


Node = Column | Constant | FunctionCall | Signed | Chain

COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
_INFIX = (("|",), COMPARISONS, ("+", "-"), ("*", "/"), (":",))
"""From the loosest to the tightest. A sign binds more tightly than these, and a power more tightly still."""
_SIGN_RANK, _POWER_RANK, _ATOM_RANK = range(len(_INFIX), len(_INFIX) + 3)

_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*")
    |(?P<quoted>`[^`]*`)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>[^\W\d][\w.]*)
    |(?P<sign>\*\*|[=!<>]=|[-+*/:|(),<>=~])
    |(?P<strange>\S)""",
    re.VERBOSE,
)


class _Token(NamedTuple):
    kind: str
    text: str


_END = _Token("end", "")


def _unreadable(formula: str, cause: str) -> InputError:
    return InputError(
        f'The formula "{formula[:80]}" cannot be used: {cause}. Write it as in "log(stress) + (1 | lot)".'
    )


def _tokens(formula: str) -> list[_Token]:
    if len(formula) > _LONGEST:
        raise _unreadable(formula, f"it has over {_LONGEST:,} characters")
    tokens = [_Token(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(formula)]
    for kind, text in tokens:
        if kind == "strange" and text in "'\"`":
            raise _unreadable(formula, f"a {text} is never closed")
        if kind == "strange":
            raise InputError(
                f'A formula cannot hold "{text}". Write arithmetic inside I(...), with ** for a power, '
                "as in I(x**2), and put a column's name in backticks if it has such signs."
            )
    return tokens


def _number(text: str) -> Constant:
    return Constant(float(text), str(int(text)) if text.isdigit() else str(float(text)))


class Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.tokens = [*_tokens(formula), _END, _END]
        self.position = self.depth = 0

    def peek(self, ahead: int = 0) -> _Token:
        return self.tokens[self.position + ahead]

    def take(self, *signs: str) -> str | None:
        """The next token, if it is one of these signs."""
        kind, text = self.peek()
        if kind != "sign" or text not in signs:
            return None
        self.position += 1
        return text

    def surprise(self) -> InputError:
        if self.peek() == _END:
            return _unreadable(self.formula, "it ends too soon")
        return _unreadable(self.formula, f'"{self.peek().text[:40]}" is out of place')

    def close(self) -> None:
        if not self.take(")"):
            raise self.surprise()

    def whole(self) -> Node:
        tree = self.infix()
        if self.peek() != _END:
            raise self.surprise()
        return tree

    def infix(self, rank: int = 0) -> Node:
        if rank == len(_INFIX):
            return self.signed()
        first, rest = self.infix(rank + 1), []
        while operator := self.take(*_INFIX[rank]):
            rest.append((operator, self.infix(rank + 1)))
        return Chain(first, tuple(rest)) if rest else first

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise _unreadable(self.formula, f"it is nested more than {_DEEPEST} deep")
        node: Node
        if sign := self.take("+", "-"):
            node = Signed(sign, self.signed())
        else:
            node = self.atom()
            if self.take("**"):
                node = Chain(node, (("**", self.signed()),))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.take("("):
            inner = self.infix()
            self.close()
            return inner
        kind, text = self.peek()
        if kind in ("sign", "end"):
            raise self.surprise()
        self.position += 1
        if kind == "number":
            return _number(text)
        if kind == "text":
            return Constant(text[1:-1], text)
        if self.take("("):
            return self.call(text)
        if text in ("True", "False"):
            return Constant(text == "True", text)
        return Column(text[1:-1] if kind == "quoted" else text)

    def call(self, function: str) -> FunctionCall:
        arguments: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        while True:
            if self.peek().kind == "name" and self.peek(1).text == "=":
                keyword = self.peek().text
                self.position += 2
                keywords.append((keyword, self.infix()))
            else:
                arguments.append(self.infix())
            if not self.take(","):
                self.close()
                return FunctionCall(function, tuple(arguments), tuple(keywords))


def sides(formula: str) -> tuple[str, str]:
    """The text before "~", which is empty where there is none, and the text after it."""
    tildes = [match.start() for match in _TOKEN.finditer(formula) if match[0] == "~"]
    if len(tildes) > 1:
        raise _unreadable(formula, 'it has more than one "~"')
    if not tildes:
        return "", formula.strip()
    return formula[: tildes[0]].strip(), formula[tildes[0] + 1 :].strip()


def parse(formula: str) -> Node:
    """The tree of one side of a formula."""
    return Parser(formula).whole()


def _rank(node: Node) -> int:
    if isinstance(node, Signed):
        return _SIGN_RANK
    if not isinstance(node, Chain):
        return _ATOM_RANK
    operator = node.rest[0][0]
    return next((rank for rank, signs in enumerate(_INFIX) if operator in signs), _POWER_RANK)


def label(node: Node, parentheses: bool = True) -> str:
    """A tree as text, with the parentheses that its meaning needs, or with none."""

    def part(inner: Node, least_rank: int) -> str:
        text = label(inner, parentheses)
        return f"({text})" if parentheses and _rank(inner) < least_rank else text

    match node:
        case Column(name):
            return name
        case Constant(_, shown):
            return shown
        case Signed(sign, operand):
            return sign + part(operand, _SIGN_RANK)
        case FunctionCall(function, arguments, keywords):
            given = [part(argument, 0) for argument in arguments]
            given += [f"{keyword}={part(argument, 0)}" for keyword, argument in keywords]
            return f"{function}({', '.join(given)})"
    rank, operator = _rank(node), node.rest[0][0]
    runs_left_to_right = operator != "**" and operator not in COMPARISONS
    text = part(node.first, rank if runs_left_to_right else rank + 1)
    for operator, operand in node.rest:
        text += f" {operator} {part(operand, _SIGN_RANK if operator == '**' else rank + 1)}"
    return text


def nodes_of(node: Node) -> list[Node]:
    """A node and all the nodes inside it, in the order in which they were written."""
    inner: list[Node] = []
    match node:
        case Signed(_, operand):
            inner = [operand]
        case FunctionCall(_, arguments, keywords):
            inner = [*arguments, *(argument for _, argument in keywords)]
        case Chain(first, rest):
            inner = [first, *(operand for _, operand in rest)]
    return [node, *(descendant for child in inner for descendant in nodes_of(child))]
