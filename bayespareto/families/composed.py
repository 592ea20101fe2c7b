"""What the families that are built on other families have in common."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, Self

from ..errors import InputError
from ..laws.family import Family, Limit
from ..laws.parameters import Parameter
from ..laws.structure import Structure, structure_of


class Composed(Family, Structure):
    """A family written as `word(base, ...)`. Make one with `over`, so that equal ones are one object."""

    word: str
    example: str
    """How one is written, with as many bases as it takes."""

    def __init__(self, *bases: Family) -> None:
        self.bases, self.row_family = bases, self
        self.name = f"{self.word}({', '.join(base.name for base in bases)})"

    @classmethod
    @functools.cache
    def over(cls, *bases: Family) -> Self:
        return cls(*bases)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).over, self.bases

    def title(self) -> str:
        return self.word.title() + "".join(structure_of(base).title() for base in self.bases)

    def leaves(self) -> list[Family]:
        return [leaf for base in self.bases for leaf in structure_of(base).leaves()]

    def meaningless(self, reason: str) -> InputError:
        return InputError(f"{self.name} has no meaning: {reason}")

    def with_one_more(self, parameters: Sequence[Parameter], added: Parameter) -> tuple[Parameter, ...]:
        if any(parameter.name == added.name for parameter in parameters):
            raise self.meaningless(f"{self.bases[0].name} already has a parameter {added.name}.")
        return (*parameters, added)

    def carried_over(self, limits: Iterable[tuple[Limit, Family]]) -> tuple[Limit, ...]:
        """The base's limits, each with its family, where the one added parameter stays put."""
        added = self.names[-1]

        def carried(limit: Limit, target: Family) -> Limit:
            def path(t: float, **params: float) -> tuple[float, ...]:
                value = params.pop(added)
                return *limit.path(t, **params), value

            return Limit(self.over(target), path, {**limit.carries, added: added}, rising=limit.rising)

        return tuple(carried(limit, target) for limit, target in limits if not limit.truncated)
