"""A flag that is kept in codes of the user's own, as in "status=2"."""

import difflib

import numpy as np

from ..data.cells import FLAGS, MISSING, word
from ..data.codes import FAILED, SURVIVED
from ..data.entries import distinct
from ..errors import unknown
from ..numerics.array import Array
from .sheet import Sheet


def _means_the_same(code: str, wanted: str, codes: list[str]) -> bool:
    """A code means itself alone, but "yes" is also "true" and "y". Two letters are never the same."""
    if code == wanted:
        return True
    if code not in FLAGS or FLAGS[code] != FLAGS.get(wanted):
        return False
    letters = [text for text in (code, wanted) if len(text) == 1 and text.isalpha()]
    is_stand_in = wanted not in codes and wanted not in letters and set(codes) <= FLAGS.keys() | MISSING
    return not letters or code[0] == wanted[0] or (is_stand_in and not {"f", "n"} <= set(codes))


def _is_slip(code: str, wanted: str) -> bool:
    if code[-1:].isdigit() or code in MISSING:
        return False
    short, long = sorted((code, wanted), key=len)
    is_cut_short = long.startswith(short) and bool(FAILED.fullmatch(long) or SURVIVED.fullmatch(long))
    return is_cut_short or difflib.SequenceMatcher(None, code, wanted).ratio() > 0.9


def coded(sheet: Sheet, i: int, code: str, role: str) -> Array:
    """A flag column as 1 where it holds the code that means yes, 0 elsewhere, and NaN where it is empty."""
    index, cells = distinct(sheet.column(i), sheet.names[i])
    words = [word(cell) for cell in cells]
    wanted = word(code)
    same = [_means_the_same(text, wanted, words) for text in words]
    if not any(same):
        raise unknown("code", code, sorted(words)[:12], f" in {sheet.names[i]}, for {role}")
    for k, text in enumerate(words):
        # With only two codes, the other is the opposite, however alike the two look.
        if len(set(words)) > 2 and not same[k] and _is_slip(text, wanted):
            fault = f'{sheet.names[i]} is "{text}", which looks like a slip for "{code}". Correct it.'
            sheet.faults |= dict.fromkeys(np.flatnonzero(index == k).tolist(), fault)
    return np.where([text in MISSING for text in words], np.nan, same)[index]
