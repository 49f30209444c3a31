"""The names of a model's columns and rows. They are spelt out only when a model is exported.

A *family* is all variables, or all constraints, of one name. Each member has an *index*, which is
a tuple of *labels*: as a rule a part's id, then the hour, then the labels of the *scope*, which
tell copies of the physics apart.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

#: The labels along one axis of a family. A label may be a tuple, which counts as several.
Axis = Sequence[Any] | np.ndarray
#: A family's name, and the index of one of its members.
Name = tuple[str, tuple[Any, ...]]


class LabelSet(NamedTuple):
    """Labels of one kind, such as the loads' ids, with one line on what they are."""

    labels: Sequence[Any]
    doc: str


@dataclass(frozen=True)
class Names:
    """The names of consecutive columns or rows."""

    scope: tuple[Any, ...] = field(default=(), kw_only=True)

    def within(self, scope: tuple[Any, ...]) -> Self:
        """The same names with these last labels."""
        return replace(self, scope=scope) if scope else self

    def __iter__(self) -> Iterator[Name]:
        raise NotImplementedError

    def doc_of(self, family: str) -> str:
        """One line on one of the families that these names belong to."""
        raise NotImplementedError

    def is_by_hour(self, hours: Set[int]) -> bool:
        """Whether the last label before the scope is always one of the model's hours."""
        raise NotImplementedError


@dataclass(frozen=True)
class Family(Names):
    """The chosen entries of an array. An index reads the axes backwards: part, then hour."""

    name: str
    axes: tuple[Axis, ...]
    chosen: np.ndarray
    #: One line on what its variables are, or on what its constraints require.
    doc: str = ""

    def __iter__(self) -> Iterator[Name]:
        labels = [[_flat(label) for label in axis] for axis in self.axes]
        for place in np.argwhere(self.chosen).tolist():
            index = [labels[axis][i] for axis, i in enumerate(place)]
            yield self.name, sum(reversed(index), ()) + self.scope

    def doc_of(self, family: str) -> str:
        return self.doc

    def is_by_hour(self, hours: Set[int]) -> bool:
        return bool(self.axes) and all(_flat(label)[-1] in hours for label in self.axes[0])


@dataclass(frozen=True)
class Limits(Family):
    """Constraints on variables of several families, each named after the family that it limits.

    Each label of the last axis begins with that family. So the entry `("flow", "e1-e2")` of
    `upper_limit` is called `flow_upper_limit["e1-e2"]`. In `doc`, `{family}` stands for it.
    """

    def __iter__(self) -> Iterator[Name]:
        for name, index in super().__iter__():
            yield f"{index[0]}_{name}", index[1:]

    def doc_of(self, family: str) -> str:
        return self.doc.format(family=family.removesuffix(f"_{self.name}"))


@dataclass(frozen=True)
class Hourly(Names):
    """The same names in each of some hours."""

    names: Sequence[Name]
    hours: Sequence[int]
    #: One line on each family.
    docs: Mapping[str, str]

    def __iter__(self) -> Iterator[Name]:
        for hour in self.hours:
            for name, index in self.names:
                yield name, (*index, int(hour), *self.scope)

    def doc_of(self, family: str) -> str:
        return self.docs.get(family, "")

    def is_by_hour(self, hours: Set[int]) -> bool:
        return True


def _flat(label: Any) -> tuple[Any, ...]:
    """A label as a tuple of Python's own numbers and texts."""
    parts = label if isinstance(label, tuple) else (label,)
    return tuple(part.item() if isinstance(part, np.generic) else part for part in parts)
