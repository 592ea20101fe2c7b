"""From the text of options to the arguments of the Python functions."""

import re
import shlex
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..data.data import Data
from ..data.source import HIDDEN
from ..data.units import typed_amount
from ..errors import InputError, check_level, lines_in_words, listing
from ..families.names import split_at_commas
from ..families.registry import get_family
from ..laws.covariate_values import describe
from ..laws.law import Law
from ..laws.quantities import QUANTITY_NAMES
from ..notices import warn
from ..posterior.calls import call_parts
from ..reading import datasets
from ..reading.reader import read
from ..regression.formulas import Formulas
from ..reporting.settings import used_part
from .parser import FORM, ROLES

if TYPE_CHECKING:
    from ..reporting.brief import Brief

_THOUSANDS = re.compile(r"\d{1,2}(,\d{3})+|.*,0\d.*")


def _amount(text: str, option: str, decimal: str | None) -> float:
    amount = typed_amount(text, option, decimal)
    return number(text, option) if amount is None else amount


def check_repeats(options: Namespace) -> None:
    """A script may override an option by a later one. Two families more likely mean both."""
    for flag, earlier, later in getattr(options, "overridden", ()):
        if flag == "--family":
            raise InputError(
                f"--family is given as {earlier} and as {later}, but {options.command} takes one. Leave one "
                "out, or use compare or report."
            )
        warn("repeated-option", f"{flag} takes one value, so {later} replaces {earlier}. Give it once.")


def _cover(options: Namespace) -> float | None:
    """A chart records no returns after the warranty ends, which --until says too."""
    is_chart = (options.layout or "").strip().lower() == "nevada"
    return getattr(options, "until", None) if options.cover is None and is_chart else options.cover


def data_of(options: Namespace) -> Data:
    roles = {role: getattr(options, role) for role in (*ROLES, *FORM) if getattr(options, role) is not None}
    roles["covariates"] = [*options.covariates, *getattr(options, "formula", ())]
    if (cover := _cover(options)) is not None:
        roles["cover"] = cover
    if options.resolution is not None:
        roles["resolution"] = _amount(options.resolution, "--resolution", options.decimal)
    if options.file.startswith("example:"):
        data = datasets.load_with(options.file.removeprefix("example:"), roles)
    else:
        data = read(options.file, **roles)
    if skipped := sorted(line for line, why in data.skipped.items() if why != HIDDEN):
        warn("skipped-rows", f"Bad rows were skipped, on {lines_in_words(skipped)}.")
    if data.causes and "layer" in options:
        from ..reporting.brief import with_measure

        data = with_measure(data, brief(options))
    if options.for_cause is not None:
        data = data.for_cause(options.for_cause)
    return data if options.above is None else data.above(_amount(options.above, "--above", options.decimal))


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
    return {
        name: number(text, f"{option} {name}") for name, text in pairs(entries, option, "scale=101").items()
    }


def prior(entries: Sequence[str], option: str = "--prior") -> str | dict[str, str]:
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
    return {
        key: [number(text, f"--sweep {key}") for text in texts.split(",")] for key, texts in swept.items()
    }


def families(options: Namespace) -> list[str]:
    parts = (part for entry in options.family for part in split_at_commas(entry))
    return [get_family(name).name for part in parts for name in ([part] if "(" in part else part.split())]


def by_family(
    given: str | Mapping[str, object], names: Sequence[str], option: str, spare: Sequence[str] = ()
) -> dict[str, Any]:
    """Options for several families. NAME goes to each that has it, and FAMILY.NAME to one.

    Where none of them has it, it goes to those of the `spare` families that do.
    """
    if isinstance(given, str):
        takers = [name for name in dict.fromkeys([*names, *spare]) if name in ("pareto", "new_pareto")]
        if not takers:
            raise InputError(
                f"{option} {given} is for pareto and new_pareto. Add one of them, or leave it out."
            )
        return dict.fromkeys(takers, given)
    found: dict[str, dict[str, object]] = {}
    for key, value in sorted(
        given.items(), key=lambda item: "." in item[0]
    ):  # a family's own comes last, and wins
        family, _, name = key.rpartition(".")
        takers = [get_family(family).name] if family else [f for f in names if name in get_family(f).names]
        takers = takers or [f for f in spare if name in get_family(f).names]
        if not takers:
            raise InputError(f'{option} names "{name}", which is no parameter of {listing(names, "or")}.')
        for taker in takers:
            found.setdefault(taker, {})[name] = value
    return found


def asked(options: Namespace) -> dict[str, Any]:
    """The quantities asked for, under the names of `report`'s arguments."""
    found: dict[str, Any] = {"quantities": options.quantity, "layer": []}
    for option in ("quantile", "at"):
        texts = [text for entry in getattr(options, option) for text in entry.split(",")]
        found[option] = [number(text, f"--{option}") for text in texts]
        for entry in getattr(options, option):
            parts = [number(text, f"--{option}") for text in entry.split(",")]
            if len(parts) > 1 and (parts[0] == 0 or parts != sorted(parts) or _THOUSANDS.fullmatch(entry)):
                raise InputError(
                    f'--{option} is "{entry}". Write decimals with a point, no thousands separators, '
                    f"and lists in rising order; or give --{option} once for each value."
                )
    for entry in options.layer:
        ends = re.split(r"\s*(?:[,:\s]|xs)\s*", entry.strip())
        if len(ends) != 2 or re.search(r",0(?![.])", entry):
            raise InputError(
                f'--layer is "{entry}". Give the attachment and then the limit, '
                "as in --layer 10,40 or 40xs10."
            )
        found["layer"].append([number(end, "--layer") for end in (ends[::-1] if "xs" in entry else ends)])
    return found


def formulas(options: Namespace, several: bool = False) -> list[Formulas]:
    """The models asked for. Formulas for different parameters make one model, and 1 means no covariates."""
    shared: dict[str, str] = {}
    for_scale = []
    for entry in options.formula:
        name, _, text = (part.strip() for part in entry.rpartition("~"))
        if name in ("", "scale", options.value):
            for_scale.append({} if text == "1" else {"scale": text})
        elif shared.setdefault(name, text) != text:
            raise InputError(f"--formula is given twice for {name}. Join the terms with +.")
    if len(for_scale) > 1 and not several:
        raise InputError("--formula is given twice for the scale. Join the terms with +, or use compare.")
    models = [shared | scale for scale in for_scale or [{}]]
    return [model["scale"] if model.keys() == {"scale"} else model or None for model in models]


def setting(options: Namespace) -> dict[str, object] | None:
    given = pairs(options.setting, "--setting", "kilovolts=20")
    return {name: None if text == "new" else text for name, text in given.items()} or None


def check_setting(options: Namespace, law: Law, asked: Sequence[str], has_default: bool = False) -> None:
    """--setting needs covariates and a quantity, and a regression's quantity needs --setting."""
    typical = law.structure.typical_covariates() or {}
    given = used_part(setting(options), typical, is_from_command=True)
    is_needed = any(call_parts(text)[0] in QUANTITY_NAMES for text in asked)
    if given and not is_needed:
        raise InputError(
            "--setting cannot be used: no quantity is asked for at it. Add one, such as --quantile 0.1, "
            "or leave it out."
        )
    if typical and is_needed and not (given or has_default):
        example = " ".join(
            f"--setting {shlex.quote(describe({name: cell}))}" for name, cell in typical.items()
        )
        raise InputError(
            f"The answer depends on {listing(typical)}. Give covariate values, such as {example}."
        )


def _number_list(text: str | None, option: str) -> list[float] | None:
    return None if text is None else [number(part, option) for part in text.split(",")]


def _given(**arguments: object) -> dict[str, object]:
    return {name: value for name, value in arguments.items() if value is not None}


def brief(options: Namespace) -> "Brief":
    """What a command is asked. All but a report take only quantities."""
    from ..analysis.asked import as_texts
    from ..reporting.brief import Brief

    texts = as_texts(**asked(options))
    if options.command != "report":
        return Brief(texts)
    year = _given(
        counts=_number_list(options.counts, "--counts"), years=options.years, rate=options.rate,
        variance=options.variance, exposure=_number_list(options.exposure, "--exposure"),
        next_exposure=options.next_exposure, count_model=options.count_model,
    )  # fmt: skip
    terms = _given(
        deductible=options.yearly_deductible,
        limit=options.yearly_limit,
        reinstatements=options.reinstatements,
    )
    return Brief(
        texts, setting(options), check_level(options.prob, "--prob"), options.kind,
        options.horizon, options.until, year, terms, options.return_level, options.line,
        is_from_command=True,
    )  # fmt: skip
