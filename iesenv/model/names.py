"""The names of a model's columns and rows. They are spelt out only when a model is exported."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

#: The labels along one axis of a family. A label may be a tuple, which counts as several.
Axis = Sequence[Any] | np.ndarray
#: A family's name, and the index of one of its members.
Name = tuple[str, tuple[Any, ...]]


@dataclass(frozen=True)
class Names:
    """The names of consecutive columns or rows."""

    scope: tuple[Any, ...] = field(default=(), kw_only=True)

    def within(self, scope: tuple[Any, ...]) -> Self:
        """The same names with these last labels."""
        return replace(self, scope=scope) if scope else self

    def __iter__(self) -> Iterator[Name]:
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


@dataclass(frozen=True)
class Hourly(Names):
    """The same names in each of some hours."""

    names: Sequence[Name]
    hours: Sequence[int]

    def __iter__(self) -> Iterator[Name]:
        for hour in self.hours:
            yield from ((name, (*index, int(hour), *self.scope)) for name, index in self.names)


def _flat(label: Any) -> tuple[Any, ...]:
    """A label as a tuple of Python's own numbers and texts."""
    parts = label if isinstance(label, tuple) else (label,)
    return tuple(part.item() if isinstance(part, np.generic) else part for part in parts)
