"""The prior of a user's own model, by variable. It needs no graph: the draws carry their log-priors."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, check_known
from ..numerics.array import Array, Numeric, quietly, symbolic
from .marginal import Marginal
from .parse import as_factor

LOG_PRIOR = "~log-prior of "
"""With a variable's name, the key of its log-prior among the draws."""


class Variable(NamedTuple):
    """A variable of the model, with the labels along each of its dimensions. `text` is its prior.

    A plain prior can be read back from its text. A top-level one depends on no other variable, and is not
    that of standardized effects or of missing values. A cut one has a transform, such as an ordering, that
    leaves out a part of it.
    """

    name: str
    dims: Mapping[str, Sequence[str]]
    text: str = ""
    support: tuple[float, float] = (-np.inf, np.inf)
    is_plain: bool = False
    is_top: bool = False
    is_discrete: bool = False
    is_improper: bool = False
    is_cut: bool = False

    def marginal(self) -> Marginal | None:
        factor = as_factor(self.text, self.name) if self.is_plain else None
        return factor if isinstance(factor, Marginal) else None

    @property
    def elements(self) -> list[str]:
        """Their names, such as "theta[north]"; or the variable's own, if it is one number."""
        if not self.dims:
            return [self.name]
        return [f"{self.name}[{', '.join(labels)}]" for labels in itertools.product(*self.dims.values())]


def _by_draw(terms: Array) -> Array:
    return terms.reshape(len(terms), -1).sum(axis=1)


@quietly
def log_density(factor: Marginal, values: Array) -> Array:
    """Of all the elements in each draw."""
    low, high = factor.support
    density = factor.kernel(values, **factor.hyper) + factor.constant
    return _by_draw(np.where((values >= low) & (values <= high) & (density < np.inf), density, -np.inf))


@dataclass(frozen=True)
class PymcPrior:
    """`changed` gives the log-density of each variable whose prior is not the one that made the draws."""

    variables: Sequence[Variable]
    potentials: Sequence[str] = ()
    changed: Mapping[str, Callable[[Mapping[str, Array]], Array]] = field(default_factory=dict, compare=False)
    sampler: Callable[[np.random.Generator, int], dict[str, Array]] | None = field(
        default=None, compare=False
    )

    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    joint: Sequence[str] = ()
    reparameterized: str | None = None

    @property
    def proper(self) -> bool:
        return not any(variable.is_improper for variable in self.variables)

    @functools.cached_property
    def names(self) -> dict[str, str]:
        return {variable.name: variable.name for variable in self.variables}

    @functools.cached_property
    def _plain(self) -> dict[str, Marginal]:
        return {variable.name: factor for variable in self.variables if (factor := variable.marginal())}

    @property
    def movable(self) -> dict[str, Marginal]:
        """The priors that a sensitivity analysis moves unasked: the plain ones at the top level."""
        top = (variable.name for variable in self.variables if variable.is_top and variable.is_plain)
        return {name: self._plain[name] for name in top}

    @property
    def marginals(self) -> dict[str, Marginal]:
        return {
            variable.name: self._plain[variable.name]
            for variable in self.variables
            if variable.is_plain and not variable.dims
        }

    def domain(self, name: str) -> tuple[float, float]:
        """The model may have no meaning outside the support of its own prior."""
        return self._plain[name].support

    def factor(self, name: str) -> Marginal:
        if name not in self._plain:
            raise InputError(
                f"The prior of {name}, {self.texts()[name]}, has no plain numbers to sweep. Give whole "
                "priors for it, or sweep a variable that it depends on."
            )
        return self._plain[name]

    def updated(self, prior: object) -> dict[str, Any]:
        """A user's priors by variable: each as one of ours, or else as the PyMC distribution that it is."""
        if not isinstance(prior, Mapping):
            raise InputError(
                f'Give priors by variable, as in {{"{self.variables[0].name}": "Normal(sigma=2)"}}.'
            )
        check_known("free variable", prior, self.names)
        return {name: self._factor(name, given) for name, given in prior.items()}

    def _factor(self, name: str, given: Any) -> Any:
        about = next(variable for variable in self.variables if variable.name == name)
        if about.is_cut or about.is_discrete:
            kind = "is discrete" if about.is_discrete else "has a transform of its own"
            raise InputError(f"{name} {kind}, so its prior cannot be swapped. Build the model again with it.")
        try:
            factor = as_factor(given, f"The prior of {name}")
        except InputError:
            if symbolic(given) and given.owner and given.name is None:
                return given
            raise
        if not isinstance(factor, Marginal) or factor.reparameterization or factor.joint or not factor.proper:
            raise InputError(f"The prior of {name} must be a proper distribution of that variable alone.")
        return factor

    def texts(self, digits: int | None = None) -> dict[str, str]:
        return {
            variable.name: self._plain[variable.name].text(digits) if variable.is_plain else variable.text
            for variable in self.variables
        }

    def terms(self, values: Mapping[str, Array]) -> dict[tuple[str, ...], Array]:
        return {
            (name,): self.changed[name](values) if name in self.changed else values[LOG_PRIOR + name]
            for name in (*self.names, *self.potentials)
        }

    def __call__(self, values: Mapping[str, Array]) -> Array:
        return np.asarray(sum(self.terms(values).values()))

    def scaled(self, values: Mapping[str, Array]) -> Array:
        """What power scaling acts on: the top of any hierarchy, as in Kallioinen et al. (2024)."""
        terms = self.terms(values)
        names = [*(variable.name for variable in self.variables if variable.is_top), *self.potentials]
        return np.asarray(sum(terms[name,] for name in names))

    @quietly
    def of_logarithms(self, values: Mapping[str, Array]) -> Array:
        """The same, of the logarithms of the positive variables, which is level where a prior is vague."""
        positive = (
            variable for variable in self.variables if variable.is_top and variable.support == (0, np.inf)
        )
        return self.scaled(values) + sum(_by_draw(np.log(values[variable.name])) for variable in positive)

    @quietly
    def scores(self, values: Mapping[str, Array]) -> dict[str, Numeric]:
        return {name: factor.score(values[name]) for name, factor in self.marginals.items()}

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Array]:
        if not self.proper or self.potentials or self.sampler is None:
            raise InputError(
                "To draw from the prior needs the PyMC model itself, with proper priors and no potential "
                "among them. A loaded posterior has no model."
            )
        return self.sampler(rng, size)
