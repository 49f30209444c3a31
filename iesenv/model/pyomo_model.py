"""The class of the Pyomo models that users get."""

from typing import Any

import pyomo.environ as pyo

#: Released names, each of which stands for the limits of all families of variables.
_ALL_LIMITS = ("lower_limit", "upper_limit")


class PyomoModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` in which `upper_limit["flow", ...]` is `flow_upper_limit[...]`, and so on.

    `lower_limit` and `upper_limit` are references that are made on demand. They are no components,
    so whatever walks through the model meets each constraint once.
    """

    def __getattr__(self, name: str) -> Any:
        limits = self._all_limits(name)
        return super().__getattr__(name) if limits is None else limits

    def component(self, name_or_object: Any) -> Any:
        found = super().component(name_or_object)
        if found is None and isinstance(name_or_object, str):
            return self._all_limits(name_or_object)
        return found

    def del_component(self, name_or_object: Any) -> None:
        found = name_or_object
        if isinstance(found, str):
            found = self.component(found)
        is_limits = isinstance(found, pyo.Constraint) and found.is_reference()
        if not is_limits or found.parent_block() is not None:
            super().del_component(name_or_object)
            return
        for family in {row.parent_component().local_name for row in found.values()}:
            super().del_component(family)

    def _all_limits(self, name: str) -> Any:
        """The reference of this name, or None if there is none."""
        if name not in _ALL_LIMITS:
            return None
        rows = {}
        for family in self.component_map(pyo.Var):
            limits = super().component(f"{family}_{name}")
            if isinstance(limits, pyo.Constraint) and limits.dim() != 0:
                for index, row in limits.items():
                    labels = index if isinstance(index, tuple) else (index,)
                    rows[family, *labels] = row
        return pyo.Reference(rows) if rows else None
