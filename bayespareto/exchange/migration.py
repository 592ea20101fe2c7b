"""The record of a file of an earlier format version, as today's version would hold it."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..data.source import cause_note
from ..errors import InputError
from ..fitting.model import SavedRecord
from ..notices import held_back
from ..regression.coding import Formula, blocks_of
from ..regression.covariates import as_times
from ..regression.syntax import (
    COMPARISONS,
    Chain,
    Column,
    Constant,
    FunctionCall,
    Node,
    Parser,
    Signed,
    label,
    parse,
)
from ..regression.terms import Factor, FormulaTerms, Product, expand

# Version 1 kept its notices as text alone. These words, which that release fixed for good, tell their codes.
_VERSION_1_CODES = {
    "too heavy a tail": "heavy-weights",
    "NUTS ran because": "nuts-fallback",
    "effective draws": "few-effective-draws",
    "thin ridge": "thin-ridge",
    "NUTS diverged": "divergences",
    "chains disagree": "chains-disagree",
    "missed a second mode": "missed-mode",
    "within rounding error": "crowded-threshold",
    "leans on its prior": "leans-on-prior",
    " may tell of censoring": "unused-censoring",
    " may tell of counts": "unused-counts",
}


def _coded(notes: Iterable[str], otherwise: str | None) -> list[tuple[str, str]]:
    codes = (
        (next((c for words, c in _VERSION_1_CODES.items() if words in text), otherwise), text)
        for text in notes
    )
    return [(code, text) for code, text in codes if code]


def _with_whole_dates(labels: Sequence[object], names: str) -> Sequence[object]:
    """Version 1 stored dates and durations in short, though the `names` of their coefficients are in full."""
    try:
        whole = [str(time).removesuffix("+00:00") for time in as_times(np.array(labels, dtype=object))]
    except (InputError, TypeError):
        return labels
    return whole if any(f"[{level}]" in names for level in set(whole) - set(labels)) else labels


def _from_version_1(record: SavedRecord, array_names: Iterable[str]) -> SavedRecord:
    names, measures = " ".join(array_names), dict(record["diagnostics"])
    problems, notes = measures.pop("problems"), measures.pop("notes")
    return {
        **record,
        "covariates": {name: _with_whole_dates(cells, names) for name, cells in record["covariates"].items()},
        "formula_version": 1,
        "diagnostics": measures,
        "notices": _coded(problems, "saved-problem") + _coded(notes, "saved-note"),
        "source": {**record["source"], "notices": _coded(record["source"]["notes"], None)},
    }


class _Version1Parser(Parser):
    """Version 1 read -x**2 as (-x)**2 and x**y**2 as (x**y)**2, and ignored any text after a formula."""

    def whole(self) -> Node:
        return self.infix()

    def signed(self) -> Node:
        node = self._operand()
        while self.take("**"):
            node = Chain(node, (("**", self._operand()),))
        return node

    def _operand(self) -> Node:
        sign = self.take("+", "-")
        return Signed(sign, self._operand()) if sign else self.atom()


def _is_boolean(node: Node) -> bool:
    match node:
        case FunctionCall("I", (inner,)):
            return _is_boolean(inner)
        case Chain(_, rest):
            return rest[-1][0] in COMPARISONS
    return isinstance(node, Constant) and isinstance(node.value, bool)


def _rewritten(node: Node) -> Node:
    """A factor whose `label` means today what it did in version 1, where + and * of booleans were or, and."""
    match node:
        case Column(name) if not name.isidentifier() or name in ("True", "False"):
            return Column(f"`{name}`")
        case Signed(sign, operand):
            return Signed(sign, _rewritten(operand))
        case FunctionCall(function, arguments, keywords):
            return FunctionCall(function, tuple(map(_rewritten, arguments)), keywords)
        case Chain(first, rest):
            left = _rewritten(first)
            for operator, operand in rest:
                right = _rewritten(operand)
                is_logical = operator in ("+", "*") and _is_boolean(left) and _is_boolean(right)
                left = Chain(left, ((operator, right),))
                if is_logical:
                    left = Chain(left, ((">", Constant(0.0, "0")),))
            return left
    return node


def _text_of(terms: FormulaTerms) -> str:
    parts = [":".join(label(_rewritten(factor)) for factor in term) for term in terms.common]
    for group, along in terms.grouped:
        effect = f"0 + {label(_rewritten(Column(along)))}" if along else "1"
        parts.append(f"({effect} | {label(_rewritten(Column(group)))})")
    return " + ".join(parts)


def _version_1_blocks(terms: Sequence[Product], is_numeric: Callable[[Factor], bool]) -> list[Any]:
    """Version 1 coded its blocks a second time, and kept the first result for each.

    That lost columns of a three-way interaction which lacks its margins. Its names had no parentheses,
    and of two blocks with the same names it kept the later.
    """
    products = [block.factors for block in blocks_of(terms, is_numeric)]
    numeric = [term for term in products if all(map(is_numeric, term))]
    by_names: dict[object, object] = {}
    for place, term in enumerate(products):
        others = [other for other in dict.fromkeys([*numeric, *products[:place]]) if other != term]
        added = blocks_of([*others, term], is_numeric)[len(blocks_of(others, is_numeric)) :]
        if added:
            names = tuple((label(factor, parentheses=False), factor in added[0].whole) for factor in term)
            by_names[names] = [
                {"text": label(_rewritten(factor)), "name": name, "keeps_baseline": keeps_baseline}
                for factor, (name, keeps_baseline) in zip(term, names)
            ]
    return list(by_names.values())


def _version_1_formula(text: str, covariates: SavedRecord) -> object:
    """The record of a formula that gives today the design matrix, and the names, that it gave then."""

    def is_numeric(node: Node) -> bool:
        match node:
            case Column(name):
                return pd.Series(covariates[name]).dtype.kind in "fiu"
            case FunctionCall("I", (inner,)) | Chain(inner, (("+", _), *_)):
                return is_numeric(inner)
        return not (isinstance(node, FunctionCall) and node.function in ("C", "T"))

    # Version 1 took x*x and x**2 for x, as R does. They are refused only for a factor known to be numeric.
    terms = expand(_Version1Parser(text).whole(), lambda factor: False)
    rewritten = _text_of(terms)
    with contextlib.suppress(InputError), held_back():
        if expand(parse(text), is_numeric)[:2] == expand(parse(rewritten), is_numeric)[:2]:
            rewritten = text
    blocks = _version_1_blocks(terms.common, is_numeric)
    return Formula(rewritten, blocks, weighs_counts=False, centres_random_slopes=False).record()


def _source_of_version_3(source: SavedRecord) -> SavedRecord:
    """Version 1 has no unit, measure or causes. Up to version 3, only a note tells which cause was fitted."""
    cause = next((name for name in source.get("causes") or () if cause_note(name) in source["notes"]), None)
    absent = dict.fromkeys(("unit", "measure", "stated_measure", "causes"))
    return {**absent, "cover": np.inf, "is_chart": False, "of_payments": False, "cause": cause, **source}


def _from_version_3(record: SavedRecord) -> SavedRecord:
    """Versions 2 and 3 differ only in what they can hold. Either may hold the formulas of version 1."""
    added: dict[str, object] = {
        "kind": "pymc" if "own_model" in record else "average" if "average" in record else "family",
        "population": {"window": None, "covariates": None, "is_whole": False},
        "sources": [],
    }
    if record.get("formula_version") == 1 and record["formula"]:
        added["formula"] = {
            parameter: _version_1_formula(text, record["covariates"])
            for parameter, text in record["formula"].items()
        }
    if "source" in record:
        added["source"] = _source_of_version_3(record["source"])
    if "average" in record:
        added["average"] = {**record["average"], "zero_limit": 0.0}
    return {"built_in": [], **record, **added}


def migrated(record: SavedRecord, version: int, array_names: Iterable[str]) -> SavedRecord:
    if version == 1:
        record = _from_version_1(record, array_names)
    try:
        return _from_version_3(record) if version <= 3 else record
    except RecursionError:
        raise InputError("A formula is nested too deeply.") from None
