"""A user's own PyMC model. All that is asked of it later is worked out once, and kept beside the draws."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.data import Data, rows_of
from ..data.rows import Rows
from ..errors import InputError, listing
from ..families.registry import get_family
from ..laws.by_row import law_by_row
from ..laws.law import Law
from ..notices import Notice, issue, texts
from ..numerics.array import Array, Ints
from ..priors.marginal import Marginal
from ..priors.pymc_prior import LOG_PRIOR, PymcPrior, Variable, log_density
from ..progress import progress
from ..samplers import pymc_engines as engines
from ..samplers.sample import Sample
from .model import Exported, Fit, Model, NoRefit, Pointwise, SavedRecord, Settings, Values
from .population import Population
from .pymc_law import kinds_of, law_table, missing_data, missing_law

if TYPE_CHECKING:
    from ..distributions.model_graph import ModelGraph

LOGLIK, LAW = "~log-likelihood", "~law"
"""Keys among the draws. The distribution's parameters are by draw, kind of row and parameter."""
_MOST_CELLS = 50_000_000
_MOST_REPORTED = 20
"""A longer deterministic is left out of the summary."""


@dataclass(frozen=True)
class PymcModel(Model):
    """`missing` says why it has no "law", "data" or "evidence". A loaded one has no `graph`."""

    free: Sequence[Variable]
    derived: Sequence[Variable]
    potentials: Sequence[str]
    observed: str
    missing: Mapping[str, str]
    family: str | None
    kinds: Ints | None
    rows: Data | None
    graph: "ModelGraph | None" = None
    swapped: Mapping[str, Any] = field(default_factory=dict)
    """The priors that are not the graph's own."""

    def require(self, part: str) -> None:
        if part in self.missing:
            needed = {
                "law": "a family for the data",
                "data": "the rows of the data",
                "evidence": "an evidence",
            }
            advice = (
                ""
                if part == "evidence"
                else " Observe one variable, of one of our families, as bp.observe does."
            )
            raise InputError(
                f"This needs {needed[part]}, which the model lacks: {self.missing[part]}.{advice}"
            )

    def _graph(self, purpose: str) -> "ModelGraph":
        if self.graph is None:
            raise NoRefit(
                f"{purpose} needs the PyMC model, which a saved file does not hold. Build the model, and "
                "call bp.from_pymc again."
            )
        return self.graph

    @functools.cached_property
    def _swapped_graph(self) -> "ModelGraph":
        graph = self._graph("A prior that reweighting cannot reach")
        for name, prior in self.swapped.items():
            graph = graph.with_prior(name, prior)
        return graph

    @property
    def data(self) -> Data:
        self.require("data")
        assert self.rows is not None
        return self.rows

    def _swapped_variable(self, old: Variable) -> Variable:
        new = self.swapped.get(old.name)
        if new is None:
            return old
        if not isinstance(new, Marginal):
            return self._swapped_graph.free[old.name].about
        return old._replace(
            text=new.text(), support=new.support, is_plain=True, is_top=True, is_improper=False
        )

    def _swapped_density(self, name: str, values: Values) -> Array:
        if isinstance(self.swapped[name], Marginal):
            return log_density(self.swapped[name], values[name])
        return self._swapped_graph.function([self._swapped_graph.log_priors[name]])(values)[0]

    @functools.cached_property
    def prior(self) -> PymcPrior:
        changed = {name: functools.partial(self._swapped_density, name) for name in self.swapped}
        variables = [self._swapped_variable(variable) for variable in self.free]
        return PymcPrior(variables, self.potentials, changed, self.graph.draw if self.graph else None)

    @functools.cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Ends that are not known are NaN; but a swapped prior with such ends may reach anywhere."""
        ends: dict[str, tuple[float, float]] = {}
        for variable in self.prior.variables:
            known = (
                (-np.inf, np.inf)
                if variable.name in self.swapped and np.isnan(variable.support[0])
                else variable.support
            )
            ends |= dict.fromkeys(variable.elements, known)
        return ends

    def law(self, values: Values) -> Law:
        self.require("law")
        assert self.family is not None and self.kinds is not None
        table = values[LAW] if LAW in values else law_table(self._graph("This"), self.kinds, values)
        return law_by_row(get_family(self.family), self.kinds, table)

    def loglik(self, values: Values) -> Array:
        return values[LOGLIK]

    def under(self, prior: Any, data: Data | None = None) -> "PymcModel":
        """It has no default prior, and its rows are built into it."""
        assert data is None
        return replace(self, swapped={**self.swapped, **prior}) if prior else self

    def fit(self, settings: Settings, seed: int) -> Fit:
        if discrete := [variable.name for variable in self.free if variable.is_discrete]:
            raise NoRefit(
                f"This prior needs a refit, and {discrete[0]} is discrete. Sample the model under it "
                "yourself."
            )
        return sampled(self._swapped_graph, settings, seed)

    def record(self) -> dict[str, object]:
        return {
            "kind": "pymc",
            "family": self.family,
            "own_model": {
                "variables": [variable._asdict() for variable in self.free],
                "derived": [variable._asdict() for variable in self.derived],
                "potentials": self.potentials,
                "subject": self.subject,
                "missing": self.missing,
                "kinds": None if self.kinds is None else self.kinds.tolist(),
            },
        }

    @classmethod
    def from_record(cls, record: SavedRecord, data: Data | None) -> "PymcModel":
        saved = record["own_model"]
        free, derived = (
            [Variable(**entry | {"support": tuple(entry["support"])}) for entry in saved[part]]
            for part in ("variables", "derived")
        )
        kinds = None if saved["kinds"] is None else np.array(saved["kinds"])
        about = saved["potentials"], saved["subject"], saved["missing"]
        return cls(free, derived, *about, record["family"], kinds, data)

    @property
    def draw_names(self) -> list[str]:
        priors = (LOG_PRIOR + name for name in (*self.prior.names, *self.potentials))
        law = () if "law" in self.missing else (LAW,)
        return [*(variable.name for variable in (*self.free, *self.derived)), *priors, LOGLIK, *law]

    def _graph_of_rows(self) -> "ModelGraph":
        graph = self._graph("The log-likelihood of each row")
        if graph.potentials.keys() - graph.log_priors.keys():
            self.require("data")
        return graph

    def observed_rows(self) -> Rows:
        """With no family, those of all the observed variables. Their origin is their place among them."""
        if self.has_law and self.has_data:
            return super().observed_rows()
        rows = Rows.joined(variable.rows for variable in self._graph_of_rows().observed)
        return replace(rows, origin=np.arange(rows.count.size))

    def pointwise(self, fit: Fit, draws: Ints) -> Callable[[Rows], Pointwise]:
        """With no family, the terms come from the graph."""
        if fit.has_rows:
            return super().pointwise(fit, draws)
        graph = self._graph_of_rows()
        by_variable = graph.function(graph.pointwise)({name: v[draws] for name, v in fit.variables.items()})
        terms = np.hstack([term.reshape(len(term), -1) for term in by_variable])
        counts = self.observed_rows().count
        if counts.size != terms.shape[1]:
            raise InputError(
                f"{self.subject} has one log-likelihood for several values, which cannot be left out one by "
                "one. Compare log_evidence."
            )

        def score(rows: Rows) -> Pointwise:
            loglik = terms[:, rows.origin] / counts[rows.origin]
            return Pointwise(loglik, loglik)

        return score

    def scores_by_value(self, fit: Fit) -> bool:
        return fit.has_rows and super().scores_by_value(fit)

    @property
    def is_discrete(self) -> bool:
        return self.graph is not None and any(variable.is_discrete for variable in self.graph.observed)

    @property
    def has_law(self) -> bool:
        return "law" not in self.missing

    @property
    def has_data(self) -> bool:
        return "data" not in self.missing

    @property
    def has_default_prior(self) -> bool:
        return False

    @property
    def can_leave_out(self) -> bool:
        return False

    def name(self, fit: Fit) -> str:
        return self.family or "PyMC model"

    def description(self, fit: Fit) -> str:
        return "a PyMC model"

    @property
    def libraries(self) -> tuple[str, ...]:
        return ("pymc",)

    @property
    def subject(self) -> str:
        return self.observed

    def variables(self, values: Values) -> dict[str, Array]:
        return {variable.name: values[variable.name] for variable in (*self.free, *self.derived)}

    def labels(self, name: str) -> list[str]:
        every = (*self.free, *self.derived)
        return next((variable.elements for variable in every if variable.name == name), [name])

    def reported(self, fit: Fit) -> dict[str, Array]:
        short = [variable for variable in self.derived if len(variable.elements) <= _MOST_REPORTED]
        return _elements(short, fit.variables)

    def named(self, fit: Fit) -> dict[str, Array]:
        is_plain = self.has_law and not fit.law.structure.varies_by_row
        elements = _elements([*self.free, *self.derived], fit.variables)
        return {**(fit.law.params if is_plain else {}), **fit.variables, **elements}

    def exported(self, fit: Fit, population: Population) -> dict[str, Exported]:
        return {
            variable.name: Exported(
                fit.variables[variable.name],
                {dimension: _coordinates(labels) for dimension, labels in variable.dims.items()},
            )
            for variable in (*self.free, *self.derived)
        }

    def notices(self, fit: Fit) -> tuple[Notice, ...]:
        return self.data.notices if self.has_data else ()

    def _priors_from_the_data(self) -> list[Notice]:
        smallest = rows_of(self.data).smallest if self.has_data else None
        text = (
            "The prior of {} ends at the smallest value, and is scaled up for what it lost. That raises the "
            "evidence above that of the whole prior, which bp.fit gives. To rank models, use their elpd."
        )
        cut = (variable.name for variable in self.free if variable.support[1] == smallest)
        return [Notice("evidence-of-cut-prior", text.format(name)) for name in cut]

    def evidence(self, fit: Fit) -> float | None:
        self.require("evidence")
        issue(self._priors_from_the_data())
        return fit.sample.log_evidence

    def notes(self, fit: Fit) -> list[str]:
        notes = [f"Here {note}" for note in fit.law.structure.notes()] if self.has_law else []
        if fit.sample.log_evidence is not None:
            notes += texts(self._priors_from_the_data())
            notes.append(
                f"The log evidence has a Monte Carlo error of {fit.sample.measures.log_evidence_error:.2g}."
            )
        lacks = {"law": "There are no quantities or predictions", "evidence": "There is no evidence"}
        return notes + [f"{lacks[part]}: {why}." for part, why in self.missing.items() if part in lacks]

    def code(self, fit: Fit, data: str) -> str:
        if fit.sample.engine == "trace":
            return f"bp.from_pymc(model, trace, seed={fit.seed})"
        return f"bp.from_pymc(model{fit.settings.code(fit.seed, {})})"

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle keeps what a saved file keeps, which is all but the graph."""
        kept = self.free, self.derived, self.potentials, self.observed, self.missing, self.family, self.kinds
        return PymcModel, (*kept, self.rows)


def _coordinates(labels: Sequence[str]) -> Sequence[object]:
    numbers = range(len(labels))
    return list(numbers if list(labels) == list(map(str, numbers)) else labels)


def _elements(variables: Sequence[Variable], values: Values) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for variable in variables:
        found |= zip(variable.elements, values[variable.name].reshape(len(values[variable.name]), -1).T)
    return found


def _described(graph: "ModelGraph", sample: Sample) -> PymcModel:
    size = sample.weights.size
    reasons = {"law": missing_law(graph), "data": missing_data(graph)}
    kinds = None if reasons["law"] else kinds_of(graph, sample.values)
    laws = 0 if kinds is None else int(kinds.max()) + 1
    if laws and laws * len(graph.observed[0].params) * size > _MOST_CELLS:
        kinds = None
        reasons["law"] = f"its rows have {laws:,} distributions, too many to keep for each draw"
    if sample.log_evidence is None:
        reasons["evidence"] = (
            engines.no_evidence(graph) or "the draws are too few, or never moved. Sample more"
        )
    family = None if kinds is None else graph.observed[0].family
    derived = [
        Variable(name, graph.labels(name, graph.shape(node))) for name, node in graph.deterministics.items()
    ]
    return PymcModel(
        graph.variables,
        [variable for variable in derived if len(variable.elements) * size <= _MOST_CELLS],
        [name for name in graph.log_priors if name not in graph.free],
        listing([variable.name for variable in graph.observed][:6] or list(graph.potentials)[:6]),
        {part: why for part, why in reasons.items() if why},
        family.name if family else None,
        kinds,
        None if reasons["data"] else graph.observed[0].data,
        graph,
    )


def completed(graph: "ModelGraph", sample: Sample, settings: Settings, seed: int) -> Fit:
    """A fit, from draws of the free variables."""
    model = _described(graph, sample)
    outputs = {variable.name: graph.deterministics[variable.name] for variable in model.derived}
    outputs |= {LOG_PRIOR + name: term for name, term in graph.log_priors.items()} | {LOGLIK: graph.loglik}
    values = {**sample.values, **dict(zip(outputs, graph.function(list(outputs.values()))(sample.values)))}
    if model.kinds is not None:
        values[LAW] = law_table(graph, model.kinds, sample.values)
    return Fit(model, replace(sample, values=values), settings, seed)


def sampled(graph: "ModelGraph", settings: Settings, seed: int) -> Fit:
    with progress("Sampling") as advance:
        sample = engines.run(graph, settings.engine, settings.draws, np.random.default_rng(seed), advance)
    return completed(graph, sample, settings, seed)
