"""Random data in random ordinary spellings: reading gives them back, or says something."""

import datetime
import gzip

import numpy as np
from hypothesis import event, given, settings, strategies as st

import bayespareto as bp
from tests.support.files import heard

NUMBERS = {
    "plain": lambda x: f"{x:.10g}",
    "cents": lambda x: f"{x:.2f}",
    "grouped": lambda x: f"{x:,.2f}",
    "grouped, in short": lambda x: f"{x:,.10g}",
    "comma": lambda x: f"{x:.10g}".replace(".", ","),
    "German": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "French": lambda x: f"{x:,.10g}".translate(str.maketrans(",.", " ,")),
    "dollars": lambda x: f"${x:,.10g}",
    "euros": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
    "with a unit": lambda x: f"{x:.10g} h",
    "scientific": lambda x: f"{x:.9E}",
}
FLAGS = ["0 1", "FALSE TRUE", "no yes", "N Y", "F T", "S F", "C F", "N F", "alive dead", "1 2"]
DATES = [
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, "
    "%Y",
    "%d %b %Y", "%Y/%m/%d", "%Y%m%d", "%d%b%Y", "%y-%m-%d", "%d-%m-%Y", "%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00 "
    "AM",
]  # fmt: skip


@st.composite
def files(draw, columns):
    """The columns, and some of no interest, in any order, layout and encoding."""
    size = len(next(iter(columns.values())))
    spare = {"id": [f"U{i}" for i in range(size)], "site": ["Köln, Süd"] * size, "note": [""] * size}
    columns = columns | {name: spare[name] for name in draw(st.sets(st.sampled_from(list(spare))))}
    names, delimiter = draw(st.permutations(sorted(columns))), draw(st.sampled_from(",;\t|"))
    quote_all = draw(st.booleans())
    rows = [draw(st.sampled_from([names, [name.upper() for name in names]])), *zip(*map(columns.get, names))]
    lines = [
        delimiter.join(f'"{cell}"' if quote_all or delimiter in cell else cell for cell in row)
        for row in rows
    ]
    lines = [*draw(st.sampled_from([[], ["Field returns"], ["Export of 3 March 2024", ""]])), *lines]
    text = draw(st.sampled_from(["\n", "\r\n"])).join(lines) + draw(st.sampled_from(["", "\n", "\n\n"]))
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return gzip.compress(content) if draw(st.booleans()) else content


def check(content, right, **roles):
    try:
        data, warnings = heard(content, **roles)
    except bp.InputError:
        return event("refused")
    if not warnings:
        assert data.exact.tolist() == right.exact.tolist()
        np.testing.assert_allclose(data.lower, right.lower, rtol=1e-9)
    return event("warned" if warnings else "read")


@settings(max_examples=300)
@given(st.data(), st.lists(st.tuples(st.integers(1, 10**8), st.booleans()), min_size=6, max_size=12))
def test_amounts_and_flags(drawn, rows):
    cents, failed = np.array(rows).T
    values = cents / drawn.draw(st.sampled_from([100, 1]))
    failed[:2] = 0, 1
    spell, codes = (
        NUMBERS[drawn.draw(st.sampled_from(list(NUMBERS)))],
        drawn.draw(st.sampled_from(FLAGS)).split(),
    )
    columns = {"size": [spell(x) for x in values], "outcome": [codes[flag] for flag in failed]}
    value = drawn.draw(st.sampled_from(["size", None]))
    flag = drawn.draw(st.sampled_from([f"outcome={codes[1]}", "outcome", None]))
    check(drawn.draw(files(columns)), bp.Data(values, event=failed), value=value, event=flag)


@settings(max_examples=300)
@given(st.data(), st.lists(st.tuples(st.integers(0, 4000), st.integers(0, 2000)), min_size=1, max_size=8))
def test_dates(drawn, rows):
    form, first, as_of = drawn.draw(st.sampled_from(DATES)), datetime.date(2008, 1, 1), 4500

    def spell(day):
        return (first + datetime.timedelta(day)).strftime(form) if day <= as_of else ""

    columns = {
        "fitted": [spell(day) for day, _ in rows],
        "removed": [spell(day + life) for day, life in rows],
    }
    starts, lives = np.array(rows).T
    right = bp.Data(np.minimum(lives, as_of - starts), event=starts + lives <= as_of)
    check(
        drawn.draw(files(columns)),
        right,
        start="fitted",
        end="removed",
        as_of=first + datetime.timedelta(as_of),
    )
