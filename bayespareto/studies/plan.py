"""A study's arguments, checked whole and laid out as a grid of cells."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.asked import QuantityCall, parse_call
from ..data import designs
from ..data.data import Data
from ..errors import InputError, check_known, check_level, check_whole, choose, listing
from ..families.registry import distribution, get_family
from ..laws.distribution import Distribution
from ..laws.family import Family
from ..priors.marginal import Marginal
from ..priors.parse import as_factor
from .methods import REMOVAL, Method, method_of

_KINDS = {
    "complete": designs.Design, "type_i": designs.TypeI, "type_ii": designs.TypeII,
    "random": designs.RandomCensoring, "progressive": designs.Progressive, "truncated": designs.Truncation,
    "hybrid": designs.Hybrid,
}  # fmt: skip
MOST_FITS = 20_000_000
MOST_CELLS = 20_000
USUAL_PROB = 0.95
_USUAL_QUANTITIES = ("quantile(0.5)", "quantile(0.99)")


@contextlib.contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


@dataclass(frozen=True)
class Truth:
    """A family and its parameters. One given as a prior is drawn afresh for each replicate."""

    family: Family
    params: Mapping[str, float | Marginal]

    @property
    def label(self) -> str:
        shown = (
            f"{name}~{v.text(4)}" if isinstance(v, Marginal) else f"{name}={v:.10g}"
            for name, v in self.params.items()
        )
        return f"{self.family.name}({', '.join(shown)})"

    @property
    def priors(self) -> dict[str, Marginal]:
        return {name: value for name, value in self.params.items() if isinstance(value, Marginal)}

    def law(self, rng: np.random.Generator) -> Distribution:
        drawn = {name: prior.draw(rng, 1)[0][0] for name, prior in self.priors.items()}
        return distribution(self.family, **{**self.params, **drawn})


@dataclass(frozen=True)
class Cell:
    """One setting of the grid. `targets` are what each method estimates there, by label."""

    truth: Truth
    design_label: str
    design: designs.Design
    n: int
    methods: Mapping[str, Method]
    targets: Mapping[str, Mapping[str, QuantityCall]]


@dataclass(frozen=True)
class Plan:
    cells: tuple[Cell, ...]
    replicates: int
    select: tuple[Family, ...]
    assumed: Mapping[str, float]
    prob: float

    def as_first_release(self) -> "Plan":
        def of_cell(cell: Cell) -> Cell:
            methods = {label: dataclasses.replace(m, first_release=True) for label, m in cell.methods.items()}
            return dataclasses.replace(cell, methods=methods)

        return dataclasses.replace(self, cells=tuple(map(of_cell, self.cells)))

    def true_values(self, cell: Cell, law: Distribution) -> dict[str, float]:
        """What the estimates are set against: the parameters, and then the other targets."""
        if self.assumed:
            law = distribution(cell.truth.family, **{**law.params, **self.assumed})
        calls = {label: call for targets in cell.targets.values() for label, call in targets.items()}
        return law.params | {
            label: vars(cell.design)["probability"] if label == REMOVAL else float(call(law))
            for label, call in calls.items()
            if label not in law.params
        }


def _many(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]


def _length(given: object) -> int:
    return len(given) if isinstance(given, list | tuple | range | np.ndarray) else 1


def _check_size(params: object, n: object, design: object, fits: int, replicates: object) -> None:
    """Refuse too large a study from the lengths of its lists, before any of its grid is built."""
    truths = sum(
        math.prod(map(_length, entry.values())) if isinstance(entry, Mapping) else 1
        for entry in _many(params)
    )
    sizes = (entry.get("n", n) if isinstance(entry, Mapping) else n for entry in _many(design))
    cells = truths * sum(map(_length, sizes))
    if cells > MOST_CELLS:
        raise InputError(
            f"params, n and design make a grid of {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Give fewer values, or list the settings that matter one by one."
        )
    check_whole(replicates, "replicates", 1, max(MOST_FITS // max(cells * fits, 1), 1))


def _true_value(family: Family, name: str, given: object) -> float | Marginal:
    if isinstance(given, int | float | np.number):
        return float(given)
    prior = as_factor(given, name) if isinstance(given, str) else given
    if not (isinstance(prior, Marginal) and prior.proper):
        raise InputError("Each true parameter must be a number, a list of numbers, or a proper prior.")
    parameter = family.parameter(name)
    if prior.support[0] < parameter.lower or prior.support[1] > parameter.upper:
        raise InputError(f"The prior of {name} reaches outside its domain.")
    return prior


def _truths(default_family: Any, params: Any) -> Iterator[Truth]:
    for entry in _many(params):
        if not isinstance(entry, Mapping):
            raise InputError("Give the true parameters by name, as in {alpha = [1, 2], scale = 1}.")
        family = get_family(entry.get("family", default_family))
        grid = {name: _many(given) for name, given in entry.items() if name != "family"}
        for values in itertools.product(*grid.values()):
            truth = Truth(family, {name: _true_value(family, name, v) for name, v in zip(grid, values)})
            truth.law(np.random.default_rng(0))  # this checks the names and the numbers
            yield truth


def _design(given: Any) -> tuple[str, designs.Design, list[Any]]:
    """A design's label, the design, and its own sample sizes if it has any."""
    given = {"kind": given} if isinstance(given, str) else given
    options = dict(given) if isinstance(given, Mapping) else {}
    sizes = _many(options.pop("n", []))
    if isinstance(given, Mapping):
        cls = _KINDS[choose("kind", options.pop("kind", "none given"), _KINDS)]
        fields = [field.name for field in dataclasses.fields(cls)]
        check_known("key", options, ["kind", "n", *fields])
        if isinstance(times := options.get("times"), Mapping):
            params = dict(times)
            options["times"] = distribution(params.pop("family", "none given"), **params)
        needed = [field.name for field in dataclasses.fields(cls) if field.default is dataclasses.MISSING]
        try:
            given = cls(**options)
        except TypeError:
            raise InputError(f"This design needs {listing(needed)}.") from None
    design = designs.Design() if given is None else given
    if type(design) not in _KINDS.values():
        raise InputError(
            f'{given!r} is no design. Give one such as bp.TypeII(20), or {{kind = "type_ii", failures = 20}}.'
        )
    kind = next(kind for kind, cls in _KINDS.items() if type(design) is cls)
    settings = ", ".join(
        f"{key}={value}" for key, value in vars(design).items() if value is not None and value is not False
    )
    return f"{kind}({settings})" if settings else kind, design, sizes


def _cell(
    truth: Truth,
    label: str,
    design: designs.Design,
    n: int,
    methods: Mapping[str, Method],
    calls: Mapping[str, QuantityCall],
) -> Cell:
    law = truth.law(np.random.default_rng(0))
    with _at("design"):
        sample = designs.simulate(law, n, design, seed=0)
    if type(design) not in (designs.Design, designs.Truncation):
        # The trial sample may have no censored row by chance. With one, a method that takes none fails now.
        sample = Data([*sample.lower, sample.lower[0]], event=[*sample.exact, False])
    adapted, targets = {}, {}
    for name, method in methods.items():
        family = method.family or truth.family
        same = family.name == truth.family.name
        if same and method.name == "bayes" and truth.priors and "prior" not in method.options:
            known = [key for key in truth.params if key not in truth.priors]
            options = {**method.options, "prior": truth.priors, "fixed": method.options["fixed"] or known}
            method = dataclasses.replace(method, options=options)
        with _at(f"methods.{name}"):
            free = method.check(family, sample, law.params)
        adapted[name] = method
        if same:
            targets[name] = {key: QuantityCall(key) for key in free} | dict(calls)
        else:  # another family's parameters have no true values, so it is judged by its quantities
            targets[name] = dict(calls) or {text: parse_call(text) for text in _USUAL_QUANTITIES}
        if getattr(design, "probability", None) is not None and method.name in ("bayes", "mle"):
            targets[name][REMOVAL] = QuantityCall(REMOVAL)
    return Cell(truth, label, design, n, adapted, targets)


def _refuse_unused(plan: Plan, fixed: Any, quantities: Sequence[str]) -> None:
    """These arguments bear on the methods, and not on the selection of a family."""
    cells = plan.cells
    if not cells[0].methods:
        given = {"fixed": fixed, "quantities": _many(quantities), "assumed": plan.assumed}
        if unused := [name for name, value in given.items() if value]:
            raise InputError(
                f"{listing(unused)} cannot be used by select, and there are no methods. Add one, or leave "
                "that out."
            )
    has_intervals = any(
        method.interval != "none" or REMOVAL in cell.targets[label]
        for cell in cells
        for label, method in cell.methods.items()
    )
    if plan.prob != USUAL_PROB and not has_intervals:
        raise InputError(
            'prob cannot be used: no method gives intervals. Give one an interval, such as "bootstrap", or '
            "leave prob out."
        )


def plan_of(
    family: Any, params: Any, n: Any, methods: Any, replicates: Any, design: Any, fixed: Any,
    quantities: Sequence[str], select: Sequence[str], assumed: Any, prob: Any,
) -> Plan:  # fmt: skip
    with _at("family"):
        get_family(family)
    fits = (len(methods) if isinstance(methods, Mapping) else _length(methods)) + _length(select)
    _check_size(params, n, design, fits, replicates)
    with _at("params"):
        truths = list(_truths(family, params))
    with _at("design"):
        laid_out = [_design(entry) for entry in _many(design)]
    checked = {}
    labelled = methods.items() if isinstance(methods, Mapping) else [(name, name) for name in _many(methods)]
    for label, given in labelled:
        if not isinstance(label, str):
            raise InputError(
                'methods: give a list of names, or a table for each label, as in {"tight": {"prior": ...}}.'
            )
        with _at(f"methods.{label}"):
            checked[label] = method_of(label, given, fixed)
    with _at("quantities"):
        calls = {text: parse_call(text) for text in _many(quantities)}
    with _at("select"):
        candidates = tuple(dict.fromkeys(map(get_family, _many(select))))
    if not isinstance(assumed, Mapping | None):
        raise InputError("assumed must give parameters by name, as params does.")
    cells = tuple(
        _cell(truth, label, each, check_whole(size, "n", 1, designs.MOST_UNITS), checked, calls)
        for truth in truths
        for label, each, sizes in laid_out
        for size in dict.fromkeys(check_whole(size, "n", 1) for size in sizes or _many(n))
    )
    if not cells or not (checked or candidates):
        raise InputError("The study is empty. It needs params, n, and either methods or select.")
    plan = Plan(cells, int(replicates), candidates, dict(assumed or {}), check_level(prob))
    for cell in cells:
        with _at("assumed" if assumed else "quantities"):
            plan.true_values(cell, cell.truth.law(np.random.default_rng(0)))
    _refuse_unused(plan, fixed, quantities)
    return plan
