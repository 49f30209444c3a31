"""A model's names, sorted into families, and the named sets that their indices lie within."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from iesenv.errors import InputError
from iesenv.model.names import Hourly, LabelSet, Names

#: The sets that need no declaration. They hold the labels that occur.
_FOUND_SETS = {
    "hours": "The hours that the model covers",
    "copies": "The last labels, which tell apart copies such as those for each scenario or day",
    "numbers": "Numbers that tell apart the entries of one part, or that count things without ids",
    "labels": "Labels that are no part's id, no hour and no number",
}


@dataclass
class Members:
    """All variables, or all constraints, of one name."""

    doc: str = ""
    #: The column or the row of each, by its key in Pyomo.
    numbers: dict[Any, int] = field(default_factory=dict)
    #: Their indices, with the block of names that they come from.
    blocks: list[tuple[Names, list[tuple[Any, ...]]]] = field(default_factory=list)


def families_of(blocks: Iterable[Names]) -> dict[str, Members]:
    """The members of each family, in the order of their columns or rows."""
    families: dict[str, Members] = defaultdict(Members)
    number = 0
    for block in blocks:
        indices = defaultdict(list)
        for name, index in block:
            if families[name].numbers.setdefault(_key(index), number) != number:
                raise InputError(
                    f"The model has {name}{list(index)} twice. Give each its own label."
                )
            indices[name].append(index)
            number += 1
        for name, found in indices.items():
            members = families[name]
            members.doc = members.doc or block.doc_of(name)
            members.blocks.append((block, found))
    return dict(families)


def _key(index: tuple[Any, ...]) -> Any:
    """Pyomo takes a single label without a tuple, and None where there is no label."""
    if len(index) > 1:
        return index
    return index[0] if index else None


class SetFinder:
    """Finds, for each place in a family's index, a named set that holds all labels there."""

    def __init__(self, declared: Mapping[str, LabelSet], columns: Iterable[Names]) -> None:
        self._declared = declared
        self._declared_labels = {name: set(found.labels) for name, found in declared.items()}
        hourly = [names for names in columns if isinstance(names, Hourly)]
        self._hours = {int(hour) for names in hourly for hour in names.hours}
        #: The labels of each of `_FOUND_SETS`, as the keys of a dict, which keeps their order.
        self._found: dict[str, dict[Any, None]] = {name: {} for name in _FOUND_SETS}
        self._found["hours"] = dict.fromkeys(sorted(self._hours))

    def domain(self, members: Members) -> list[tuple[str, ...]]:
        """Products of named sets that hold all of a family's indices. As a rule one is enough."""
        alike = defaultdict(list)
        for block, indices in members.blocks:
            by_hour = block.is_by_hour(self._hours)
            for index in indices:
                alike[len(index), by_hour, len(block.scope)].append(index)
        products = []
        for (length, by_hour, scope_length), indices in alike.items():
            places = list(zip(*indices, strict=True))
            scope_start = length - scope_length
            own_places = places[: scope_start - 1] if by_hour else places[:scope_start]
            product = [self._set_of(labels) for labels in own_places]
            if by_hour:
                product.append("hours")
            product += [self._add("copies", labels) for labels in places[scope_start:]]
            products.append(tuple(product))
        return list(dict.fromkeys(products))

    def sets(self) -> dict[str, LabelSet]:
        """The declared sets, and the others that the domains so far have needed."""
        found = {
            name: LabelSet(list(labels), _FOUND_SETS[name])
            for name, labels in self._found.items()
            if labels
        }
        return found | dict(self._declared)

    def _set_of(self, labels: Sequence[Any]) -> str:
        """The first declared set that holds these labels, or else one that takes them in."""
        distinct = set(labels)
        for name, declared in self._declared_labels.items():
            if distinct <= declared:
                return name
        are_numbers = all(isinstance(label, int) for label in distinct)
        return self._add("numbers" if are_numbers else "labels", labels)

    def _add(self, name: str, labels: Sequence[Any]) -> str:
        self._found[name].update(dict.fromkeys(labels))
        return name
