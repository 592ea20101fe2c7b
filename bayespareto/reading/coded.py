"""A flag that is kept in codes of the user's own, as in "status=2"."""

import difflib

import numpy as np

from ..data.cells import FLAGS, MISSING, word
from ..data.codes import FAILED, SURVIVED
from ..data.entries import distinct
from ..data.kinds import EXACT, INTERVAL, LEFT, RIGHT, kinds_named
from ..errors import listing, unknown
from ..notices import Notice
from ..numerics.array import Cells
from .sheet import Sheet

_CUSTOMARY = {"s": RIGHT, "c": RIGHT, "n": RIGHT, "f": EXACT}
"""Suspended, censored, not failed and failed: too short to act on, but no surprise where they agree."""


def _means_the_same(code: str, wanted: str, codes: list[str]) -> bool:
    """A code means itself alone, but "yes" is also "true" and "y". Two letters are never the same."""
    if code == wanted:
        return True
    if code not in FLAGS or FLAGS[code] != FLAGS.get(wanted):
        return False
    letters = [text for text in (code, wanted) if len(text) == 1 and text.isalpha()]
    is_synonym = wanted not in codes and wanted not in letters and set(codes) <= FLAGS.keys() | MISSING
    return not letters or code[0] == wanted[0] or (is_synonym and not {"f", "n"} <= set(codes))


def _is_typo(code: str, wanted: str) -> bool:
    if code[-1:].isdigit() or code in MISSING:
        return False
    short, long = sorted((code, wanted), key=len)
    is_cut_short = long.startswith(short) and bool(FAILED.fullmatch(long) or SURVIVED.fullmatch(long))
    return is_cut_short or difflib.SequenceMatcher(None, code, wanted).ratio() > 0.9


def _kinds(words: list[str], same: list[bool], role: str) -> dict[str, str]:
    """The kind of row that each code stands for.

    The code that was named, and any that names no side, mean what the role says. But the names of the sides
    of censoring mean what they say: with censored="kind=Right", a row that is "Left" is no exact failure.
    """
    named = kinds_named(words)
    kinds = {}
    for text, is_same in zip(words, same):
        is_the_event = is_same and role == "event" and text == "left" and "right" not in words
        is_side = named.get(text) in (LEFT, INTERVAL) and not is_the_event
        is_right = named.get(text) == RIGHT and (text.startswith("right") or LEFT in named.values())
        if is_side or is_right:
            kinds[text] = named[text]
        elif text not in MISSING:
            kinds[text] = EXACT if is_same == (role == "event") else RIGHT
    return kinds


def _merged_codes_notices(
    name: str, role: str, code: str, others: dict[str, str], words: list[str]
) -> list[Notice]:
    """A notice, if the `others` are several codes, and some do not say what they were taken for."""
    named = _CUSTOMARY | kinds_named(words)
    unclear = [text for text, kind in others.items() if named.get(text) != kind]
    are_alike = set(others) <= FLAGS.keys() and len({FLAGS[text] for text in others}) == 1
    if len(others) < 2 or not unclear or are_alike:
        return []
    shown = listing([f'"{text}"' for text in sorted(unclear)[:6]])
    taken = "right-censored" if role == "event" else "failures"
    text = (
        f'{name} has other codes than "{code}" and its opposite, and the rows with {shown} were taken as '
        f"{taken}. If that is not meant, write each row's kind: Failed, Right or Left. If the codes are ways "
        "to fail, give the column as cause too."
    )
    return [Notice("doubtful-flag", text)]


def coded(sheet: Sheet, i: int, code: str, role: str, are_causes: bool) -> Cells:
    """A flag column as 1 where it holds the code that means yes, 0 elsewhere, and NaN where it is empty.

    Where some rows are censored on another side, it is the kind of each row, in words.
    """
    index, cells = distinct(sheet.column(i), sheet.names[i])
    words = [word(cell) for cell in cells]
    wanted = word(code)
    same = [_means_the_same(text, wanted, words) for text in words]
    if not any(same):
        raise unknown(
            "code",
            code,
            sorted(filter(None, words))[:12] or ["none: the column is empty"],
            f" in {sheet.names[i]}, for {role}",
        )
    for k, text in enumerate(words):
        # With only two codes, the other is the opposite, however alike the two look.
        if len(set(words)) > 2 and not same[k] and _is_typo(text, wanted):
            reason = f'{sheet.names[i]} is "{text}", which looks like a slip for "{code}". Correct it.'
            sheet.bad_rows |= dict.fromkeys(np.flatnonzero(index == k).tolist(), reason)
    kinds = _kinds(words, same, role)
    if not are_causes:
        others = {text: kinds[text] for text, is_same in zip(words, same) if text in kinds and not is_same}
        sheet.notices += _merged_codes_notices(sheet.names[i], role, code, others, words)
    if sides := [text for text, kind in kinds.items() if kind in (LEFT, INTERVAL)]:
        sheet.notes += [f'In {sheet.names[i]}, "{text}" was taken to mean {kinds[text]}.' for text in sides]
        return np.array([kinds.get(text, "") for text in words], dtype=object)[index]
    yes = EXACT if role == "event" else RIGHT
    return np.array([kinds[text] == yes if text in kinds else np.nan for text in words], dtype=float)[index]
