"""From bytes to text, in an encoding that the file marks or that its letters suggest."""

import codecs
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..notices import Notice

UTF_8 = "utf-8-sig"
START = 200_000
"""The bytes from which a long file's form is judged."""

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp1250",
    "cp1251",
    "cp850",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "latin-1",
)
_WESTERN_ALPHABETS = (
    "äöüßéèàç",  # German, with its loans from French
    "àâæçéèêëîïôœùûüÿ",
    "áéíóúüñ",
    "áâãàçéêíóôõú",
    "àèéìòù",
    "àçèéíïòóúü",
    "æøåäöéü",
    "áéèëïóöü",
    "äöüßáâãàçéêíóôõúñ",  # names of places and people from several
)
_SIGNS = "€£¥§°µªº²³×±–—‘’“”„«»·…©®™¼½¾\xa0"


class Encoding(NamedTuple):
    name: str
    is_sure: bool = True


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _BOMS.items():
        if raw.startswith(mark):
            return encoding
    odd, even = raw[1:2000:2].count(0), raw[:2000:2].count(0)
    quarter = len(raw[:2000]) / 4
    # Latin text in UTF-16 has a zero in every other byte, and few in the rest.
    if max(odd, even) > quarter and 4 * min(odd, even) < quarter:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        return False
    return True


def _sample(raw: bytes) -> bytes:
    """The first lines that hold more than ASCII."""
    first = re.search(rb"[\x80-\xff]", raw)
    start = raw.rfind(b"\n", 0, first.start()) + 1 if first else 0
    lines = raw[start : start + START].splitlines()
    return b"\n".join(line for line in lines[:-1] or lines if not line.isascii()) or raw[start:]


def _looks_western(text: str) -> bool:
    """Whether text could be in one language of Western Europe. Other scripts, misread as these, cannot."""
    letters = set(re.findall(r"[^\x00-\x7f]", text.lower())) - set(_SIGNS)
    has_run = re.search(r"[À-ÿ]{3}", text)
    has_sign_in_word = re.search(r"[a-z][£¥§²³¼½¾±®©™][a-z]|\b[£¥³¼½¾][a-z]{3}|a³\b", text)
    return not (has_run or has_sign_in_word) and any(
        letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS
    )


def encoding_of(raw: bytes, wanted: Sequence[str]) -> Encoding:
    """The file's encoding. A code page is sure if it gives the column names wanted, or Western text."""
    if marked := _marked(raw):
        return Encoding(marked)
    if raw.isascii() or _decodes(raw, UTF_8):
        return Encoding(UTF_8)
    sample, names = _sample(raw), [name.casefold() for name in wanted if not name.isascii()]

    def has_names(encoding: str) -> bool:
        return all(name in sample.decode(encoding, "replace").casefold() for name in names)

    if _decodes(raw, "cp1252") and has_names("cp1252") and _looks_western(sample.decode("cp1252")):
        return Encoding("cp1252")
    import chardet

    guess = chardet.detect(sample)["encoding"] or "latin-1"
    readable = [page for page in (guess, *_CODE_PAGES) if _decodes(raw, page)]
    best = next(filter(has_names, readable), readable[0])
    is_named = bool(names) and has_names(best) and not has_names("cp1252")
    return Encoding(codecs.lookup(best).name, is_named)


def encoding_notices(file: str, raw: bytes, encoding: Encoding) -> list[Notice]:
    if encoding.is_sure:
        return []
    example = re.findall(r"\w*[^\x00-\x7f]+\w*", _sample(raw).decode(encoding.name, "replace"))[:1]
    text = (
        f'{file} does not state its encoding. It was read as {encoding.name}, which gives "'
        f'{"".join(example)[:40]}". If that is wrong, give encoding (--encoding), or save it as UTF-8.'
    )
    return [Notice("guessed-encoding", text)]


def decoded(name: str, raw: bytes, encoding: str, whole: bool) -> str:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw if whole else raw[:START], final=whole)
    except (LookupError, UnicodeError, TypeError, AssertionError):
        raise InputError(
            f'{name} cannot be read as "{encoding}". Give its encoding, such as cp1252, or save it as UTF-8.'
        ) from None
    if not isinstance(text, str) or "\x00" in text.rstrip("\x00"):
        raise InputError(f"{name} is not text, a workbook or Parquet. Save it as CSV.")
    text = text.removeprefix("\ufeff").rstrip("\x00\x1a")
    return text if whole or len(raw) <= START else text[: max(text.rfind("\n"), text.rfind("\r"), 0) or None]
