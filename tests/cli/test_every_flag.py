"""Every flag of every command changes the outcome, or is refused by name.

The flags come from the parser, so a new one fails here until TRIALS says how to try it.
"""

import argparse
import contextlib
import functools
import io
import itertools
import json
import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.cli import main as entry
from bayespareto.cli.parser import build
from bayespareto.reporting import pictures
from bayespareto.reporting.answers import Answers
from tests.support.marks import sweep

PARSER = build()
COMMANDS = next(a for a in PARSER._actions if isinstance(a, argparse._SubParsersAction)).choices
FLAGS = {
    command: [a.option_strings[-1] for a in parser._actions if a.option_strings and a.dest != "help"]
    for command, parser in COMMANDS.items()
}
READING = FLAGS["data"]

ONE = "--family exponential"
LIVES = "lives.csv --value hours --event failed"
LOSSES = "losses.csv --value loss"
CONTEXTS = {
    "plain": f"{LIVES} {ONE}",
    "complete": f"{LOSSES} {ONE}",
    "causes": f"lives.csv --value hours --cause mode {ONE}",
    "perils": f"{LOSSES} --cause peril --period year {ONE}",
    "formula": f"{LIVES} {ONE} --formula load",
    "example": f"example:generator_fans {ONE}",
    "chart": f"chart.csv --layout nevada {ONE}",
    "json": f"{LIVES} {ONE} --json",
    "saved": f"{LIVES} {ONE} --save fit.nc",
    "moments": f"{LOSSES} {ONE} --method moments",
    "maxima": f"{LOSSES} --family gev",
    "several": f"{LIVES} --family exponential,weibull",
    "average": f"{LIVES} --alternative 'weibull.shape=Gamma(alpha=2, beta=2)'",
    **{ending: f"{LIVES} {ONE} --output r.{ending}" for ending in ("html", "tex", "csv")},
    "json file": f"{LIVES} {ONE} --output r.json",
}
ONLY_IN = {
    "maxima": ["report"],
    "several": ["report", "compare"],
    "average": ["fit", "sensitivity", "report"],
}

# A flag's value, after the flags that it needs beside it. A file's name replaces the context's data.
TRIALS = {
    "--value": "--value load",
    "--event": "lives.csv --value hours --event failed",
    "--censored": "lives.csv --value hours --censored failed",
    "--lower": "lives.csv --upper later --lower hours",
    "--upper": "lives.csv --lower hours --upper later",
    "--removals": f"{LOSSES} --removals '3, 0*59'",
    "--truncated-below": "--truncated-below 0.5",
    "--truncated-above": f"{LOSSES} --truncated-above 900",
    "--count": "--count batch",
    "--start": "dates.csv --end out --date-order dmy --start in",
    "--end": "dates.csv --start in --as-of 2024-01-01 --date-order dmy --end out",
    "--as-of": "dates.csv --start in --end out --date-order dmy --as-of 2022-06-30",
    "--paid": "losses.csv --deductible 5 --paid loss",
    "--deductible": "--deductible 0.5",
    "--limit": "--limit 100",
    "--cause": "lives.csv --value hours --cause mode",
    "--period": "--period year",
    "--resolution": "--resolution 1",
    "--above": "--above 4",
    "--unit": "dates.csv --start in --end out --date-order dmy --unit weeks",
    "--for-cause": "--for-cause wear",
    "--measure": f"{LOSSES} --json --measure lives",
    "--covariates": "lives.csv --value hours --covariates failed,mode",
    "--layout": "--layout nevada",
    "--cover": "--cover 2",
    "--date-order": "dates.csv --start in --end out --date-order mdy",
    "--hidden-rows": "book.xlsx --sheet first --hidden-rows skip",
    "--sheet": "book.xlsx --sheet second",
    "--header-line": "--header-line 2",
    "--delimiter": "--delimiter ;",
    "--decimal": "marks.csv --decimal ,",
    "--encoding": "--encoding utf-16",
    "--skip-bad-rows": "bad.csv --skip-bad-rows",
    "--keep-totals": "total.csv --value loss --keep-totals",
    "--json": "--json",
    "--family": "--family weibull",
    "--fixed": "--family weibull --fixed shape=2",
    "--formula": "--formula batch",
    "--no-compress": "--no-compress",
    "--seed": "--json --seed 5",
    "--prior": "--family weibull --prior 'shape=Gamma(alpha=200, beta=100)'",
    "--engine": "--engine none",
    "--draws": "--json --draws 1500",
    "--prob": "--prob 0.6",
    "--quantile": "--quantile 0.37",
    "--setting": "--setting load=2",
    "--at": "--at 37",
    "--layer": "--layer 7,31",
    "--quantity": "--quantity 'tvar(0.7)'",
    "--proposal": "--proposal gamma_power",
    "--save": "--save other.nc",
    "--method": "--method spacing",
    "--optimizer": "--optimizer bfgs",
    "--line-search": "--line-search armijo",
    "--max-iterations": "--max-iterations 1",
    "--estimate-bounds": "--estimate-bounds both",
    "--goodness-of-fit": "--fixed scale=50 --goodness-of-fit",
    "--leave-out": "--leave-out batch",
    "--alternative": "--family weibull --alternative 'shape=Gamma(alpha=20, beta=10)'",
    "--sweep": "--family weibull --sweep shape.sigma=0.5",
    "--output": "--output other.tex",
    "--kind": "--kind patients",
    "--horizon": "--horizon 7",
    "--until": "--until 90",
    "--years": "--years 7",
    "--counts": "--counts 3,9,4",
    "--exposure": "--counts 3,9,4 --next-exposure 1 --exposure 1,3,2",
    "--next-exposure": "--counts 3,9,4 --next-exposure 2",
    "--rate": "--rate 3",
    "--variance": "--rate 3 --kind losses --variance 30",
    "--count-model": "--counts 3,9,4 --count-model negative_binomial",
    "--return-level": "--return-level 37",
    "--yearly-deductible": "--yearly-deductible 100",
    "--yearly-limit": "--yearly-limit 100",
    "--reinstatements": "--layer 7,31 --reinstatements 1",
    "--threshold": "--threshold 30",
    "--replicates": "--replicates 3",
    "--workers": "--workers 0",
    "--scheduler": "--scheduler nowhere://",
    "--checkpoint": "--checkpoint kept.jsonl",
}
# Where the trial above is only ever refused, a second one shows that the flag works.
WORKING = {
    "--as-of": "running.csv --start in --end out --date-order dmy --as-of 2024-01-01",
    "--header-line": "marks.csv --header-line 3",
    "--delimiter": "letters.csv --value loss --delimiter x",
    "--encoding": "cyrillic.csv --encoding koi8-r",
    "--line-search": "--optimizer gradient --max-iterations 2 --line-search armijo",
    "--max-iterations": "--optimizer gradient --max-iterations 1",
    "--setting": "--formula load --quantile 0.5 --setting load=2",
    "--for-cause": "lives.csv --value hours --cause mode --for-cause wear",
    "--proposal": "example:wages --family new_pareto --prior ArnoldPress --proposal gamma_power",
}
ONLY_REFUSED = {
    "--engine": "NUTS takes long to compile, so only a wrong name is tried",
    "--workers": "a study is the same for any number, so only a wrong one is tried",
    "--scheduler": "tests/studies has the cluster",
}
# By flag: the commands, or commands in a context, in which it may rightly change nothing, and why.
HARMLESS = {
    "--no-compress": (list(COMMANDS), "small data are never compressed"),
    "--seed": (["estimate"], "only the bootstrap is random"),
    "--measure": (["sensitivity"], "it chooses words, and these tables have none of them"),
    "--truncated-below": (["data json"], "that record does not list the truncation"),
    "--truncated-above": (["data json"], "likewise"),
    "--period": (
        ["fit", "estimate", "compare", "sensitivity", "thresholds"],
        "it says what a column is, and the year in which a value came does not bear on its distribution",
    ),
}
NAMED_AS = {
    "--reinstatements": "yearly figure", "--return-level": "yearly figure", "--yearly-limit": "yearly figure",
    "--yearly-deductible": "yearly figure", "--for-cause": "cause", "--leave-out": "batch",
    "--quantile": "--setting", "--at": "--setting", "--layer": "--setting", "--quantity": "--setting",
}  # fmt: skip


class Outcome(NamedTuple):
    code: int
    out: str
    err: str
    files: dict


def write_inputs(folder):
    import openpyxl

    rng = np.random.default_rng(1)
    row = np.arange(60)
    values = np.sort(1 + 60 * rng.exponential(size=60)).round(2)
    shared = {"load": 1 + row % 5, "batch": 2 + row % 3, "year": 2001 + rng.integers(6, size=60)}
    failed = row % 4 > 0
    mode = np.where(failed, np.where(row % 2, "wear", "surge"), "")
    lives = {"hours": values, "later": 2 * values, "failed": failed.astype(int), "mode": mode, **shared}
    pd.DataFrame(lives).to_csv(folder / "lives.csv", index=False)
    losses = {"loss": values, "peril": np.where(row % 2, "wear", "fire"), **shared}
    pd.DataFrame(losses).to_csv(folder / "losses.csv", index=False)
    days = itertools.product(range(1, 13), range(1, 6))
    dates = [f"{day}/{month}/2020,{month}/{day}/2022" for day, month in days]
    (folder / "dates.csv").write_text("\n".join(["in,out", *dates]))
    (folder / "running.csv").write_text("\n".join(["in,out", *dates, "1/1/2021,"]))
    (folder / "marks.csv").write_text("\n".join(["loss", *(f"{value:.3f}" for value in values)]))
    (folder / "letters.csv").write_text("\n".join(["lossxload", *(f"{value}x1" for value in values)]))
    (folder / "cyrillic.csv").write_text("\n".join(["убыток", *map(str, values)]), "koi8-r")
    (folder / "bad.csv").write_text("\n".join(["loss", *map(str, values), "-1"]))
    total = ["name,loss", *(f"a,{value}" for value in values), f"Total,{values.sum():.2f}"]
    (folder / "total.csv").write_text("\n".join(total))
    (folder / "chart.csv").write_text(
        "month,shipped,2024-02,2024-03,2024-04,2024-05\n2024-01,900,3,5,4,6\n2024-02,800,,2,4,5\n"
        "2024-03,700,,,3,3\n2024-04,900,,,,4\n"
    )
    book = openpyxl.Workbook()
    book.remove(book.active)
    for factor, title in enumerate(["first", "second"], 1):
        sheet = book.create_sheet(title)
        for cell in ["loss", *(factor * values).tolist()]:
            sheet.append([cell])
    book["first"].row_dimensions[9].hidden = True
    book.save(folder / "book.xlsx")
    (folder / "spec.toml").write_text(
        'family = "exponential"\nparams = {scale = 1}\nn = 5\nmethods = ["moments"]\nreplicates = 2\n'
    )


def without_echo(text, line):
    """A flag that is only repeated back has not been honoured."""
    with contextlib.suppress(ValueError):
        record = json.loads(text)
        return json.dumps(
            {key: record[key] for key in record.keys() - {"command", "prob", "seed"}}, sort_keys=True
        )
    return re.sub(r"bayespareto report .*|Seed.{1,12}?\d+", "", text) if line[0] != "study" else text


@contextlib.contextmanager
def quickly():
    """Short bootstraps, and a report without its checks and pictures, which take most of its time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(entry, "build", lambda: PARSER)
        patch.setattr(Answers, "moves", [])
        patch.setattr(Answers, "checks", {})
        patch.setattr(pictures, "of_the_fit", lambda answers: [])
        patch.setattr(bp.Estimate.goodness_of_fit, "__defaults__", (20, 0))
        patch.setitem(bp.Estimate.interval.__kwdefaults__, "replicates", 40)
        yield


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flags")
    write_inputs(folder)
    inputs = set(folder.iterdir())

    @functools.cache
    def of(line):
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.chdir(folder),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            quickly(),
        ):
            code = entry.main(line)
        files = {}
        for path in set(folder.iterdir()) - inputs:
            files[path.name] = "" if path.suffix == ".nc" else without_echo(path.read_text("utf-8"), line)
            path.unlink()
        return Outcome(code, without_echo(out.getvalue(), line), err.getvalue(), files)

    return of


def parsed(text):
    """The file that a text names, if any, and its flags with their values."""
    file, flags = None, {}
    for word in shlex.split(text):
        if word.startswith("--"):
            flags[flag := word] = []
        elif flags:
            flags[flag].append(word)
        else:
            file = word
    return file, flags


def lines(command, context, flag, trial):
    """The command without the flag, or with the context's value of it; and the command with it."""
    file, flags = parsed(f"{CONTEXTS[context]} --draws 100 --workers 1")
    flags.setdefault("--output", ["r.md"] if command == "report" else ["r.csv"])
    other_file, added = parsed(trial)
    if other_file:
        file = other_file
        flags = {name: value for name, value in flags.items() if name not in READING or name == "--json"}
    if context == "average" and flag != "--family":
        added.pop("--family", None)
    if command == "thresholds":
        flags["--threshold"] = ["20"]
    start = {"families": [], "study": ["spec.toml"]}.get(command, [file])
    value = added.pop(flag)
    before = {name: value for name, value in (flags | added).items() if name in FLAGS[command]}
    after = before | {flag: value}
    if before.get(flag) == value:
        del before[flag]
    return [
        (command, *start, *(word for name, value in each.items() for word in (name, *value)))
        for each in (before, after)
    ]


def verdict(outcome, command, context, flag, trial):
    before, after = map(outcome, lines(command, context, flag, trial))
    assert after.code in (0, 2), after.err
    if after.code == 0:
        if flag in READING or before.code:
            return "dropped" if after == before else "honoured"
        return "dropped" if (after.out, after.files) == (before.out, before.files) else "honoured"
    if before.code or flag in READING:  # then the error is about the file
        return "refused"
    words = "|".join([flag[2:].replace("-", "[-_ ]"), NAMED_AS.get(flag, flag), re.escape(trial.split()[-1])])
    return "refused" if re.search(words, after.err, re.I) else f"refused without its name: {after.err}"


def applies(command, context):
    if command in ("families", "study"):
        return context in ("plain", "json")
    if context in ONLY_IN:
        return command in ONLY_IN[context]
    special = parsed(CONTEXTS[context])[1].keys() - {"--family"}
    return special <= set(FLAGS[command])


def flags_to_try(command, context):
    """The flags of the data are tried in each context by `data`, and once by each other command."""
    of_data = [flag for flag in FLAGS[command] if flag in READING and flag not in ("--json", "--period")]
    if command == "data":
        return FLAGS[command]
    return of_data if context == "reading" else [flag for flag in FLAGS[command] if flag not in of_data]


CASES = [case for case in itertools.product(COMMANDS, CONTEXTS) if applies(*case)]
CASES += [(command, "reading") for command in COMMANDS if command != "data" and "--value" in FLAGS[command]]
QUICK = [(command, context) for command, context in CASES if command == "data" or context == "plain"]
SLOW = [
    ("report", "causes"), ("report", "perils"), ("report", "formula"), ("report", "maxima"),
    ("fit", "average"), ("fit", "reading"), ("fit", "saved"), ("estimate", "moments"), ("compare", "several"),
    ("sensitivity", "formula"), ("study", "json"),
]  # fmt: skip


@pytest.mark.parametrize(("command", "context"), sweep(CASES, quick=QUICK, slow=SLOW))
def test_no_flag_is_dropped(outcome, command, context):
    flags = flags_to_try(command, context)
    context = "plain" if context == "reading" else context
    wrong = {}
    for flag in flags:
        found = verdict(outcome, command, context, flag, TRIALS[flag])
        is_harmless = found == "dropped" and {command, f"{command} {context}"} & set(
            HARMLESS.get(flag, [()])[0]
        )
        if found not in ("honoured", "refused") and not is_harmless:
            wrong[flag] = found
    assert not wrong, wrong


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_works_somewhere(outcome, command):
    contexts = [context for context in CONTEXTS if applies(command, context)]

    def works(flag):
        trial = WORKING.get(flag, TRIALS[flag])
        return any(verdict(outcome, command, context, flag, trial) == "honoured" for context in contexts)

    excused = [*ONLY_REFUSED, *(flag for flag, (commands, _) in HARMLESS.items() if command in commands)]
    excused += READING if command != "data" and "--value" in FLAGS[command] else []
    never = [flag for flag in FLAGS[command] if flag not in excused and not works(flag)]
    assert not never, never


def test_the_trials_are_those_of_the_parser():
    assert TRIALS.keys() == {flag for flags in FLAGS.values() for flag in flags}
