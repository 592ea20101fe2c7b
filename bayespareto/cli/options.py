"""From the text of options to the arguments of the Python functions."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..data import datasets
from ..data.data import Data
from ..data.reader import read
from ..errors import InputError, listing
from ..families.registry import get_family
from .parser import ROLES


def data_of(options: Namespace) -> Data:
    roles = {role: getattr(options, role) for role in (*ROLES, "resolution") if getattr(options, role) is not None}
    if options.file.startswith("example:"):
        data = datasets.load_with(options.file.removeprefix("example:"), roles)
    else:
        data = read(options.file, **roles)
    return data if options.above is None else data.above(options.above)


def check_output(options: Namespace, path: str) -> None:
    target, source = Path(path).expanduser(), Path(options.file).expanduser()
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{path} is the data file. Write to another path.")


def pairs(entries: Sequence[str], option: str, example: str) -> dict[str, str]:
    """NAME=TEXT entries by name."""
    found: dict[str, str] = {}
    for entry in entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not (name and equals and text) or "(" in name:
            raise InputError(f'{option} is "{entry}". Name the parameter first, as in {option} {example}.')
        if name in found:
            raise InputError(f"{option} gives {name} twice. Give it once.")
        found[name] = text
    return found


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'{option} needs a number, not "{text}".') from None


def values(entries: Sequence[str], option: str) -> dict[str, float]:
    return {name: number(text, f"{option} {name}") for name, text in pairs(entries, option, "scale=101").items()}


def prior(entries: Sequence[str], option: str = "--prior") -> Any:
    if len(entries) == 1 and entries[0].strip().startswith("ArnoldPress"):
        return entries[0] if "(" in entries[0] else "ArnoldPress()"
    return pairs(entries, option, "'alpha=Gamma(alpha=2, beta=0.5)'")


def alternatives(entries: Sequence[str]) -> dict[str, Any]:
    labelled: dict[str, list[str]] = {}
    for entry in entries:
        label, _, text = entry.rpartition(":")
        labelled.setdefault(label.strip() or text, []).append(text)
    return {label: prior(texts, "--alternative") for label, texts in labelled.items()}


def sweep(entries: Sequence[str]) -> dict[str, list[float]]:
    swept = pairs(entries, "--sweep", "alpha.sigma=0.5,1,2")
    return {key: [number(text, f"--sweep {key}") for text in texts.split(",")] for key, texts in swept.items()}


def families(options: Namespace) -> list[str]:
    return [get_family(name).name for entry in options.family for name in entry.replace(",", " ").split()]


def by_family(given: Any, names: Sequence[str], option: str) -> dict[str, Any]:
    """Options for several families. NAME goes to each that has it, and FAMILY.NAME to one."""
    if isinstance(given, str):
        return {name: given for name in names if name in ("pareto", "new_pareto")}
    found: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        family, _, name = key.rpartition(".")
        takers = [get_family(family).name] if family else [f for f in names if name in get_family(f).names]
        if not takers:
            raise InputError(f'{option} names "{name}", which is no parameter of {listing(names, "or")}.')
        for taker in takers:
            found.setdefault(taker, {})[name] = value
    return found


def quantities(options: Namespace) -> list[str]:
    """The quantities asked for, as texts such as "quantile(0.1)"."""
    texts = []
    for option, call in (("quantile", "quantile"), ("at", "sf")):
        texts += [f"{call}({number(x, f'--{option}'):.10g})" for entry in getattr(options, option) for x in entry.split(",")]
    for entry in options.layer:
        ends = entry.replace(",", " ").replace(":", " ").split()
        if len(ends) != 2:
            raise InputError(f'--layer is "{entry}". Give the attachment and then the limit, as in --layer 10,40.')
        texts.append("layer({:.10g}, {:.10g})".format(*(number(end, "--layer") for end in ends)))
    return [*texts, *options.quantity]
